"""The form in which checkpoints hold a book: pinned, exact, and readable by later releases."""

import re
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from clearbook.engine import form, state
from clearbook.engine.checkpoints import checking
from clearbook.engine.decider import Decider
from clearbook.engine.form.annotations import shape_of
from clearbook.engine.form.shapes import FormError
from clearbook.engine.form.tables import from_tables, to_tables
from clearbook_rulebook.basics.timelines import Dated, Sums
from tests.support.checkpoints import copied, folder_in, loaded, stored
from tests.support.story import SALT_KEY, M, Story, forward

ROOT = Path(__file__).parents[2]
HISTORIES = sorted([*ROOT.glob("examples/*.jsonl"), *ROOT.glob("tests/scenarios/*/events.jsonl")])

PINNED = Path(__file__).with_name("checkpoint_form.txt")


def test_the_form_is_the_one_that_is_described():
    assert state.description() == PINNED.read_text(), (
        "The types of the book have changed, and with them the form of checkpoints. If this "
        "version of the form has been released, raise VERSION in engine/form/__init__.py and add "
        "the step from the old version to UPGRADES. In either case, then run\n"
        "    python -m tests.engine.test_form"
    )
    assert set(form.UPGRADES) == set(range(1, form.VERSION))


@dataclass(slots=True)
class Sample:
    amounts: list[Decimal | Fraction | None]
    moments: tuple[datetime, ...]
    sums: Sums[tuple[str, date]]
    steps: Dated[int]
    cache: list[object] = field(default_factory=list, compare=False, metadata={"derived": True})


def test_digits_offsets_and_order_are_kept_and_a_cache_is_not():
    noon = datetime(2020, 3, 9, 12, tzinfo=UTC)
    sample = Sample(
        amounts=[Decimal("1.0"), Decimal("1.00"), Fraction(1), None, Decimal("-0.00")],
        moments=(noon, noon.astimezone(timezone(timedelta(hours=1)))),
        sums=Sums({("b", date.max): Decimal(2), ("a", date.min): Decimal(1)}),
        steps=Dated([(date.min, 10**30)]),
    )
    shape, expected = shape_of(Sample), repr(sample)
    sample.cache.append(object())
    by_columns = from_tables(shape, to_tables(shape, sample), str)
    for found in (by_columns, shape.from_plain(shape.to_plain(sample))):
        assert repr(found) == expected
        assert type(found.sums) is Sums


def test_what_the_form_cannot_hold_is_refused_with_its_place():
    @dataclass
    class Priced:
        price: float

    with pytest.raises(FormError, match=r"Priced\.price: float has no form"):
        shape_of(Priced)
    (story := Story()).book.tags["ALPHA-OWN"].stress = 0
    with pytest.raises(FormError, match=re.escape("Tag.stress: int stands where Decimal should")):
        copied(story.decider)


@pytest.fixture
def story():
    story = Story()
    story.spot("1.10")
    for _ in range(2):
        story.trade(forward(M, M, "2020-03-20"))
    return story


def test_what_the_book_holds_twice_is_one_object_again(story):
    book = copied(story.decider).book
    assert book.accounts["ALPHA"] is book.tags["ALPHA-OWN"] is book.members["ALPHA"].own_tag
    assert book.members["ALPHA"].settlements.archive is book.old_settlements
    one, other = book.trades.values()
    assert one.convention is other.convention is book.transactions["T1/a"].convention
    assert one.flows[0].day is other.flows[1].day
    assert one.holders[0] is book.transactions["T1/a"].id is next(iter(book.transactions))
    assert one.terms.model_fields_set is other.terms.model_fields_set


def test_a_check_sees_what_equality_does_not(story):
    twin = copied(story.decider)
    assert checking.difference(twin, story.decider) is None
    twin.book.tags["ALPHA-OWN"].stress = Decimal("0.000")
    assert "stress" in checking.difference(twin, story.decider)
    twin = copied(story.decider)
    twin.book.trades["T1"] = twin.book.trades.pop("T1")
    assert twin.book == story.book
    assert "book.trades" in checking.difference(twin, story.decider)


def test_a_later_release_reads_it_through_its_upgrade_steps(story, tmp_path, monkeypatch):
    def rename_alpha(tables):
        texts = tables["str"].get_values("value")
        tables["str"].put_values("value", [text.replace("ALPHA", "OMEGA") for text in texts])

    path = stored(folder := folder_in(tmp_path), story.decider)
    step = form.Upgrade(rename_alpha, lambda archive, value: [archive, value[1]])
    monkeypatch.setitem(form.UPGRADES, form.VERSION, step)
    monkeypatch.setattr(form, "VERSION", form.VERSION + 1)
    later = loaded(folder, path, SALT_KEY)
    assert list(later.book.members) == ["OMEGA", "BRAVO"]
    # Old items are then merged into a file of the new version, and are still read by their own.
    story.decider = later
    story.admit("CHARLIE")
    seen = state.archives_of(loaded(folder, stored(folder, later), SALT_KEY).history)["seen"]
    assert seen["test", "e0"] == ("seen", 1)
    assert seen["test", f"e{len(story.events) - 1}"][0] != "seen"


if __name__ == "__main__":
    PINNED.write_text(state.description())


@pytest.mark.parametrize("path", HISTORIES, ids=lambda path: str(path.relative_to(ROOT)))
def test_a_book_that_was_decided_is_to_the_letter_the_one_that_the_journal_gives(path):
    story, replayed, read = Story(members=()), Decider("test", SALT_KEY), 0
    events = path.read_bytes().splitlines()
    for number, event in enumerate(events, 1):
        story.publish(event)
        if b"day.closed" in event or number == len(events):
            for record in story.records[read:]:
                replayed.restore(record)
            read = len(story.records)
            assert checking.difference(story.decider, replayed) is None
