import json
from base64 import b64encode
from dataclasses import replace
from datetime import UTC, datetime
from decimal import Decimal
from hashlib import sha256
from typing import get_args

import pytest
import zstandard
from pydantic import TypeAdapter

from clearbook.engine.decider import Decider
from clearbook.storage.logs.interface import Record
from clearbook_rulebook import ledger
from clearbook_rulebook.book.apply import RECORDERS
from clearbook_rulebook.decision import accept
from clearbook_schemas.events import EVENT_TYPES
from clearbook_schemas.facts import Fact, TagValued
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.journal import (
    JournalError,
    Part,
    hash_of,
    house_part,
    member_line,
    packing,
    read_header,
    read_part,
    require_link,
    seal,
    spelled_out,
    unseal,
)
from clearbook_schemas.views.messages import OutcomeMessage
from tests.contract import released
from tests.support.crisis_simulation import in_crisis
from tests.support.default_simulation import defaulted
from tests.support.records import altered, lines_of
from tests.support.simulation import simulated
from tests.support.story import SALT_KEY, Story, envelope, forward
from tests.support.swap_simulation import simulated_with_swaps


@pytest.fixture
def novation():
    story = Story()
    story.trade(forward(100, 110, "2020-03-20"))
    return story.records[-1]


def test_the_chain_can_be_checked_with_nothing_but_sha256():
    previous = "0" * 64
    for seq, record in enumerate(simulated(0).records, 1):
        header, *parts = lines_of(record)
        fields = json.loads(record)[0]
        assert (fields["format"], fields["seq"], fields["previous"]) == (2, seq, previous)
        assert fields["parts"] == [sha256(part).hexdigest() for part in parts]
        previous = sha256(header).hexdigest()


def test_an_entry_reads_back_as_it_was_written():
    for record in simulated(1).records:
        sealed = unseal(record)
        assert seal(sealed.entry, sealed.previous, SALT_KEY).record == record


def test_every_released_fact_means_the_same_in_both_formats():
    """pydantic read format 1 in the first release, so it says here what a line means."""
    part = TypeAdapter(Part)
    for line in released.unpacked("backup.jsonl").splitlines()[1:-1]:
        old = unseal(line.replace(b"\t", b"\n"))
        for each in old.lines:
            assert part.dump_json(read_part(1, each)) == part.dump_json(part.validate_json(each))
        new = unseal(seal(old.entry, old.previous, SALT_KEY).record)
        assert (old.format, new.format, new.entry) == (1, 2, old.entry)
        assert part.validate_python(json.loads(spelled_out(new))[1]) == read_part(1, new.lines[0])


def test_a_close_is_stored_in_columns_and_shown_in_rows():
    story = Story()
    story.trade(forward(100, 110, "2020-03-20"))
    story.close("2020-03-09", {"T1": "1000.005"}, eur="1.1")
    story.close("2020-03-10", {"T1": "900"}, eur="1.1", rate="0.036")
    sealed = unseal(story.records[-1])

    def valued(part):
        return next(fact["transactions"] for fact in part["facts"] if fact["fact"] == "valued")

    assert valued(json.loads(sealed.lines[1])) == {
        "decimals": 2,
        "transaction": ["T1/a"],
        "model": "ctm",
        "npv": [90000],
        "amount": [-10001],
        "alignment": [-10],
    }
    rows = [["T1/a", "900.00", "0.00", "-100.01", "-0.10", "ctm", "1000.01"]]
    assert valued(json.loads(spelled_out(sealed))[2]) == rows
    fact, in_api = story.facts(TagValued)[-2], TypeAdapter(TagValued)
    assert json.loads(in_api.dump_json(fact))["transactions"] == rows
    assert in_api.validate_json(in_api.dump_json(fact)) == fact
    assert fact.transactions[-1].aligned_on == Decimal("1000.01")
    with pytest.raises(JournalError, match="differ in length"):
        read_part(1, sealed.lines[1].replace(b"[-10]", b"[-10,5]"))


@pytest.mark.parametrize(("together", "elements"), [(64_000, 2), (0, 4)])
def test_one_part_is_read_without_the_rest(novation, monkeypatch, together, elements):
    monkeypatch.setattr(packing, "TOGETHER_BYTES", together)
    first = unseal(novation)
    sealed = seal(first.entry, first.previous, SALT_KEY)
    record = sealed.record
    assert len(json.loads(record)) == elements and unseal(record) == sealed
    assert (hash_of(record), read_header(record).seq) == (first.hash, 3)
    assert house_part(3, record).original == first.entry.original
    assert [
        member_line(3, member, record[start : start + length])
        for member, (start, length), _ in sealed.member_lines()
    ] == lines_of(record)[2:]


