"""How far a book's engine and projections have come. It changes nothing."""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime

from pydantic import BaseModel

from clearbook_projections import store
from clearbook_projections.views.history import alerts, journal
from clearbook_schemas.views import Moment

from ..gateway import Gateway
from ..settings import Settings
from ..storage.logs.continuity import find_break
from ..storage.logs.interface import Backlog, backlog
from ..webhooks import subscriptions

# Work that waits for an operator. An event that was refused for a fault holds nothing up.
_STUCK = ("deadline.stuck", "close.stuck", "clock.held")


class Reader(BaseModel):
    name: str
    entry: int | None  # of a projection
    lag_offsets: int
    lag_seconds: float


class Problem(BaseModel):
    code: str
    message: str


class Status(BaseModel):
    book: str
    ok: bool
    problems: list[Problem]
    events_lost: bool
    logs: str
    # As far as every projection has come.
    entry: int
    head: str
    clock: Moment | None
    live: bool
    open_alerts: dict[str, int]
    readers: list[Reader]
    # A receiver that is down holds nothing up, so it is none of the `problems`.
    webhooks: list[subscriptions.Lag]


async def status(gateway: Gateway) -> Status:
    log, connection, settings = await gateway.log(), gateway.connection, gateway.settings
    async with store.reading(connection) as point:
        reached = await store.progress(connection)
        standing = await alerts.query(connection, point, only_open=True)
        live = await journal.is_live(connection)
        webhooks = await subscriptions.lags(connection, point)
        sending = bool(webhooks) and await subscriptions.has_sender(connection)
        last = await journal.query(connection, point, status="accepted", last=1)
        arrival = last and await journal.arrival(connection, last[0].source, last[0].id or "")
        # Only the house's part, since after hours the last event is a close, which is large.
        parts = await journal.house_parts(connection, [line.seq for line in arrival[:1]])
        witness = next((part.original for part in parts.values()), None)
    offsets = {row.next_offset for row in reached.values()}
    behind = {offset: await backlog(log, "journal", offset) for offset in offsets}
    lags = [
        ("engine", None, await backlog(log, "events", await log.consumed())),
        *((name, row.seq, behind[row.next_offset]) for name, row in reached.items()),
    ]
    readers = [
        Reader(name=name, entry=entry, lag_offsets=lag.offsets, lag_seconds=lag.seconds)
        for name, entry, lag in lags
    ]
    broken = await find_break(log, witness.offset + 1 if witness else 0, witness)
    problems = [
        *([Problem(code="logs_broken", message=broken.message)] if broken else []),
        *(
            Problem(code=alert.type.replace(".", "_"), message=alert.message)
            for alert in standing
            if alert.type in _STUCK
        ),
        *_delays(settings, readers, await log.uncommitted(), point.clock if live else None),
    ]
    if not sending and any(each.lag_seconds > settings.timeout_seconds for each in webhooks):
        message = (
            "Alerts wait for a webhook, and nothing sends them. Start `clearbook run webhooks`."
        )
        problems.append(Problem(code="webhooks_stopped", message=message))
    slowest = min(reached.values())
    return Status(
        book=settings.book,
        ok=not problems,
        problems=problems,
        events_lost=bool(broken and broken.events_lost),
        logs="kafka" if settings.kafka else "database",
        entry=slowest.seq,
        head=slowest.hash,
        clock=point.clock if slowest.seq else None,
        live=live,
        open_alerts=dict(sorted(Counter(str(alert.type) for alert in standing).items())),
        readers=readers,
        webhooks=webhooks,
    )


def overdue_seconds(live_clock: datetime, settings: Settings) -> float:
    """How long ago the scheduler should have moved the clock on."""
    return max((datetime.now(UTC) - live_clock).total_seconds() - settings.tick_seconds, 0)


def _waiting(settings: Settings, late: list[Reader]) -> str:
    entries = [reader.entry for reader in late if reader.entry is not None]
    said = ["Records have waited too long."]
    if len(entries) < len(late):
        said.append("The engine is behind. Is `clearbook run engine` running?")
    if entries and settings.kafka:
        said.append(
            f"A projection is behind, so queries answer as of entry {min(entries):,}. Is "
            "`clearbook run projector` running? After an upgrade it needs time to catch up."
        )
    elif entries:
        said.append(
            "A projection is behind, as it is after an upgrade. The next query brings it up to "
            "date, and so does `clearbook run projector`."
        )
    return " ".join(said)


def _delays(
    settings: Settings, readers: list[Reader], uncommitted: Backlog, live_clock: datetime | None
) -> Iterator[Problem]:
    patience = settings.timeout_seconds
    if late := [reader for reader in readers if reader.lag_seconds > patience]:
        yield Problem(code="records_waiting", message=_waiting(settings, late))
    if uncommitted.seconds > patience:
        message = (
            f"A publisher has left a transaction open for {uncommitted.seconds:,.0f} seconds, "
            "and no event after its first can be decided. See 'A publisher's transaction is "
            "open' in the runbook."
        )
        yield Problem(code="open_transaction", message=message)
    if live_clock and (overdue := overdue_seconds(live_clock, settings)) > patience:
        message = (
            f"The book is live, and its next tick has been overdue for {overdue:,.0f} seconds, so "
            "no deadline passes. Is `clearbook run scheduler` running?"
        )
        yield Problem(code="clock_stopped", message=message)
