"""A receiver of webhooks on loopback."""

import json
import threading
from dataclasses import dataclass
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from itertools import groupby


@dataclass
class Request:
    headers: dict
    body: bytes
    # None until it is answered.
    status: int | None = None

    @property
    def message(self):
        return json.loads(self.body)


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers.get("content-length", 0)))
        request = Request({name.lower(): value for name, value in self.headers.items()}, body)
        self.server.requests.append(request)
        if (status := self.server.answer(request)) is None:
            self.server.closing.wait()
            return
        request.status = status
        self.send_response(status)
        for name, value in (self.server.headers | {"Content-Length": "0"}).items():
            self.send_header(name, value)
        self.end_headers()

    def do_GET(self):
        self.do_POST()

    def log_message(self, *_):
        """The tests read what commands print."""


class Receiver(ThreadingHTTPServer):
    """It holds its port from the start, and refuses connections until `up`.

    `answer` gives a request's status, or None to leave it unanswered.
    """

    def __init__(self, answer=lambda _: 204, headers=None, tls=None):
        super().__init__(("127.0.0.1", 0), _Handler, bind_and_activate=False)
        self.server_bind()
        if tls:
            self.socket = tls.wrap_socket(self.socket, server_side=True)
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server_port}/private-path"
        self.answer, self.headers, self.requests = answer, headers or {}, []
        self.closing = threading.Event()
        self._thread = threading.Thread(target=self.serve_forever, args=(0.02,))

    def up(self):
        self.server_activate()
        self._thread.start()
        return self

    def taken(self):
        """The data that it has accepted, without a repeat that follows at once."""
        accepted = (each.message["data"] for each in list(self.requests) if each.status == 204)
        return [data for data, _ in groupby(accepted)]

    def __exit__(self, *_):
        self.closing.set()
        if self._thread.is_alive():
            self.shutdown()
        self.server_close()
