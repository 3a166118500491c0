"""The API's routes as one application."""

import asyncio
from functools import cache, partial

from fastapi import Depends, FastAPI
from fastapi.responses import JSONResponse

from .. import problems
from ..parameters import refuse_repeated
from . import openapi
from .guards import Anyone
from .routes import alerts, approvals, day, disputes, events, evidence, health, queries, reports

PREFIXES = ("/v1/", "/healthz", "/readyz")


def create() -> FastAPI:
    app = FastAPI(
        title="Clearbook",
        version="1",
        description="The position ledger of a clearing house. Amounts are decimal strings.",
        # FastAPI's own pages would need no token, and load their scripts from a CDN.
        openapi_url=None,
        redirect_slashes=False,
        dependencies=[Depends(refuse_repeated)],
        generate_unique_id_function=lambda route: route.name,
    )
    for module in (events, queries, day, alerts, approvals, disputes, evidence, reports, health):
        app.include_router(module.router)

    @app.get("/v1/openapi.json", tags=["Queries"])
    async def description(caller: Anyone) -> JSONResponse:
        """Gives the description of this API in OpenAPI."""
        # It takes seconds to make, so neither a start nor other requests wait for it.
        return JSONResponse(await asyncio.to_thread(app.openapi))

    app.openapi = cache(partial(openapi.document, app))  # type: ignore[method-assign]
    problems.install(app, problems.as_json)
    return app
