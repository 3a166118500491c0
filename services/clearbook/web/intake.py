"""Submits the events of all requests. Those that arrive together share one commit."""

import asyncio
from collections.abc import Sequence
from contextlib import AsyncExitStack
from dataclasses import dataclass

import structlog

from clearbook_schemas import strict_json
from clearbook_schemas.events.reading import Valid, read_event
from clearbook_schemas.views import OutcomeView
from clearbook_schemas.views.http import MAX_BATCH_EVENTS, Caller

from ..errors import UnavailableError
from ..gateway import Gateway
from ..gateway.submitter import Submitter
from ..storage.database import Database
from ..storage.logs.tables import TableLog
from .auth.callers import actor_of
from .problems import Refusal

MAX_WAITING_REQUESTS = 256

logger = structlog.get_logger()


@dataclass(frozen=True, slots=True)
class _Request:
    events: Sequence[bytes]
    actor: str
    answer: "asyncio.Future[list[OutcomeView]]"


class Intake:
    """`run` does the work, so a caller that hangs up cannot interrupt a commit."""

    def __init__(self, db: Database) -> None:
        self._db = db
        self._waiting: asyncio.Queue[_Request] = asyncio.Queue(MAX_WAITING_REQUESTS)
        self._resources = AsyncExitStack()
        self._gateway: Gateway | None = None
        self._submitter: Submitter | None = None

    async def submit(self, events: Sequence[bytes], caller: Caller) -> list[OutcomeView]:
        """As the caller, if its role allows. Once it returns, queries see the events."""
        if caller.role == "publisher":
            await asyncio.to_thread(_require_allowed, caller, events)
        elif caller.role != "operator":
            raise Refusal(
                403,
                f"The role {caller.role} changes nothing. Events need an operator or a publisher.",
            )
        if not events:
            return []
        if self._waiting.full():
            raise Refusal(503, "Too many requests are waiting. Nothing was submitted: try again.")
        request = _Request(events, actor_of(caller), asyncio.get_running_loop().create_future())
        self._waiting.put_nowait(request)
        seconds = self._db.settings.timeout_seconds
        await asyncio.wait([request.answer], timeout=seconds)
        if request.answer.cancel():
            raise Refusal(
                503,
                f"No outcome came within {seconds:g} seconds, though one may yet. Send the same "
                "events again: a repeat is answered as a duplicate.",
            )
        return request.answer.result()

    async def run(self) -> None:
        async with self._resources:
            while True:
                requests = [await self._waiting.get()]
                while (
                    not self._waiting.empty()
                    and sum(len(request.events) for request in requests) < MAX_BATCH_EVENTS
                ):
                    requests.append(self._waiting.get_nowait())
                if wanted := [request for request in requests if not request.answer.done()]:
                    await self._answer(wanted)

    async def _answer(self, requests: list[_Request]) -> None:
        try:
            outcomes = iter(await self._decide(requests))
        except Exception as error:
            # Whatever it was, it is no fault of the events: a bad one has an outcome.
            logger.exception("events could not be submitted")
            await self._resources.aclose()
            self._gateway = self._submitter = None
            for request in requests:
                if not request.answer.done():
                    request.answer.set_exception(UnavailableError(str(error)))
            return
        for request in requests:
            own = [next(outcomes) for _ in request.events]
            if not request.answer.done():
                request.answer.set_result(own)

    async def _decide(self, requests: list[_Request]) -> list[OutcomeView]:
        events = [event for request in requests for event in request.events]
        actors = [request.actor for request in requests for _ in request.events]
        if self._gateway is None:
            connection = await self._resources.enter_async_context(self._db.connect())
            self._gateway = Gateway(self._db, connection, self._resources)
        log = await self._gateway.log()
        if not isinstance(log, TableLog):
            async with self._gateway.submitting() as submitter:
                return await submitter.submit(events, actors)
        # The engine stays in memory, but the turn is given back, so that `load` works beside it.
        async with log.turn("submit"):
            if self._submitter is None:
                self._submitter = Submitter(
                    self._gateway.db, self._gateway.connection, log, await log.end("outcomes")
                )
            return await self._submitter.submit(events, actors)


def _require_allowed(caller: Caller, events: Sequence[bytes]) -> None:
    """Reads as the engine does, so that the two cannot see different sources in one event."""
    for number, raw in enumerate(events, 1):
        refused = f"Nothing was submitted: event {number}"
        try:
            event = strict_json.loads(raw.decode("utf-8-sig"))
        except ValueError as error:
            raise Refusal(400, f"{refused} is not valid JSON in UTF-8: {error}.") from None
        if not isinstance(event, dict):
            raise Refusal(400, f"{refused} is not a JSON object.")
        if event.get("source") != caller.source:
            raise Refusal(
                403,
                f"{refused} must have this token's source, {caller.source}, but it has "
                f"{_given(event.get('source'))}.",
            )
        if event.get("type") not in caller.types:
            types = ", ".join(caller.types)
            raise Refusal(
                403,
                f"{refused} must have one of this token's types ({types}), but it has "
                f"{_given(event.get('type'))}.",
            )
        # A correction names the source of the event that it undoes.
        if "data_base64" in event and isinstance(read := read_event(raw), Valid):
            data: object = read.event.data.model_dump()
        else:
            data = event.get("data")
        if isinstance(data, dict) and data.get("source") not in (None, caller.source):
            raise Refusal(
                403,
                f"{refused} refers to an event of another source. This token may refer only to "
                f"events of {caller.source}.",
            )


def _given(attribute: object) -> str:
    return "none" if attribute is None else f"{attribute!r:.100}"
