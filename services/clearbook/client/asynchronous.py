"""The client for code that uses asyncio."""

import asyncio
from collections.abc import AsyncIterator, Callable, Coroutine
from contextlib import aclosing
from typing import Any, Concatenate, ParamSpec, Self, TypeVar

import httpx2
from tenacity import AsyncRetrying, stop_never

from clearbook_schemas.views.http import Page, Row

from . import calls, transport
from .transport import Call

P = ParamSpec("P")
T = TypeVar("T")


def _once(
    build: Callable[P, Call[T]],
) -> Callable[Concatenate["AsyncClient", P], Coroutine[Any, Any, T]]:
    async def method(client: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs) -> T:
        return await client._fetch(build(*args, **kwargs))

    method.__doc__ = build.__doc__
    return method


def _paged(
    build: Callable[P, Call[Page[Row]]],
) -> Callable[Concatenate["AsyncClient", P], AsyncIterator[Row]]:
    async def method(
        client: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs
    ) -> AsyncIterator[Row]:
        call = build(*args, **kwargs)
        while True:
            page = await client._fetch(call)
            for row in page.items:
                yield row
            if page.next is None:
                return
            call = call.given(cursor=page.next)

    method.__doc__ = build.__doc__
    return method


def _streamed(
    build: Callable[P, Call[T]],
) -> Callable[Concatenate["AsyncClient", P], AsyncIterator[T]]:
    async def method(
        client: "AsyncClient", /, *args: P.args, **kwargs: P.kwargs
    ) -> AsyncIterator[T]:
        call = build(*args, **kwargs)
        for_ever = client._retrying.copy(stop=stop_never)
        while True:
            response: httpx2.Response = await for_ever(client._send, call, stream=True)
            async with aclosing(response):
                try:
                    async for event in httpx2.EventSource(response):
                        yield call.parse(event.data.encode())
                        call = call.given(after=event.id)
                except transport.BREAKS as error:
                    transport.logger.warning("The stream broke off: %r", error)
            await asyncio.sleep(transport.RECONNECT_SECONDS)

    method.__doc__ = build.__doc__
    return method


class AsyncClient:
    """A call that finds no server, or gets 429 or 502 to 504, is tried for `patience` seconds."""

    def __init__(self, url: str, token: str, *, patience: float = 30) -> None:
        self._http = httpx2.AsyncClient(
            base_url=url, headers={"Authorization": f"Bearer {token}"}, timeout=transport.TIMEOUT
        )
        self._retrying = transport.retrying(AsyncRetrying, patience)

    async def __aenter__(self) -> Self:
        return self

    async def __aexit__(self, *_: object) -> None:
        await self.close()

    async def close(self) -> None:
        await self._http.aclose()

    async def _send(self, call: Call[T], *, stream: bool = False) -> httpx2.Response:
        response = await self._http.send(call.request(self._http), stream=stream)
        if not response.is_success:
            raise transport.refusal(response, await response.aread())
        return response

    async def _fetch(self, call: Call[T]) -> T:
        response: httpx2.Response = await self._retrying.copy()(self._send, call)
        return call.parse(response.content)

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
