"""Probes. They need no token, and tell nothing of the book."""

import asyncio
from typing import Literal

from fastapi import APIRouter

from clearbook_schemas.views import View

from ...served_book import Book

READY_SECONDS = 3

router = APIRouter(tags=["Health"])


class Health(View):
    status: Literal["ok"] = "ok"


@router.get("/healthz")
async def healthz() -> Health:
    """Answers 200 while the process runs."""
    return Health()


@router.get("/readyz")
async def readyz(book: Book) -> Health:
    """Answers 200 while the server can answer queries, and 503 otherwise."""
    async with asyncio.timeout(READY_SECONDS):
        await book.head()
    return Health()
