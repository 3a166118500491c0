import asyncio
import random
from datetime import timedelta

import pytest

from clearbook.gateway import open_gateway
from clearbook.settings import Settings
from clearbook_projections import member_state, store
from clearbook_projections.audit.plain_fold import Fold
from clearbook_projections.core import totals
from clearbook_projections.core.migrations import migrate
from clearbook_projections.views.history import excerpts
from clearbook_schemas.journal import JournalError, unseal
from tests.projections import plain_search
from tests.support.simulation import MEMBERS, simulated
from tests.support.story import M, Story, forward
from tests.support.swap_simulation import simulated_with_swaps


def with_gateway(work):
    async def run():
        async with open_gateway(Settings()) as gateway:
            return await work(gateway)

    return asyncio.run(run())


@pytest.mark.parametrize("simulation", [simulated, simulated_with_swaps])
@pytest.mark.parametrize("seed", range(3))
def test_the_state_at_any_pair_of_times_equals_a_fold_of_the_journal(
    clearbook, monkeypatch, simulation, seed
):
    # Checkpoints after every few entries, several to a batch, or never.
    monkeypatch.setattr(totals, "SPAN", (7, 40, 10**6)[seed])
    monkeypatch.setattr(excerpts, "SPAN", totals.SPAN)
    history, chance = simulation(seed), random.Random(seed)
    sealed = [unseal(record) for record in history.records]
    backdated = [entry for entry in history.entries if entry.effective < entry.known]

    def moment(entry):
        return chance.choice((entry.known, entry.effective)) + timedelta(
            microseconds=chance.randint(-1, 1)
        )

    async def work(gateway):
        done = 0
        while done < len(sealed):  # in uneven batches that overlap
            end = done + chance.choice((1, 9, 120))
            await store.project(
                gateway.connection, list(store.PROJECTIONS), sealed[max(done - 3, 0) : end], 0
            )
            done = end
        for _ in range(50):
            near = chance.choice(backdated)
            at, known_at = (
                chance.choice(
                    (None, moment(near), moment(near), moment(chance.choice(history.entries)))
                )
                for _ in range(2)
            )
            fold = Fold(at, known_at).add(history.entries)
            for member in MEMBERS:
                async with store.reading(gateway.connection, at, known_at) as point:
                    assert await member_state.query(
                        gateway.connection, member, point
                    ) == fold.state(member)
            async with store.reading(gateway.connection, at, known_at) as point:
                await plain_search.compare(gateway.connection, point, sealed, chance)

    with_gateway(work)


def test_a_query_reads_all_projections_where_the_slowest_is(clearbook):
    story = Story()
    story.trade(forward(M, M, "2020-03-20"))
    sealed = [unseal(record) for record in story.records]

    async def work(gateway):
        await store.project(gateway.connection, list(store.PROJECTIONS), sealed[:-1], 0)
        await store.project(gateway.connection, ["journal", "positions"], sealed, 0)
        async with store.reading(gateway.connection) as point:
            return await member_state.query(gateway.connection, "ALPHA", point)

    assert with_gateway(work) == Fold().add(story.entries[:-1]).state("ALPHA")


def test_a_projection_refuses_a_gap(clearbook):
    second = unseal(Story().records[1])
    with pytest.raises(JournalError, match="lost or repeated"):
        with_gateway(lambda gateway: store.project(gateway.connection, ["members"], [second], 0))


def test_migrations_run_once_in_order_and_later_tables_are_refused(clearbook, sql):
    steps = [
        "CREATE TABLE t (a int); INSERT INTO t VALUES (1)",
        "ALTER TABLE t ADD b int DEFAULT 2",
    ]
    for known in (steps[:1], steps, steps):
        with_gateway(
            lambda gateway, known=known: migrate(
                gateway.connection, gateway.settings.schema_name, {"t": known}
            )
        )
    assert [tuple(row) for row in sql("SELECT * FROM t")] == [(1, 2)]
    sql("UPDATE migrations SET version = 99 WHERE component = 'positions'")
    result = clearbook("members")
    assert result.code == 2 and "Upgrade Clearbook" in result.err
