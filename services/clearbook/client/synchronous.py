"""The client for code that blocks."""

import time
from collections.abc import Callable, Iterator
from contextlib import closing
from typing import Concatenate, ParamSpec, Self, TypeVar

import httpx2
from tenacity import Retrying, stop_never

from clearbook_schemas.views.http import Page, Row

from . import calls, transport
from .transport import Call

P = ParamSpec("P")
T = TypeVar("T")


def _once(build: Callable[P, Call[T]]) -> Callable[Concatenate["Client", P], T]:
    def method(client: "Client", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return client._fetch(build(*args, **kwargs))

    method.__doc__ = build.__doc__
    return method


def _paged(
    build: Callable[P, Call[Page[Row]]],
) -> Callable[Concatenate["Client", P], Iterator[Row]]:
    def method(client: "Client", /, *args: P.args, **kwargs: P.kwargs) -> Iterator[Row]:
        call = build(*args, **kwargs)
        while True:
            page = client._fetch(call)
            yield from page.items
            if page.next is None:
                return
            call = call.given(cursor=page.next)

    method.__doc__ = build.__doc__
    return method


def _streamed(
    build: Callable[P, Call[T]],
) -> Callable[Concatenate["Client", P], Iterator[T]]:
    def method(client: "Client", /, *args: P.args, **kwargs: P.kwargs) -> Iterator[T]:
        call = build(*args, **kwargs)
        for_ever = client._retrying.copy(stop=stop_never)
        while True:
            with closing(for_ever(client._send, call, stream=True)) as response:
                try:
                    for event in httpx2.EventSource(response):
                        yield call.parse(event.data.encode())
                        call = call.given(after=event.id)
                except transport.BREAKS as error:
                    transport.logger.warning("The stream broke off: %r", error)
            time.sleep(transport.RECONNECT_SECONDS)

    method.__doc__ = build.__doc__
    return method


class Client:
    """A call that finds no server, or gets 429 or 502 to 504, is tried for `patience` seconds."""

    def __init__(self, url: str, token: str, *, patience: float = 30) -> None:
        self._http = httpx2.Client(
            base_url=url, headers={"Authorization": f"Bearer {token}"}, timeout=transport.TIMEOUT
        )
        self._retrying = transport.retrying(Retrying, patience)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def _send(self, call: Call[T], *, stream: bool = False) -> httpx2.Response:
        response = self._http.send(call.request(self._http), stream=stream)
        if not response.is_success:
            raise transport.refusal(response, response.read())
        return response

    def _fetch(self, call: Call[T]) -> T:
        return call.parse(self._retrying.copy()(self._send, call).content)

    me = _once(calls.me)
    submit = _once(calls.submit)
    submit_batch = _once(calls.submit_batch)
    outcome = _once(calls.outcome)
    controls = _once(calls.controls)
    approvals = _paged(calls.approvals)
    answer = _once(calls.answer)
    members = _paged(calls.members)
    state = _once(calls.state)
    positions = _paged(calls.positions)
    close_outs = _paged(calls.close_outs)
    unmatched = _paged(calls.unmatched)
    lineage = _once(calls.lineage)
    trade = _once(calls.trade)
    today = _once(calls.today)
    alerts = _paged(calls.alerts)
    open_alerts = _paged(calls.open_alerts)
    acknowledge = _once(calls.acknowledge)
    subscribe = _streamed(calls.subscribe)
    subscribe_with_growth = _streamed(calls.subscribe_with_growth)
    journal = _paged(calls.journal)
    entry = _once(calls.entry)
    explain = _once(calls.explain)
    diff = _once(calls.diff)
    headroom = _paged(calls.headroom)
    what_if = _once(calls.what_if)
    head = _once(calls.head)
    signed_head = _once(calls.signed_head)
    evidence = _once(calls.evidence)
    consistency = _once(calls.consistency)
    report = _once(calls.report)
