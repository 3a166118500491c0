"""The house's day, for the API and the console."""

from clearbook_projections.core.point import Point
from clearbook_schemas.views.http import Caller
from clearbook_schemas.views.today import Today

from .. import today as day
from ..loading.destinations import replayed
from .served_book import ServedBook


async def today(book: ServedBook, caller: Caller, most: int) -> tuple[Today, Point]:
    problems = await day.health(book.gateway())
    async with book.long_work(), book.gateway() as gateway:
        in_memory = (await replayed(gateway)).book
    async with book.reading(caller) as reader:
        found = await day.build(reader.connection, reader.point, in_memory, most)
    return found.model_copy(update={"problems": problems}), reader.point
