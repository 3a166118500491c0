"""However the projections keep their rows, the answers are those of the journal."""

import asyncio
from collections import Counter

import pytest

from clearbook.engine import decider
from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook_projections import member_state, store
from clearbook_projections.audit.plain_fold import Fold
from clearbook_projections.core import totals
from clearbook_projections.core.migrations import migrate
from clearbook_projections.views.balances import ledger_accounts, settlements
from clearbook_projections.views.history import excerpts, journal
from clearbook_projections.views.holdings import positions
from clearbook_schemas.events.reading import read_event
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.journal import packing, read_part, seal, unseal
from tests.support.simulation import simulated
from tests.support.story import SALT_KEY, M, Story, forward, when


def projected(story, work, size=1000):
    async def run():
        sealed = [unseal(record) for record in story.records]
        async with open_gateway(Settings()) as gateway:
            for first in range(0, len(sealed), size):
                await store.project(
                    gateway.connection, list(store.PROJECTIONS), sealed[first : first + size], 0
                )
            await work(gateway.connection)

    asyncio.run(run())


@pytest.fixture
def months_later():
    """ALPHA owes a million for two days of March. It pays one in time, and one in April."""
    story = Story("2020-03-23 09:00")
    for day in ("2020-03-27", "2020-03-30", "2020-05-15"):
        story.trade(forward(M, M, day))
    story.settle("2020-03-27")
    story.tick("2020-04-01 09:00").tick("2020-04-02 09:00")
    story.at("2020-04-03 09:00").pay("ALPHA", "USD", "2020-03-30", M / 4, made="2020-04-01 12:00")
    for member, currency, amount in (("ALPHA", "USD", M * 3 / 4), ("BRAVO", "EUR", M)):
        story.at("2020-04-06 09:00").pay(member, currency, "2020-03-30", amount)
    story.at("2020-04-06 10:30").send("settlement.confirmed", date="2020-03-30", channel="cls")
    # A month that was over and settled changes again.
    story.tick("2020-04-07 09:00").tick("2020-04-08 09:00")
    story.at("2020-04-09 09:00").pay("ALPHA", "USD", "2020-03-27", 5, made="2020-04-07 12:00")
    return story.tick("2020-04-14 09:00")


@pytest.mark.parametrize("span", [1, 3])
def test_a_past_month_is_shown_for_as_long_as_something_in_it_is_open(
    clearbook, monkeypatch, months_later, span
):
    monkeypatch.setattr(totals, "SPAN", span)

    async def work(connection):
        for at, known_at, expected in (
            ("04-02 09:00", "04-02 09:00", {"03-30": -M}),
            ("04-02 09:00", "04-14 09:00", {"03-30": -M * 3 / 4}),
            ("04-08 09:00", "04-08 09:00", {}),
            ("04-08 09:00", "04-14 09:00", {"03-27": 5}),
            ("04-14 09:00", "04-14 09:00", {"03-27": 5}),
        ):
            times = when(f"2020-{at}"), when(f"2020-{known_at}")
            async with store.reading(connection, *times) as point:
                found = await member_state.query(connection, "ALPHA", point)
                past = await settlements.TOTALS.read(
                    connection, "ALPHA", point, point.day, [when("2020-03-27").date()]
                )
            assert found == months_later.state("ALPHA", *times)
            assert expected == {
                f"{row.settlement_date:%m-%d}": row.open
                for row in found.settlements
                if row.currency == "USD" and row.settlement_date.month == 3
            }
            assert [row["due"] for row in past if row["settlement_date"].day == 27] == [M, -M]

    projected(months_later, work, size=5)


def test_every_account_is_the_sum_of_its_postings(clearbook, monkeypatch, months_later):
    monkeypatch.setattr(totals, "SPAN", 4)
    expected = Counter()
    for posting in months_later.facts(Posting):
        expected[posting.member, posting.account, posting.currency] += posting.amount

    async def work(connection):
        async with store.reading(connection) as point:
            found = await ledger_accounts.query(connection, None, point)
        assert set(found) == {(*key, amount) for key, amount in expected.items() if amount}

    projected(months_later, work)


def test_verify_takes_any_batches_and_finds_a_wrong_checkpoint(
    clearbook, monkeypatch, sql, months_later
):
    monkeypatch.setattr(totals, "SPAN", 8)
    for events in (months_later.events[:3], months_later.events[3:]):
        clearbook.load(events)
    assert (verified := clearbook("verify")).code == 0, verified.out
    sql("UPDATE settlements_checkpoints SET unsettled = false WHERE span = 0")
    assert "clearbook rebuild settlements" in clearbook("verify").out