def test_a_record_that_is_damaged_or_unpacks_too_far_is_refused(novation, monkeypatch):
    for at in range(len(novation) - 1):
        with pytest.raises(JournalError):
            unseal(novation[:at] + b"]")
        if at > novation.index(b"\n"):
            with pytest.raises(JournalError):
                unseal(novation[:at] + novation[at + 1 :])
    header, *parts = lines_of(novation)
    unsized = zstandard.ZstdCompressor(write_content_size=False).compress(b"\n".join(parts))
    with pytest.raises(JournalError, match="do not state a size"):
        unseal(b'[%b,\n"%b"]' % (header, b64encode(unsized)))
    entry = unseal(novation).entry
    monkeypatch.setattr(packing, "MAX_UNPACKED_BYTES", 1_000)
    with pytest.raises(JournalError, match="at most 1,000 bytes"):
        unseal(novation)
    with pytest.raises(JournalError, match="more than the journal can hold"):
        seal(entry, "0" * 64, SALT_KEY)


def test_the_actor_is_in_the_houses_part_alone(novation):
    entry = replace(unseal(novation).entry, actor="desk-7")
    record = seal(entry, "0" * 64, SALT_KEY).record
    assert unseal(record).entry == entry
    assert [b"desk-7" in line for line in lines_of(record)] == [False, True, False, False]
    assert b"actor" not in b"".join(lines_of(novation))


def test_events_give_the_same_journal_and_outcomes_together_as_one_by_one():
    for story in (simulated(1), simulated_with_swaps(1), in_crisis(1), defaulted(1)):
        records = [Record(n, raw, story.appended) for n, raw in enumerate(story.events)]
        together = Decider("test", SALT_KEY).decide(records).records
        assert together["journal"] == story.records
        told = [OutcomeMessage.model_validate_json(each).data for each in together["outcomes"]]
        assert told == story.outcomes


def test_a_members_part_shows_nothing_of_the_other(novation):
    header, _, alpha, bravo = lines_of(novation)
    assert b"ALPHA" in alpha and b"BRAVO" not in header + alpha
    assert json.loads(alpha)["salt"] != json.loads(bravo)["salt"]


def test_a_rejection_is_repeated_in_a_members_part_with_its_own_reasons_alone():
    story = Story()
    story.submit(forward(300_000_000, 330_000_000, "2020-03-11"))
    parts = {name: json.loads(line) for name, _, line in unseal(story.records[-1]).member_lines()}
    reasons = {
        name: [r["code"] for r in part["outcome"]["reasons"]] for name, part in parts.items()
    }
    assert reasons == {"ALPHA": ["pay_in_limit"], "BRAVO": ["pay_out_limit"]}
    assert "BRAVO" not in json.dumps(parts["ALPHA"])


def test_a_changed_part_a_gap_and_a_later_format_are_each_refused(novation):
    with pytest.raises(JournalError, match="does not match the hashes"):
        unseal(altered(novation, b"-110.00", b"-110.01"))
    with pytest.raises(JournalError, match="Upgrade Clearbook"):
        unseal(novation.replace(b'"format":2', b'"format":3'))
    sealed = unseal(novation)
    with pytest.raises(JournalError, match="lost or repeated"):
        require_link(sealed, 1, sealed.previous)
    with pytest.raises(JournalError, match="hash chain"):
        require_link(sealed, 2, "f" * 64)


def test_an_entry_of_format_1_never_follows_one_of_format_2():
    first, second = Story().records
    header, *parts = lines_of(second)
    older = b"[%b]" % b",\n".join([header.replace(b'"format":2', b'"format":1'), *parts])
    decider = Decider("test")
    decider.restore(first)
    with pytest.raises(JournalError, match="of format 1 and follows one of format 2"):
        decider.restore(older)


def test_an_entry_that_does_not_balance_stops_the_engine(monkeypatch):
    lopsided = accept([Posting(None, "bank", "EUR", Decimal("0.01"))])
    monkeypatch.setitem(ledger.RULES, "clock.ticked", lambda book, event: lopsided)
    tick = Record(9, envelope("t", "clock.ticked", "2020-03-09 10:00", {}), datetime.now(UTC))
    with pytest.raises(ledger.UnbalancedError):
        Story().decider.decide([tick])


def test_every_event_has_a_rule_and_every_fact_a_recorder():
    assert ledger.RULES.keys() == EVENT_TYPES.keys()
    assert RECORDERS.keys() == set(get_args(Fact))
