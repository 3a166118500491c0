"""Delivers each subscription's alerts in order, at least once.

A book has one active sender, which holds a lock in the database. Each subscription has a task of
its own, and none uses the database while it waits for its receiver.
"""

import asyncio
import random
import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import AsyncExitStack
from datetime import datetime, timedelta

import structlog

from clearbook_projections.views.history import alerts
from clearbook_projections.views.history.alerts import Place
from clearbook_schemas.views import AlertView
from clearbook_schemas.views.alerts import GrowthNotice
from clearbook_schemas.views.messages import news_message

from ..gateway import Gateway
from ..monitoring import webhooks as metrics
from ..storage.database import Database
from . import requests, subscriptions
from .subscriptions import Subscription

POLL_SECONDS = 0.5
# How often a subscription for which nothing waits is noted as up to date.
LEVEL_SECONDS = 2
FIRST_PAUSE_SECONDS, LONGEST_PAUSE_SECONDS = 0.5, 300
BATCH = 200

News = Sequence[tuple[Place, AlertView | GrowthNotice]]

logger = structlog.get_logger()


async def run(db: Database, ready: Callable[[], None] = lambda: None) -> None:
    """Until it is cancelled, or loses the database and with it the lock."""
    async with db.connect() as connection, AsyncExitStack() as resources:
        await subscriptions.prepare(connection, db.settings)
        ready()
        while not await subscriptions.become_sender(connection):
            await asyncio.sleep(POLL_SECONDS)
        await _Sender(Gateway(db, connection, resources)).run()


def pause_after(failures: int, retry_after: int = 0) -> float:
    """Seconds. The jitter keeps a receiver's subscriptions from coming back all at once."""
    doubled = min(FIRST_PAUSE_SECONDS * 2.0 ** min(failures - 1, 20), LONGEST_PAUSE_SECONDS)
    return max(doubled * random.uniform(0.8, 1), min(retry_after, LONGEST_PAUSE_SECONDS))


class _Sender:
    def __init__(self, gateway: Gateway) -> None:
        self._gateway, self._connection = gateway, gateway.connection
        self._settings = gateway.settings
        # All work goes through the connection that holds the lock, so none outlasts the lock.
        self._turn = asyncio.Lock()
        self._tasks: dict[int, asyncio.Task[None]] = {}
        self._urls: dict[int, str] = {}

    async def run(self) -> None:
        try:
            while True:
                async with self._turn:
                    await self._look()
                if self._tasks:
                    await asyncio.wait(
                        self._tasks.values(),
                        timeout=POLL_SECONDS,
                        return_when=asyncio.FIRST_COMPLETED,
                    )
                else:
                    await asyncio.sleep(POLL_SECONDS)
        finally:
            metrics.show_lags({})
            for task in self._tasks.values():
                task.cancel()
            await asyncio.gather(*self._tasks.values(), return_exceptions=True)

    async def _look(self) -> None:
        """Starts a task for each subscription that has none, and for which something waits."""
        for number in [number for number, task in self._tasks.items() if task.done()]:
            self._tasks.pop(number).result()
        every = await subscriptions.every(self._connection)
        self._urls = {one.number: one.url for one in every}
        # One that is busy and has no task here awaits the end of an earlier sender's request.
        if idle := [one for one in every if one.number not in self._tasks and not one.busy]:
            async with self._gateway.reading() as point:
                read_at = await self._connection.fetchval("SELECT now()")
                found = [
                    await alerts.news(self._connection, point, one.interest, one.delivered, BATCH)
                    for one in idle
                ]
            for one, news in zip(idle, found, strict=True):
                if news:
                    work = self._deliver_all(one, news, read_at)
                    self._tasks[one.number] = asyncio.create_task(work)
                elif one.seconds_since_level > LEVEL_SECONDS:
                    await self._advance(one, Place.end_of(point.seq), read_at)
        metrics.show_lags(
            {
                one.number: one.seconds_since_level if one.busy or one.number in self._tasks else 0
                for one in every
            }
        )

    async def _deliver_all(self, to: Subscription, news: News, read_at: datetime) -> None:
        for count, (place, item) in enumerate(news, 1):
            if not await self._deliver(to, item):
                return
            async with self._turn:
                await self._advance(to, place, read_at if count == len(news) < BATCH else None)

    async def _deliver(self, to: Subscription, item: AlertView | GrowthNotice) -> bool:
        """However long it takes. False if the subscription has been removed."""
        book, seconds = self._settings.book, self._settings.webhook_timeout_seconds
        message_id, body = f"{book}_{item.id}", news_message(book, item)
        failures: Counter[str] = Counter()
        while begun := await self._begin(to, timedelta(seconds=seconds + 1)):
            url, secrets = begun
            fault = await requests.post(url, secrets, message_id, body, seconds)
            if fault is None:
                return True
            metrics.FAILURES.labels(to.number).inc()
            logger.warning(
                "a webhook was not delivered", webhook=to.name, id=item.id, cause=fault.cause
            )
            async with self._turn:
                await self._connection.execute(
                    "UPDATE webhooks SET last_fault = $2, busy_until = NULL WHERE number = $1",
                    to.number,
                    fault.cause,
                )
            failures[url] += 1
            await self._pause(to, url, pause_after(failures[url], fault.retry_after))
        return False

    async def _pause(self, to: Subscription, url: str, seconds: float) -> None:
        """It is cut short if the subscription is moved or removed."""
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            await asyncio.sleep(min(left, POLL_SECONDS))
            if self._urls.get(to.number) != url:
                return

    async def _begin(self, to: Subscription, lasts: timedelta) -> tuple[str, list[str]] | None:
        """The address and the secrets of this moment. It fails if the lock has been lost."""
        async with self._turn:
            row = await self._connection.fetchrow(
                "UPDATE webhooks SET busy_until = now() + $2 WHERE number = $1 "
                "RETURNING url, secret, CASE WHEN old_secret_until > now() THEN old_secret END",
                to.number,
                lasts,
            )
        if row is None:
            return None
        url, *secrets = row
        return url, [secret for secret in secrets if secret]

    async def _advance(self, of: Subscription, place: Place, level_at: datetime | None) -> None:
        # Projections that are being built again may be behind what has been delivered.
        await self._connection.execute(
            "UPDATE webhooks SET seq = $2, place = $3, level_at = coalesce($4, level_at), "
            "busy_until = NULL, last_fault = NULL WHERE number = $1",
            of.number,
            *max(place, of.delivered),
            level_at,
        )
