"""`/healthz`, `/readyz` and `/metrics`, served from a thread so that a stuck service answers."""

import asyncio
import threading
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest

from ..errors import ClearbookError
from . import metrics

STUCK_SECONDS = 60


class Health:
    """Alive while the event loop turns. A lost server only makes it unready: no restart helps."""

    def __init__(self, roles: Iterable[str]) -> None:
        self._beat = time.monotonic()
        self._ready: dict[str, bool] = {}
        for role in roles:
            self.set_ready(role, False)
            metrics.RESTARTS.labels(role)

    def set_ready(self, role: str, ready: bool) -> None:
        self._ready[role] = ready
        metrics.READY.labels(role).set(ready)

    async def beat(self) -> None:
        while True:
            self._beat = time.monotonic()
            await asyncio.sleep(1)

    def answer(self, path: str) -> tuple[HTTPStatus, bytes]:
        if path == "/metrics":
            return HTTPStatus.OK, generate_latest()
        if path not in ("/healthz", "/readyz"):
            return HTTPStatus.NOT_FOUND, b"There are /healthz, /readyz and /metrics.\n"
        if time.monotonic() - self._beat > STUCK_SECONDS:
            return HTTPStatus.SERVICE_UNAVAILABLE, b"stuck\n"
        unready = [role for role, ready in self._ready.items() if not ready]
        if unready and path == "/readyz":
            return HTTPStatus.SERVICE_UNAVAILABLE, f"not ready: {', '.join(unready)}\n".encode()
        return HTTPStatus.OK, b"ok\n"


@contextmanager
def serving(health: Health, host: str, port: int) -> Iterator[None]:
    class Handler(BaseHTTPRequestHandler):
        timeout = 10

        def do_GET(self) -> None:
            status, body = health.answer(self.path.partition("?")[0])
            self.send_response(status)
            self.send_header("Content-Type", CONTENT_TYPE_PLAIN_0_0_4)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_: object) -> None:
            """Probes would drown the log."""

    try:
        server = ThreadingHTTPServer((host, port), Handler)
    except OSError as error:
        raise ClearbookError(
            f"Probes and metrics cannot be served on {host}:{port}: {error}. Give each service on "
            "a host its own CLEARBOOK_MONITOR_PORT."
        ) from error
    with server:
        threading.Thread(target=server.serve_forever, args=(0.1,), daemon=True).start()
        try:
            yield
        finally:
            server.shutdown()
