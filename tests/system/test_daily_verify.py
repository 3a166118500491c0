"""`verify` goes on from an earlier run, and still finds what is wrong in the period."""

from dataclasses import replace
from decimal import Decimal
from pathlib import Path

import pytest

from clearbook.admin.backup.files import Backup
from clearbook.admin.verification.openings import Opening, Openings
from clearbook.settings import Settings
from clearbook_projections.audit.auditor import Auditor
from clearbook_projections.core import totals
from clearbook_projections.views.balances import settlements
from clearbook_projections.views.history import excerpts
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.journal import seal, unseal
from tests.support.simulation import simulated
from tests.support.story import SALT_KEY, M, Story, forward


def faults(clearbook, *words):
    (result,) = clearbook.json("verify", *words, code=1)
    return {each["name"]: " ".join(each["faults"]) for each in result["checks"] if each["faults"]}


def saved():
    return sorted((Settings().home / "snapshots" / Settings().book).glob("*.verified"))


def append(sql, **changes):
    ((offset, value),) = sql('SELECT "offset", value FROM log_journal ORDER BY 1 DESC LIMIT 1')
    last = unseal(value)
    entry = replace(last.entry, seq=last.entry.seq + 1, original=None, outcome=None, **changes)
    record = seal(entry, last.hash, SALT_KEY).record
    sql("INSERT INTO log_journal VALUES ($1, $2)", offset + 1, record)


def test_each_day_of_a_history_is_checked_from_the_day_before(clearbook, monkeypatch):
    for module in (totals, excerpts):
        monkeypatch.setattr(module, "SPAN", 16)
    events, reached = simulated(0).events, 0
    for part in range(2):
        clearbook("load", clearbook.file(events[part * 50 : part * 50 + 50]))
        (result,) = clearbook.json("verify", "--incremental")
        assert result["after"] == reached < result["entries"]
        reached = result["entries"]
    assert f"Not checked again: Entries 1 to {reached}," in clearbook("verify", "--incremental").out
    assert clearbook.json("verify", "--since", result["after"] + 1) == [result]
    assert "There is no entry 9999" in clearbook("verify", "--since", 9999).err
    assert "entry's number, a date" in clearbook("verify", "--since", "May").err

    saved()[-1].write_bytes(saved()[-1].read_bytes()[:-1])
    again = clearbook("verify", "--incremental")
    assert again.code == 0 and "passed over: it is damaged" in again.err
    assert f" to {reached}, the rows" in again.out


def test_a_fault_in_the_period_is_found_and_the_next_run_does_not_skip_it(clearbook, sql):
    story = Story()
    story.trade(forward(M, M, "2020-03-20"))
    story.close("2020-03-09", {"T1": 5})
    clearbook.load(story.events)
    (first,) = clearbook.json("verify")
    story.at("2020-03-10 09:00").trade(forward(7 * M, 7 * M, "2020-03-20"))
    clearbook.load(story.events[-1:])
    new = first["entries"] + 1

    for table, damage, check, message in (
        (
            "lineage_openings",
            "UPDATE {} SET notional = 1 WHERE trade = 'T2'",
            "projections",
            "2 rows",
        ),
        ("excerpts", f"DELETE FROM {{}} WHERE seq >= {new}", "projections", "lacks"),
        # Written before the period, and still open.
        ("positions", "DELETE FROM {} WHERE trade = 'T1'", "projections", "lacks 2"),
        ("log_journal", f'DELETE FROM {{}} WHERE "offset" >= {new - 1}', "chain", "ends at"),
        (
            "log_journal",
            f"UPDATE {{}} SET value = 'x' || value WHERE \"offset\" = {new - 1}",
            "chain",
            "no readable header",
        ),
    ):
        sql(f"CREATE TABLE sound AS TABLE {table}")
        sql(damage.format(table))
        assert message in faults(clearbook, "--incremental")[check], damage
        sql(f"DELETE FROM {table}")
        sql(f"INSERT INTO {table} TABLE sound")
        sql("DROP TABLE sound")
    assert len(saved()) == 1

    append(sql, facts=(Posting(None, "bank", "EUR", Decimal("0.01")),))
    assert faults(clearbook, "--incremental").keys() == {"balance"}


def test_a_fault_that_fresh_tables_would_repeat_is_found_by_the_fold(clearbook, monkeypatch):
    story = Story()
    story.trade(forward(M, M, "2020-03-20"))
    clearbook.load(story.events)
    clearbook.json("verify")
    story.trade(forward(M, M, "2020-03-20"))
    changes = totals.Totals._changes
    monkeypatch.setattr(
        totals.Totals,
        "_changes",
        lambda view, batch: {} if view is settlements.TOTALS else changes(view, batch),
    )
    clearbook.load(story.events[-1:])
    assert "ALPHA differs from a plain fold" in faults(clearbook, "--incremental")["projections"]


def test_a_date_that_is_opened_again_after_months_is_checked_from_before_it(clearbook):
    story = Story()
    story.trade(forward(M, M, "2020-03-11"))
    story.settle("2020-03-11")
    story.pay("ALPHA", "EUR", "2020-03-11", M, sent=True)
    clearbook.load(story.events)
    (first,) = clearbook.json("verify")
    sent = len(story.events)
    story.tick("2020-06-02 09:00")
    clearbook.load(story.events[sent:])
    assert clearbook.json("verify", "--incremental")[0]["after"] == first["entries"]
    sent = len(story.events)
    story.pay("ALPHA", "USD", "2020-03-11", 5)
    clearbook.load(story.events[sent:])
    assert clearbook.json("verify", "--incremental")[0]["after"] == first["entries"]
    assert clearbook.json("verify", "--since", "2020-03-11")[0]["after"] == 0


@pytest.mark.parametrize("name", ["tear-up-pays-coupon-twice", "settled-leg-undone"])
def test_the_checks_of_sense_find_the_same_from_any_entry_on(name, tmp_path):
    path = Path(__file__).parents[1] / f"projections/first_release/{name}.jsonl.gz"
    openings = Openings(Settings(snapshots=tmp_path), SALT_KEY)
    straight, resumed, count = Auditor(), Auditor(), 0
    for sealed in map(unseal, Backup.at(path).records()):
        assert list(resumed.faults(sealed)) == list(straight.faults(sealed))
        found = straight.sense.findings(sealed.entry)
        assert resumed.sense.findings(sealed.entry) == found
        count += len(found)
        openings.store({resumed.seq: openings.packed(Opening(resumed.to_keep(), {}))}, resumed.seq)
        resumed = openings.load(resumed.seq).auditor
    assert count and len(openings.entries()) < 14
