from dataclasses import replace
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import pytest

from clearbook.admin import verification
from clearbook.engine.checkpoints.folder import Folder
from clearbook.settings import Settings
from clearbook_schemas.facts import TransactionOpened
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.journal import seal, unseal
from tests.support.records import altered
from tests.support.story import SALT_KEY, M, Story, forward


@pytest.fixture(autouse=True)
def book(clearbook):
    story = Story()
    story.trade(forward(M, M, "2020-03-20"))
    story.close("2020-03-09", {"T1": 5})
    story.at("2020-03-10 09:00").trade(forward(300 * M, 300 * M, "2020-03-20"))
    clearbook.load(story.events)


def faulty(clearbook):
    (result,) = clearbook.json("verify", code=1)
    return {check["name"]: check["faults"][0] for check in result["checks"] if check["faults"]}


@pytest.mark.parametrize(
    ("damage", "projection"),
    [
        (
            "UPDATE tag_balances_changes SET lines = replace(lines, '1000000', '1000001')",
            "tag_balances",
        ),
        ("UPDATE limits_changes SET seq = seq + 1", "limits"),
        ("UPDATE journal SET record = 'x' || record WHERE seq = 3", "journal"),
        ("UPDATE journal SET packed = NOT packed WHERE seq = 3", "journal"),
        ("DELETE FROM positions WHERE transaction = 'T1/a'", "positions"),
        ("DELETE FROM alerts", "alerts"),
        ("UPDATE journal SET effective = effective - interval '1 hour' WHERE seq = 3", "journal"),
    ],
)
def test_a_damaged_projection_is_found_and_rebuilding_it_alone_mends_it(
    clearbook, sql, damage, projection
):
    sound, alerts_sent = clearbook.json("verify"), sql("SELECT * FROM log_alerts")
    sql(damage)
    assert f"clearbook rebuild {projection}" in faulty(clearbook)["projections"]
    assert clearbook("rebuild", projection).code == 0
    assert clearbook.json("verify") == sound
    assert sql("SELECT * FROM log_alerts") == alerts_sent != []


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (None, "Entry 3 does not match"),
        ('DELETE FROM log_journal WHERE "offset" = 2', "Entry 4 follows entry 2"),
        ('DELETE FROM log_journal WHERE "offset" > 4', "The journal ends at entry 5"),
    ],
)
def test_a_damaged_journal_is_found_and_nothing_is_written_on_top(clearbook, sql, damage, message):
    if damage:
        sql(damage)
    else:
        ((value,),) = sql('SELECT value FROM log_journal WHERE "offset" = 2')
        changed = altered(value, b"T1/a", b"T1/x")
        sql('UPDATE log_journal SET value = $1 WHERE "offset" = 2', changed)
    before = sql("SELECT * FROM log_journal ORDER BY 1")
    assert message in faulty(clearbook)["chain"]
    # An engine reads nothing before its checkpoint.
    Folder(Settings()).clear()
    assert clearbook("go-live").code == 2
    assert sql("SELECT * FROM log_journal ORDER BY 1") == before


def test_damage_before_a_checkpoint_does_not_spread_to_later_entries(clearbook, sql):
    ((value,),) = sql('SELECT value FROM log_journal WHERE "offset" = 2')
    put = 'UPDATE log_journal SET value = $1 WHERE "offset" = 2'
    sql(put, altered(value, b"T1/a", b"T1/x"))
    assert clearbook("go-live").code == 0
    assert "Entry 3 does not match" in faulty(clearbook)["chain"]
    sql(put, value)
    assert clearbook("verify").code == 0


@pytest.mark.parametrize(
    ("fact", "check"),
    [
        (Posting(None, "bank", "EUR", Decimal("0.01")), "balance"),
        (
            TransactionOpened(
                "ALPHA", "T1/c", "T1", "ALPHA", "ALPHA-OWN", "fx", "ctm", M, Fraction(1)
            ),
            "matched book",
        ),
    ],
)
def test_a_well_chained_entry_with_wrong_content_is_found(clearbook, sql, fact, check):
    ((offset, value),) = sql('SELECT "offset", value FROM log_journal ORDER BY 1 DESC LIMIT 1')
    last = unseal(value)
    entry = replace(last.entry, seq=last.entry.seq + 1, facts=(fact,), original=None)
    sql(
        "INSERT INTO log_journal VALUES ($1, $2)",
        offset + 1,
        seal(entry, last.hash, SALT_KEY).record,
    )
    assert faulty(clearbook).keys() == {check}


def test_a_sound_book_has_no_findings(clearbook):
    (result,) = clearbook.json("verify")
    assert (result["findings"], result["finding_count"]) == ([], 0)
    assert "sense         ok" in clearbook("verify").out


def test_a_wrong_booking_of_the_first_release_is_a_finding_and_no_damage(clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_BOOK", "undone")
    backup = Path(__file__).parents[1] / "projections/first_release/settled-leg-undone.jsonl.gz"
    assert clearbook("restore", backup).code == 0
    (result,) = clearbook.json("verify")
    assert result["ok"] and not any(check["faults"] for check in result["checks"])
    # The termination and the tear-up each take back two payments.
    found = [(each["check"], each["entry"]) for each in result["findings"]]
    assert found == [("finality", 19)] * 2 + [("finality", 23)] * 2
    assert clearbook("state", "BRAVO").code == clearbook("go-live").code == 0

    monkeypatch.setattr(verification, "MAX_FINDINGS", 3)
    table = clearbook("verify")
    assert table.code == 0 and "FAULT" not in table.out
    for words in ("4 FINDINGS", "Entry 19 (finality): What ALPHA-OWN was due", "1 more"):
        assert words in table.out