@pytest.mark.parametrize("few", [2, 1000])
def test_pages_of_positions_join_up_across_open_and_ended_ones(clearbook, monkeypatch, few):
    monkeypatch.setattr(positions, "FEW", few)
    history = simulated(0)
    # While some that are open at the earlier times have ended, and others have not.
    ends = [e.seq for e in history.entries if any(fact.fact == "closed" for fact in e.facts)]
    story = Story(members=())
    story.records = history.records[: ends[len(ends) // 3]]

    async def work(connection):
        for entry in history.entries[: len(story.records) : 15]:
            found, after = [], ("", "")
            async with store.reading(connection, entry.known) as point:
                while page := await positions.query(
                    connection, "ALPHA", point, after=after, limit=3
                ):
                    found += page
                    after = page[-1].account, page[-1].transaction
            fold = Fold(entry.known).add(history.entries[: len(story.records)])
            assert found == fold.state("ALPHA").positions

    projected(story, work)


def test_small_and_large_records_come_back_byte_for_byte(clearbook, monkeypatch, months_later):
    monkeypatch.setattr(packing, "TOGETHER_BYTES", 2_000)
    monkeypatch.setattr(journal, "FRONT_BYTES", 1_000)
    sealed = [unseal(record) for record in months_later.records]
    months_later.records = [seal(each.entry, each.previous, SALT_KEY).record for each in sealed]
    assert {record.count(b"\n") for record in months_later.records} >= {1, 3}

    async def work(connection):
        last = len(sealed)
        assert await journal.house_parts(connection, range(1, last + 1)) == {
            seq: read_part(seq, each.lines[0]) for seq, each in enumerate(sealed, 1)
        }
        assert [rows async for rows in journal.records(connection, 1, last)] == [
            months_later.records
        ]
        assert [stored.line for stored in await excerpts.chain(connection, "BRAVO", last)] == [
            line
            for record in months_later.records
            for member, _, line in unseal(record).member_lines()
            if member == "BRAVO"
        ]

    projected(months_later, work)


MIGRATED_BY_THE_FIRST_RELEASE = (
    *("journal", "positions", "tag_balances", "settlements", "limits", "prefunding"),
    *("redelivery_claims", "penalties", "margin", "ledger_accounts"),
)


async def back_to_the_first_tables(connection, schema, records):
    """With the rows that the first release wrote, except in the tables that are dropped."""
    changed = {name: store.MIGRATIONS[name][:1] for name in MIGRATED_BY_THE_FIRST_RELEASE}
    tables = ", ".join(table for name in changed for table in store.PROJECTIONS[name].tables)
    await connection.execute(
        f"""
        CREATE TEMP TABLE entries AS TABLE journal; ALTER TABLE entries DROP packed, DROP actor;
        CREATE TEMP TABLE held AS
            SELECT *, {2**63 - 1} FROM positions UNION ALL TABLE positions_ended;
        DROP TABLE {tables}
        """
    )
    await connection.execute(
        "DELETE FROM migrations WHERE version > 1 AND component = ANY($1)", list(changed)
    )
    await connection.executemany(
        "UPDATE entries SET record = $2 WHERE seq = $1", list(enumerate(records, 1))
    )
    await migrate(connection, schema, changed)
    await connection.execute("INSERT INTO journal TABLE entries; INSERT INTO positions TABLE held")


def test_a_book_in_the_first_tables_is_upgraded_and_never_answers_wrongly(
    clearbook, months_later, monkeypatch
):
    with monkeypatch.context() as patch:
        # No entry of the first release has an actor.
        patch.setattr(decider, "read_event", lambda raw, actor=None: read_event(raw))
        clearbook.load(months_later.events)
    before = (
        clearbook.json("state", "ALPHA"),
        clearbook.json("state", "BRAVO", "--at", "2020-03-26"),
    )

    async def downgrade():
        async with open_gateway(Settings()) as gateway:
            log = await gateway.log()
            records = [one.value async for batch in log.read("journal", 0) for one in batch]
            await back_to_the_first_tables(
                gateway.connection, gateway.settings.schema_name, records
            )
        # Until a projector has run, as on Kafka, a query is as of no entry at all.
        async with open_gateway(Settings()) as gateway, store.reading(gateway.connection) as point:
            assert await member_state.query(gateway.connection, "ALPHA", point) == Fold().state(
                "ALPHA"
            )

    asyncio.run(downgrade())
    assert before == (
        clearbook.json("state", "ALPHA"),
        clearbook.json("state", "BRAVO", "--at", "2020-03-26"),
    )
    assert (verified := clearbook("verify")).code == 0, verified.out
