"""Every alert raised or cleared, in order. One stands from the entry `seq` up to `until`."""

from collections.abc import Sequence
from typing import NamedTuple

from clearbook_schemas.facts.alerts import Alert, AlertAcknowledged, AlertGrew, AlertRestated
from clearbook_schemas.journal import Entry
from clearbook_schemas.records import encode
from clearbook_schemas.views import AlertView
from clearbook_schemas.views.alerts import GrowthNotice
from clearbook_schemas.views.messages import alert_view

from ...core.batch import Batch
from ...core.filters import equal_to
from ...core.lifetimes import holding, lifetime
from ...core.point import Point
from ...core.projection import OPEN, Connection, NotFoundError, Projection

TABLES = ("alerts", "alert_figures", "alert_growth", "alert_acknowledgements")
MIGRATIONS = (
    """
    CREATE TABLE alerts (
        seq bigint, place int, id text NOT NULL UNIQUE, member text NOT NULL, type text NOT NULL,
        clears text UNIQUE, alert json NOT NULL, PRIMARY KEY (seq, place)
    );
    CREATE INDEX ON alerts (member, seq);
    """,
    f"""
    ALTER TABLE alerts ADD until bigint;  -- null in a row that clears another
    UPDATE alerts a SET until = coalesce((SELECT seq FROM alerts WHERE clears = a.id), {OPEN})
    WHERE clears IS NULL;
    CREATE INDEX ON alerts ({lifetime("seq")}, seq) WHERE until IS NOT NULL;
    CREATE INDEX ON alerts (type, seq);
    """,
    """
    CREATE TABLE alert_figures (
        seq bigint, place int, alert text NOT NULL, figures json NOT NULL, PRIMARY KEY (seq, place)
    );
    CREATE INDEX ON alert_figures (alert, seq, place);
    CREATE TABLE alert_growth (
        seq bigint, place int, id text NOT NULL UNIQUE, member text NOT NULL, type text NOT NULL,
        alert text NOT NULL, number int NOT NULL, notice json NOT NULL, PRIMARY KEY (seq, place)
    );
    CREATE INDEX ON alert_growth (alert, seq);
    CREATE INDEX ON alert_growth (member, seq);
    CREATE TABLE alert_acknowledgements (
        seq bigint PRIMARY KEY, alert text NOT NULL, actor text, remark text NOT NULL,
        time timestamptz NOT NULL
    );
    CREATE INDEX ON alert_acknowledgements (alert, seq);
    """,
)


class Place(NamedTuple):
    """Of a fact in the journal, so a rebuild does not change it."""

    seq: int
    place: int

    @classmethod
    def end_of(cls, seq: int) -> "Place":
        return cls(seq, 2**31 - 1)


class Interest(NamedTuple):
    """What a subscriber has asked for."""

    member: str | None = None
    types: Sequence[str] | None = None
    growth: bool = False


async def write(connection: Connection, batch: Batch) -> None:
    records = [
        (
            entry.seq,
            place,
            fact.id,
            fact.member,
            fact.type,
            fact.clears,
            alert_view(fact, entry.known).model_dump_json(),
            None if fact.clears else OPEN,
        )
        for entry, place, fact in batch.of(Alert)
    ]
    restated = [
        (entry.seq, place, fact.alert, encode(fact.figures).decode())
        for entry, place, fact in batch.of(AlertRestated)
    ]
    grown = [_growth_row(*found) for found in batch.of(AlertGrew)]
    acknowledged = [
        (entry.seq, fact.alert, entry.actor, fact.remark, entry.known)
        for entry, _, fact in batch.of(AlertAcknowledged)
    ]
    added: tuple[Sequence[Sequence[object]], ...] = (records, restated, grown, acknowledged)
    for table, rows in zip(TABLES, added, strict=True):
        if rows:
            await connection.copy_records_to_table(table, records=rows)
    if cleared := [(fact.clears, entry.seq) for entry, _, fact in batch.of(Alert) if fact.clears]:
        await connection.execute(
            "UPDATE alerts SET until = c.seq FROM unnest($1::text[], $2::bigint[]) AS c(id, seq) "
            "WHERE alerts.id = c.id",
            *zip(*cleared, strict=True),
        )


