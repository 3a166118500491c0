"""Turns the business into files of events and an embedded book."""

import asyncio
from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

from clearbook.engine import Engine, past
from clearbook.engine.decider import Decider
from clearbook.gateway import open_gateway
from clearbook.projector import Projector
from clearbook.settings import Settings
from clearbook.storage.logs.interface import Record
from clearbook_rulebook.book import Book

from .business import Business, Shape


def write_events(shape: Shape, path: Path) -> None:
    """With a book in memory only."""
    decider = Decider("bench")
    _decide(decider, Business(shape, lambda: decider.book).batches(shape.days), path)
    _check(decider.book, shape)


def build_embedded(shape: Shape, settings: Settings, history: Path, later: list[Path]) -> int:
    """Books all but the last days, which go into the files `later`, one each.

    The business follows the book's own engine, so that each event is decided only once. Returns
    how many transactions are open after the last day.
    """
    booked = shape.days - len(later)

    async def build() -> int:
        async with open_gateway(settings) as gateway:
            engine, log = Engine.with_checkpoints(settings), await gateway.log()
            projector, copy = Projector(gateway.connection), None
            business = Business(shape, lambda: (copy or engine.decider).book)
            with history.open("wb") as file:
                for batch in business.batches(booked):
                    file.writelines(event + b"\n" for event in batch)
                    await log.publish(batch)
                    await engine.drain(log)
                    await projector.catch_up(log)
            await engine.leave_checkpoint()
            copy = (await past.book_at(settings, log, engine.decider.book.seq)).decider
            for number, path in enumerate(later, booked + 1):
                _decide(copy, business.batches_of(shape.day(number)), path)
            _check(copy.book, shape)
            return len(copy.book.transactions)

    return asyncio.run(build())


def _decide(decider: Decider, batches: Iterable[list[bytes]], path: Path) -> None:
    now = datetime.now(UTC)
    with path.open("wb") as file:
        for batch in batches:
            file.writelines(event + b"\n" for event in batch)
            records = [Record(n, raw, now) for n, raw in enumerate(batch, decider.next_event)]
            statuses = decider.decide(records).statuses
            assert statuses == {"accepted": len(batch)}, statuses


def _check(book: Book, shape: Shape) -> None:
    assert book.last_close == shape.day(shape.days), f"closed only up to {book.last_close}"
    assert not any(member.penalties for member in book.members.values()), "a member paid late"
