"""One address for the API and the console, with what every response of either gets."""

import time

import structlog
from starlette.datastructures import MutableHeaders
from starlette.responses import Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ..monitoring import requests
from .api import app as api
from .auth.oidc import Provider
from .console import app as console
from .served_book import ServedBook
from .throttle import Throttle

HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
    ),
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}
# Asked for every few seconds, and of no interest unless they fail.
_POLLED = ("/healthz", "/readyz", "/metrics", "/pulse", "/static/")

logger = structlog.get_logger()


class Site:
    def __init__(self, book: ServedBook, throttle: Throttle, provider: Provider | None) -> None:
        self._state = {"book": book, "throttle": throttle, "provider": provider}
        self._api, self._console = api.create(), console.create()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        scope["state"] = dict(self._state)
        started = time.monotonic()

        async def respond(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.update(HEADERS)
                # Static files have a tag to be checked by. Nothing of the book may be kept.
                headers["Cache-Control"] = "no-cache" if "etag" in headers else "no-store"
                seconds = time.monotonic() - started
                # The route's pattern, since a path may name a member.
                route = getattr(scope.get("route"), "path", "other")
                requests.count(route, message["status"], seconds)
                _log(scope, message["status"], seconds)
            await send(message)

        await self._app(scope["path"])(scope, receive, respond)

    def _app(self, path: str) -> ASGIApp:
        if path == "/metrics":
            return Response(requests.exposition(), media_type=requests.MEDIA_TYPE)
        return self._api if path.startswith(api.PREFIXES) else self._console


def _log(scope: Scope, status: int, seconds: float) -> None:
    """Who asked for what. The query is left out, in case someone has put a secret in it."""
    if status >= 400 or not scope["path"].startswith(_POLLED):
        caller = scope["state"].get("caller")
        logger.info(
            "request",
            method=scope["method"],
            path=scope["raw_path"].decode("ascii", "backslashreplace"),
            status=status,
            token=caller.name if caller else None,
            ms=round(seconds * 1000),
        )
