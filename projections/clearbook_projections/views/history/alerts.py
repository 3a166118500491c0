"""Every alert raised or cleared, in order. One stands from the entry `seq` up to `until`."""

from collections.abc import Sequence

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
    added: tuple[Sequence[object], ...] = (records, restated, grown, acknowledged)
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
    alert_type: str | None = None,
    only_open: bool = False,
    after_entry: int = 0,
    after_alert: str | None = None,
    limit: int | None = None,
    latest_first: bool = False,
) -> list[AlertView]:
    """`after_alert` is the id of the last one already read, in the order asked for."""
    beyond, order, start = ("<", "DESC", point.seq + 1) if latest_first else (">", "ASC", 0)
    place = await _place(connection, after_alert) if after_alert else (start, 0)
    among = f"({holding('alerts', '$2', since='seq')})" if only_open else "alerts"
    equal, values = equal_to(6, member=member, type=alert_type)
    rows = await connection.fetch(
        f"""
        SELECT alert FROM {among} a
        WHERE seq > $1 AND seq <= $2 AND (seq, place) {beyond} ($3, $4) AND {equal}
        ORDER BY seq {order}, place {order} LIMIT $5
        """,
        after_entry,
        point.seq,
        *place,
        limit,
        *values,
    )
    return [AlertView.model_validate_json(row["alert"]) for row in rows]


async def _place(connection: Connection, alert: str) -> tuple[int, int]:
    row = await connection.fetchrow("SELECT seq, place FROM alerts WHERE id = $1", alert)
    if row is None:
        raise NotFoundError(f"There is no alert {alert} to go on from.")
    return row["seq"], row["place"]
