import json
from datetime import UTC, datetime
from decimal import Decimal
from hashlib import sha256
from typing import get_args

import pytest
from pydantic import TypeAdapter

from clearbook.engine.decider import Decider
from clearbook.storage.logs.interface import Record
from clearbook_rulebook import ledger
from clearbook_rulebook.book.apply import RECORDERS
from clearbook_rulebook.decision import accept
from clearbook_schemas.events import EVENT_TYPES
from clearbook_schemas.facts import Fact
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.journal import JournalError, Part, require_link, seal, unseal
from clearbook_schemas.views.messages import OutcomeMessage
from tests.support.crisis_simulation import in_crisis
from tests.support.default_simulation import defaulted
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
        header, *parts = record[1:-1].split(b",\n")
        fields = json.loads(record)[0]
        assert (fields["format"], fields["seq"], fields["previous"]) == (2, seq, previous)
        assert fields["parts"] == [sha256(part).hexdigest() for part in parts]
        previous = sha256(header).hexdigest()


def test_an_entry_reads_back_as_it_was_written():
    for record in simulated(1).records:
        sealed = unseal(record)
        assert seal(sealed.entry, sealed.previous, SALT_KEY).record == record


def test_the_bytes_written_are_those_of_the_published_schema():
    part = TypeAdapter(Part)
    changed = Story()
    changed.send("parameters.set", values={"swap_line_floor": {"USD": "1000000"}})
    for story in (changed, simulated(1), simulated_with_swaps(1), in_crisis(1), defaulted(1)):
        for record in story.records:
            for line in record[1:-1].split(b",\n")[1:]:
                assert part.dump_json(part.validate_json(line), exclude={"actor"}) == line


def test_events_give_the_same_journal_and_outcomes_together_as_one_by_one():
    for story in (simulated(1), simulated_with_swaps(1), in_crisis(1), defaulted(1)):
        records = [Record(n, raw, story.appended) for n, raw in enumerate(story.events)]
        together = Decider("test", SALT_KEY).decide(records).records
        assert together["journal"] == story.records
        told = [OutcomeMessage.model_validate_json(each).data for each in together["outcomes"]]
        assert told == story.outcomes


def test_a_members_part_shows_nothing_of_the_other(novation):
    header, _, alpha, bravo = novation[1:-1].split(b",\n")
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
        unseal(novation.replace(b"-110.00", b"-110.01"))
    with pytest.raises(JournalError, match="Upgrade Clearbook"):
        unseal(novation.replace(b'"format":2', b'"format":3'))
    sealed = unseal(novation)
    with pytest.raises(JournalError, match="lost or repeated"):
        require_link(sealed, 1, sealed.previous)
    with pytest.raises(JournalError, match="hash chain"):
        require_link(sealed, 2, "f" * 64)


def test_an_entry_that_does_not_balance_stops_the_engine(monkeypatch):
    lopsided = accept([Posting(None, "bank", "EUR", Decimal("0.01"))])
    monkeypatch.setitem(ledger.RULES, "clock.ticked", lambda book, event: lopsided)
    tick = Record(9, envelope("t", "clock.ticked", "2020-03-09 10:00", {}), datetime.now(UTC))
    with pytest.raises(ledger.UnbalancedError):
        Story().decider.decide([tick])


def test_every_event_has_a_rule_and_every_fact_a_recorder():
    assert ledger.RULES.keys() == EVENT_TYPES.keys()
    assert RECORDERS.keys() == set(get_args(Fact))
