"""What users stored with the first release opens whole with today's code."""

import asyncio
import gzip
import json
from decimal import Decimal
from hashlib import sha256

import asyncpg
import pytest

from clearbook.engine import clock_watch
from clearbook.settings import Settings
from clearbook.storage.database import database
from clearbook_schemas.journal import unseal
from tests.api.serving import serving
from tests.contract import released
from tests.contract.released import HEAD, STORED, as_released
from tests.support.story import envelope, when
from tests.support.swaps import irs

LAST_DAY = "2022-02-18"


def execute(statements):
    """On a bare connection, since one of the book's would migrate the tables first."""

    async def run():
        with database(Settings(), create=True) as db:
            connection = await asyncpg.connect(**db.servers[0].arguments)
            try:
                await connection.execute(f"SET search_path = clearbook_main; {statements}")
            finally:
                await connection.close()

    asyncio.run(run())


@pytest.fixture
def main(clearbook, monkeypatch, tmp_path):
    """The command on an empty book called `main`, since a head commits to its book's name."""
    monkeypatch.setenv("CLEARBOOK_BOOK", "main")
    monkeypatch.setenv("CLEARBOOK_SNAPSHOTS", str(tmp_path / "snapshots"))
    yield clearbook
    execute("DROP SCHEMA IF EXISTS clearbook_main CASCADE")


@pytest.fixture
def from_tables(main):
    execute("CREATE SCHEMA clearbook_main;" + released.unpacked("tables.sql").decode())
    return main


@pytest.fixture
def from_backup(main):
    main.json("restore", STORED / "backup.jsonl.gz")
    return main


@pytest.fixture(params=["from_backup", "from_tables"])
def opened(request):
    return request.getfixturevalue(request.param)


def stop_the_wall_clock(monkeypatch):
    """The book is live, so its next event would otherwise move it on by years."""
    execute(f"ALTER TABLE log_events ALTER appended SET DEFAULT '{LAST_DAY} 12:05+01'")
    monkeypatch.setattr(clock_watch, "now", lambda: when(f"{LAST_DAY} 12:05"))


def test_the_stored_files_are_never_written_again():
    files = sorted(path for path in STORED.iterdir() if path.name != "README.md")
    digest = sha256(b"".join(path.read_bytes() for path in files)).hexdigest()
    assert digest == "a14f0b6515edad3043dbb985eeb3cf1142dc446bfb52830b8bbc380f9214177b"


def test_the_backup_holds_every_released_kind_of_fact():
    facts = "client results > entry > facts > * > <"
    declared = {
        path.removeprefix(facts).partition(">")[0]
        for path in released.surface()
        if path.startswith(facts)
    }
    lines = released.unpacked("backup.jsonl").splitlines()[1:-1]
    entries = [unseal(line.replace(b"\t", b"\n")).entry for line in lines]
    assert len(declared) == 76
    assert {fact.fact for entry in entries for fact in entry.facts} == declared


def test_the_book_gives_the_same_states_alerts_and_hashes(opened):
    for words, then in released.printed().items():
        if words[-1] not in released.BUNDLES:
            assert as_released(opened.json(*words), then) == then, words
    assert opened("head").out.strip() == HEAD
    opened.json("backup", opened.folder / "again.jsonl.gz")
    again = gzip.decompress((opened.folder / "again.jsonl.gz").read_bytes())
    assert again == released.unpacked("backup.jsonl")


def test_the_book_takes_further_events_and_its_published_head_stays_good(opened, monkeypatch):
    opened.json("members")  # brings new projections up to date
    (status,) = opened.json("status", code=1)  # it is live, and has had no scheduler for years
    assert [problem["code"] for problem in status["problems"]] == ["clock_stopped"]
    stop_the_wall_clock(monkeypatch)
    now = f"{LAST_DAY} 12:05"
    margin = {"member": "ALPHA", "purpose": "margin", "currency": "EUR", "amount": "25.01"}
    trade = {"trade": "NEW", "a": "BRAVO", "b": "CHARLIE", "product": irs()}
    events = [
        envelope("paid", "payment.received", now, margin | {"settlement_date": LAST_DAY}),
        envelope("traded", "trade.submitted", now, trade),
        envelope("e0", "parameters.set", "2022-02-07 06:00", {"values": {"fx_max_months": 18}}),
    ]
    assert [each["status"] for each in opened.load(events)] == ["accepted", "accepted", "duplicate"]
    (state,) = opened.json("state", "ALPHA")
    # ALPHA had delivered EUR 150,000.
    assert [row["delivered"] for row in state["margin"]] == ["150025.01"]
    opened.json("verify", "--head", HEAD)

    opened("evidence", "ALPHA", "--head", HEAD, "--out", opened.folder / "bundle.json")
    assert (opened.folder / "bundle.json").read_bytes() == released.unpacked("bundle-alpha.json")


def test_the_tokens_keep_their_rights(from_tables, home, tmp_path, monkeypatch):
    secrets = {
        row["name"]: row["token"] for row in json.loads((STORED / "tokens.json").read_text())
    }
    stop_the_wall_clock(monkeypatch)
    with serving(home, tmp_path, book="main", snapshots=tmp_path / "snapshots") as served:
        answers = {
            name: [
                served.http(secret).get(f"/v1/members/{member}/state").status_code
                for member in ("ALPHA", "BRAVO")
            ]
            for name, secret in secrets.items()
        }
        publisher = served.http(secrets["stored-bank"]).get("/v1/me").json()
    assert answers == {
        "stored-operator": [200, 200],
        "stored-alpha": [200, 403],
        "stored-bank": [403, 403],
        "stored-revoked": [401, 401],
    }
    assert (publisher["source"], publisher["types"]) == ("bank", ["payment.received"])


def test_the_comparison_overlooks_additions_and_nothing_else():
    row = {"kind": "margin", "amount": "1.00"}
    then = {"claims": [row]}
    grown = {"claims": [{"kind": "unheard of"}, row | {"note": None}], "more": [1]}
    assert as_released(grown, then) == then
    for claims in ([], [row, row], [row | {"amount": "1.01"}], [{"kind": "margin"}]):
        assert as_released({"claims": claims}, then) != then


def test_open_alerts_have_the_present_figures_that_the_state_has(from_backup):
    raised = from_backup.json("alerts", "--type", "prefunding.required")[0]
    then = ("--known-at", raised["time"])
    (state,) = from_backup.json("state", raised["member"], *then)
    listed = from_backup.json("alerts", "--open", "--member", raised["member"], *then)
    (alert,) = (each for each in listed if each["id"] == raised["id"])
    key = {name: alert[name] for name in ("currency", "settlement_date")}
    (use,) = (row for row in state["limits"] if row.items() >= key.items())
    assert alert["present_figures"]["pay_in"] == use["pay_in"]
    assert alert["present_figures"].keys() == alert["figures"].keys()
    assert Decimal(alert["present_amount"]) > 0
