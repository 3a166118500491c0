"""The house's day, for the API and the console."""

from clearbook_projections.core.point import Point
from clearbook_schemas.views.http import Caller
from clearbook_schemas.views.today import Today

from .. import today as day
from .served_book import ServedBook


async def today(book: ServedBook, caller: Caller, most: int) -> tuple[Today, Point]:
    problems = await day.health(book.gateway())
    async with book.present(caller) as (reader, in_memory):
        found = await day.build(reader.connection, reader.point, in_memory, most)
    return found.model_copy(update={"problems": problems}), reader.point
