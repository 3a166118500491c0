"""The console's pages as one application."""

from dataclasses import dataclass
from typing import ClassVar

from fastapi import Depends, FastAPI, Request, Response
from fastapi.responses import PlainTextResponse
from fastapi.staticfiles import StaticFiles

from clearbook_schemas.views.http import Problem

from .. import problems
from ..parameters import refuse_repeated
from ..served_book import Book
from . import links, signing_in
from .pages import (
    alerts,
    approvals,
    events,
    journal,
    lineage,
    member,
    overview,
    reports,
    today,
    trade,
    upload,
    what_if,
)
from .rendering import render


@dataclass(frozen=True, slots=True)
class Failure:
    template: ClassVar[str] = "failure.html"
    problem: Problem


def _failure(request: Request, problem: Problem) -> Response:
    if problem.status == 401:
        return render(request, signing_in.page(request, links.here(request)), status=401)
    return render(request, Failure(problem), status=problem.status)


def create() -> FastAPI:
    app = FastAPI(
        openapi_url=None,
        redirect_slashes=False,
        dependencies=[Depends(signing_in.require_own_origin), Depends(refuse_repeated)],
    )
    for module in (
        signing_in,
        today,
        events,
        upload,
        trade,
        overview,
        member,
        alerts,
        approvals,
        journal,
        lineage,
        reports,
        what_if,
    ):
        app.include_router(module.router)

    # Polled, since a stream for each open tab would use up the browser's six connections.
    @app.get("/pulse")
    async def pulse(user: signing_in.User, book: Book) -> Response:
        return PlainTextResponse(str(await book.head()))

    app.mount("/static", StaticFiles(packages=[("clearbook.web.console", "static")]))
    problems.install(app, _failure)
    return app
