"""Every accepted payment with all that has reported it, by which `load` knows it again."""

from collections.abc import AsyncIterator, Collection
from datetime import date, datetime
from typing import NamedTuple

from pydantic import TypeAdapter

from clearbook_schemas.events import Payment
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.facts import PaymentIdentified, PaymentRecorded, PaymentUndone
from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.journal import Entry
from clearbook_schemas.records import encode

from ...core.batch import Batch
from ...core.filters import range_indexes
from ...core.projection import Connection, Projection

MIGRATIONS = (
    """
    CREATE TABLE payments (
        source text NOT NULL, id text COLLATE "C" NOT NULL, seq bigint NOT NULL,
        received boolean NOT NULL, settlement_date date NOT NULL, made_on date NOT NULL,
        made timestamptz NOT NULL, reported timestamptz, payment json NOT NULL
    );
    CREATE INDEX ON payments (id);
    CREATE INDEX ON payments (settlement_date);
    CREATE INDEX ON payments (made_on);
    CREATE TABLE payment_sequels (
        source text NOT NULL, id text COLLATE "C" NOT NULL, seq bigint NOT NULL, identified json
    );
    CREATE INDEX ON payment_sequels (id);
    """,
    range_indexes("seq", "payments", "payment_sequels"),
)

_REPORTS = TypeAdapter(list[PaymentIdentified | None])


class BookedPayment(NamedTuple):
    source: str
    id: str
    entry: int
    received: bool
    payment: Payment
    made: datetime
    # When a camt notification told of it, if the event says nothing more of that notification.
    reported: datetime | None
    reports: list[PaymentIdentified]
    reversed: bool


def _reported(entry: Entry, fact: PaymentRecorded) -> datetime | None:
    text = entry.original and entry.original.text
    identified = any(type(each) is PaymentIdentified for each in entry.facts)
    if identified or not (text and fact.source.startswith("camt/")):
        return None
    read = read_event(text.encode())
    return (read.event.recorded_time or read.event.time) if isinstance(read, Valid) else None


async def write(connection: Connection, batch: Batch) -> None:
    payments = [
        (
            *(fact.source, fact.id, entry.seq, fact.direction == "received"),
            *(fact.payment.settlement_date, day_of(entry.effective), entry.effective),
            *(_reported(entry, fact), fact.payment.model_dump_json()),
        )
        for entry, _, fact in batch.of(PaymentRecorded)
    ]
    # A reversal is a sequel that identifies nothing.
    sequels = [
        *((fact.source, fact.id, entry.seq, None) for entry, _, fact in batch.of(PaymentUndone)),
        *(
            (fact.source, fact.id, entry.seq, encode(fact).decode())
            for entry, _, fact in batch.of(PaymentIdentified)
        ),
    ]
    for table, rows in (("payments", payments), ("payment_sequels", sequels)):
        if rows:
            await connection.copy_records_to_table(table, records=rows)


PROJECTION = Projection("payments", ("payments", "payment_sequels"), MIGRATIONS, write)


async def on_days(
    connection: Connection, days: Collection[date], *, only_from_banks: bool = False
) -> AsyncIterator[BookedPayment]:
    """Those made or due on the days, in the journal's order. It needs a transaction."""
    query = """
        SELECT p.*, s.reports FROM payments p, LATERAL (
            SELECT coalesce(json_agg(identified ORDER BY seq), '[]') AS reports,
                count(identified) AS identified
            FROM payment_sequels WHERE id = p.id AND source = p.source
        ) s
        WHERE (settlement_date = ANY($1::date[]) OR made_on = ANY($1::date[]))
          AND (NOT $2 OR reported IS NOT NULL OR s.identified > 0)
        ORDER BY seq
    """
    async for row in connection.cursor(query, list(days), only_from_banks, prefetch=1000):
        reports = _REPORTS.validate_json(row["reports"])
        yield BookedPayment(
            source=row["source"],
            id=row["id"],
            entry=row["seq"],
            received=row["received"],
            payment=Payment.model_validate_json(row["payment"]),
            made=row["made"],
            reported=row["reported"],
            reports=[each for each in reports if each],
            reversed=None in reports,
        )


async def with_ids(connection: Connection, ids: Collection[str]) -> list[tuple[str, str]]:
    """The source and id of each payment that has one of the ids, whatever its day."""
    rows = await connection.fetch("SELECT source, id FROM payments WHERE id = ANY($1::text[])", ids)
    return [(row["source"], row["id"]) for row in rows]
