"""Turns the business into a file of events, an embedded book, or a book on Kafka."""

import asyncio
from datetime import UTC, datetime
from pathlib import Path

from clearbook.engine import Engine
from clearbook.engine.decider import Decider
from clearbook.gateway import open_gateway
from clearbook.projector import Projector
from clearbook.settings import Settings
from clearbook.storage.logs.interface import Record
from clearbook_rulebook.book import Book

from .business import Business, Shape


def write_events(shape: Shape, path: Path) -> int:
    """With a book in memory only. Returns how many transactions are open at the end."""
    decider, now = Decider("bench"), datetime.now(UTC)
    with path.open("wb") as file:
        for batch in Business(shape, lambda: decider.book).batches():
            file.writelines(event + b"\n" for event in batch)
            records = [Record(n, raw, now) for n, raw in enumerate(batch, decider.next_event)]
            statuses = decider.decide(records).statuses
            assert statuses == {"accepted": len(batch)}, statuses
    return _checked(decider.book, shape)


def build_embedded(shape: Shape, settings: Settings, path: Path) -> int:
    """The business follows the book's own engine, so that each event is decided only once."""

    async def build() -> int:
        async with open_gateway(settings) as gateway:
            engine, log = Engine.with_checkpoints(settings), await gateway.log()
            projector = Projector(gateway.connection)
            with path.open("wb") as file:
                for batch in Business(shape, lambda: engine.decider.book).batches():
                    file.writelines(event + b"\n" for event in batch)
                    await log.publish(batch)
                    await engine.drain(log)
                    await projector.catch_up(log)
            await engine.leave_checkpoint()
            # A book that has lived through its days has had the time for this.
            await gateway.connection.execute("VACUUM ANALYZE")
            return _checked(engine.decider.book, shape)

    return asyncio.run(build())


def _checked(book: Book, shape: Shape) -> int:
    assert book.last_close == shape.day(shape.days), f"closed only up to {book.last_close}"
    assert not any(member.penalties for member in book.members.values()), "a member paid late"
    return len(book.transactions)
