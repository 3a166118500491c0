"""A member is shown nothing of another."""

import json
import re

import pytest

from clearbook.disputes.diff import diff
from clearbook.disputes.evidence.verify import verify_bundle
from clearbook.disputes.explain import explain
from clearbook.disputes.sources import locate, source
from clearbook_projections.core.projection import NotFoundError
from tests.disputes.bundles import issued
from tests.disputes.histories import on_the_book, played
from tests.disputes.stories import event_id, fined
from tests.support.scenarios import SCENARIOS


def seen_by(member, last):
    async def work(connection, point):
        found = {}
        for entry in range(1, last + 1):
            try:
                found[entry] = await source(connection, point, entry, viewer=member)
            except NotFoundError:
                found[entry] = None
        return found

    return on_the_book(work)


def test_no_entry_shows_a_name_or_a_figure_of_another_member(book):
    book("fined")
    seen = seen_by("ALPHA", len(fined().entries))
    text = "".join(source.model_dump_json() for source in seen.values() if source)
    # The others' names, BRAVO's margin impact and stress, and the trade between the other two.
    assert not re.search(r"bravo|charlie|777\.77|1,?234,?567|T3", text, re.IGNORECASE)
    events = [json.loads(s.event) for s in seen.values() if s and s.shown == "extract"]
    data = {event["data"].get("trade", event["type"]): event["data"] for event in events}
    assert data["T1"].keys() == {"trade", "a", "product"}
    assert data["T2"].keys() == {"trade", "b", "product"}
    assert data["stress.assessed"] == {"amounts": {"ALPHA-OWN": "30000000"}}
    assert data["payment.received"]["reference"] == "(withheld)"


def test_each_party_to_a_rejection_sees_its_own_reason_and_a_third_sees_nothing(book):
    clearbook = book("fined")
    place = f"events/{event_id(fined(), 'trade.submitted', trade='T4')}"
    for member, code, other in (("ALPHA", "pay_in", "BRAVO"), ("BRAVO", "pay_out", "ALPHA")):
        (found,) = clearbook.json("explain", member, place, "--as-member")
        assert [reason["code"] for reason in found["sources"][0]["reasons"]] == [f"{code}_limit"]
        assert other not in json.dumps(found)
    assert clearbook("explain", "CHARLIE", place, "--as-member").code == 2


def test_asking_about_another_member_does_not_even_tell_whether_it_exists(book):
    book("fined")

    async def work(connection, point):
        for member in ("BRAVO", "NOBODY"):
            with pytest.raises(NotFoundError, match="ALPHA can see only its own book"):
                await explain(connection, point, member, "positions/T1/b", viewer="ALPHA")
            with pytest.raises(NotFoundError, match="ALPHA can see only its own book"):
                await diff(connection, point, point, member, viewer="ALPHA")

    on_the_book(work)


@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda path: path.name)
def test_neither_evidence_nor_a_history_of_changes_names_another_member(book, scenario):
    story = played(scenario)
    book(scenario.name, story.events)

    async def work(connection, point):
        start = await locate(connection, story.entries[0].known, None)
        for member in story.book.members:
            bundle = await issued(connection, member)
            changes = await diff(connection, start, point, member, viewer=member)
            assert verify_bundle(bundle).ok
            text = bundle.decode() + changes.model_dump_json()
            assert {name for name in story.book.members if name in text.upper()} == {member}

    on_the_book(work)
