"""What our ingest is measured against, on the same PostgreSQL with the same durability."""

import asyncio
from collections import defaultdict
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from hashlib import sha256
from itertools import islice
from typing import Any

import asyncpg
import orjson
import psycopg
from eventsourcing.application import Application
from eventsourcing.domain import Aggregate, event
from pydantic import BaseModel

from clearbook.storage import embedded_postgres

from . import workload
from .rig import Rig, timed

BATCH = 500


class Member(Aggregate):
    def __init__(self, name: str) -> None:
        self.name = name

    @event("Traded")
    def traded(self, side: str, trade: dict[str, Any]) -> None:
        """No rule and no projection."""


def _member_of(account: str) -> str:
    return account.partition("-")[0]


def peer(rig: Rig, events: list[bytes], *, balances: bool = False) -> float:
    """Seconds for the `eventsourcing` library to store each trade on two member aggregates.

    With `balances`, each batch is then added to what each member is due by currency and date.
    """
    application: Application[Any] = Application(
        env={
            "PERSISTENCE_MODULE": "eventsourcing.postgres",
            "POSTGRES_DBNAME": "postgres",
            "POSTGRES_HOST": str(rig.sockets),
            "POSTGRES_USER": embedded_postgres.ROLE,
            "POSTGRES_PASSWORD": "unused",
        }
    )
    members = {name: Member(name) for name in workload.MEMBERS}
    application.save(*members.values())

    def store(kept: _Balances | None) -> None:
        left = iter(events)
        while batch := list(islice(left, BATCH)):
            trades = [orjson.loads(raw)["data"] for raw in batch]
            for trade in trades:
                for side in "ab":
                    members[_member_of(trade[side])].traded(side, trade)
            recorded = application.save(*members.values())
            if kept:
                kept.add(trades, recorded[-1].notification.id)

    try:
        with psycopg.connect(rig.dsn, autocommit=True) as connection:
            return timed(partial(store, _Balances(connection) if balances else None))
    finally:
        application.close()


class _Balances:
    """The least that a user of the peer would have to build: one table, and its position."""

    def __init__(self, connection: psycopg.Connection) -> None:
        self._connection = connection
        connection.execute(
            "CREATE TABLE peer_balances (member text, currency text, day date, amount numeric, "
            "PRIMARY KEY (member, currency, day));"
            "CREATE TABLE peer_position AS SELECT 0::bigint AS position"
        )

    def add(self, trades: list[dict[str, Any]], position: int) -> None:
        moves: defaultdict[tuple[str, str, str], Decimal] = defaultdict(Decimal)
        for trade in trades:
            terms = trade["product"]
            (base, quote), day = terms["pair"].split("/"), terms["settlement_date"]
            for side, sign in (("a", 1), ("b", -1)):
                member = _member_of(trade[side])
                moves[member, base, day] += sign * Decimal(terms["base_amount"])
                moves[member, quote, day] -= sign * Decimal(terms["quote_amount"])
        with self._connection.transaction():
            self._connection.execute(
                "INSERT INTO peer_balances "
                "SELECT * FROM unnest(%s::text[], %s::text[], %s::date[], %s::numeric[]) "
                "ON CONFLICT (member, currency, day) "
                "DO UPDATE SET amount = peer_balances.amount + excluded.amount",
                [*map(list, zip(*moves, strict=True)), list(moves.values())],
            )
            self._connection.execute("UPDATE peer_position SET position = %s", [position])


class _Product(BaseModel):
    kind: str
    pair: str
    base_amount: Decimal
    quote_amount: Decimal
    settlement_date: date


class _Trade(BaseModel):
    trade: str
    a: str
    b: str
    product: _Product


class _Event(BaseModel):
    id: str
    source: str
    time: datetime
    data: _Trade


def floor(rig: Rig, events: list[bytes]) -> float:
    """Seconds for parsing, a hash chain, and COPY of a journal row and four postings a trade."""
    return timed(lambda: asyncio.run(_floor(rig.dsn, events)))


async def _floor(dsn: str, events: list[bytes]) -> None:
    connection = await asyncpg.connect(dsn)
    await connection.execute(
        "CREATE TABLE floor_journal (seq bigint PRIMARY KEY, hash bytea, event bytea);"
        "CREATE TABLE floor_postings (seq bigint, account text, currency text, day "
        "date, amount numeric)"
    )
    head, left = b"", enumerate(events)
    while batch := list(islice(left, BATCH)):
        journal, postings = [], []
        for seq, raw in batch:
            trade = _Event.model_validate_json(raw).data
            terms = trade.product
            head = sha256(head + raw).digest()
            journal.append((seq, head, raw))
            for account, sign in ((trade.a, 1), (trade.b, -1)):
                postings.append(
                    (seq, account, terms.pair[:3], terms.settlement_date, sign * terms.base_amount)
                )
                postings.append(
                    (
                        seq,
                        account,
                        terms.pair[4:],
                        terms.settlement_date,
                        -sign * terms.quote_amount,
                    )
                )
        async with connection.transaction():
            await connection.copy_records_to_table("floor_journal", records=journal)
            await connection.copy_records_to_table("floor_postings", records=postings)
    await connection.close()