def _growth_row(entry: Entry, place: int, fact: AlertGrew) -> tuple[object, ...]:
    notice = GrowthNotice(
        id=f"{fact.alert}-grown-{fact.number}",
        alert=fact.alert,
        type=fact.type,
        time=entry.known,
        member=fact.member,
        currency=fact.currency,
        settlement_date=fact.settlement_date,
        times_grown=fact.number,
        was=fact.was,
        amount=fact.amount,
        figures=fact.figures,
        entry=entry.seq,
    )
    text = notice.model_dump_json()
    return entry.seq, place, notice.id, fact.member, fact.type, fact.alert, fact.number, text


PROJECTION = Projection("alerts", TABLES, MIGRATIONS, write)


async def query(
    connection: Connection,
    point: Point,
    *,
    member: str | None = None,
    types: Sequence[str] | None = None,
    only_open: bool = False,
    after_alert: str | None = None,
    limit: int | None = None,
    latest_first: bool = False,
) -> list[AlertView]:
    """`after_alert` is the id of the last one already read, in the order asked for."""
    beyond, order, start = ("<", "DESC", point.seq + 1) if latest_first else (">", "ASC", 0)
    place = await place_of(connection, after_alert) if after_alert else Place(start, 0)
    among = f"({holding('alerts', '$1', since='seq')})" if only_open else "alerts"
    equal, values = equal_to(5, member=member, type=types)
    rows = await connection.fetch(
        f"""
        SELECT alert FROM {among} a
        WHERE seq <= $1 AND (seq, place) {beyond} ($2, $3) AND {equal}
        ORDER BY seq {order}, place {order} LIMIT $4
        """,
        point.seq,
        *place,
        limit,
        *values,
    )
    return [AlertView.model_validate_json(row["alert"]) for row in rows]


async def news(
    connection: Connection, point: Point, interest: Interest, after: Place, limit: int | None = None
) -> list[tuple[Place, AlertView | GrowthNotice]]:
    """What a subscriber is told next, in order."""
    selection, values = _news(point, interest, after)
    rows = await connection.fetch(
        f"{selection} ORDER BY seq, place LIMIT ${len(values) + 1}", *values, limit
    )
    return [
        (Place(seq, place), (GrowthNotice if grown else AlertView).model_validate_json(text))
        for seq, place, grown, text in rows
    ]


async def count_news(connection: Connection, point: Point, interest: Interest, after: Place) -> int:
    selection, values = _news(point, interest, after)
    count: int = await connection.fetchval(f"SELECT count(*) FROM ({selection}) n", *values)
    return count


def _news(point: Point, interest: Interest, after: Place) -> tuple[str, list[object]]:
    among = "SELECT seq, place, member, type, false AS grown, alert AS text FROM alerts"
    if interest.growth:
        among += " UNION ALL SELECT seq, place, member, type, true, notice FROM alert_growth"
    equal, values = equal_to(4, member=interest.member, type=interest.types)
    selection = (
        f"SELECT seq, place, grown, text FROM ({among}) a "
        f"WHERE seq <= $1 AND (seq, place) > ($2, $3) AND {equal}"
    )
    return selection, [point.seq, *after, *values]


async def place_of(connection: Connection, name: str) -> Place:
    """Of an alert or a notice of growth."""
    row = await connection.fetchrow(
        "SELECT seq, place FROM alerts WHERE id = $1 "
        "UNION ALL SELECT seq, place FROM alert_growth WHERE id = $1",
        name,
    )
    if row is None:
        raise NotFoundError(f"There is no alert {name} to go on from.")
    return Place(row["seq"], row["place"])
