"""Publishes events and waits for their outcomes. On an embedded book it runs the engine itself."""

from collections.abc import Sequence

from clearbook_projections.core.projection import Connection
from clearbook_schemas.views import OutcomeView
from clearbook_schemas.views.messages import OutcomeMessage

from ..engine import Engine
from ..errors import UnavailableError
from ..projector import Projector
from ..projector.background import SideProjector
from ..storage.database import Database
from ..storage.logs.interface import BATCH_SIZE, Actors, Log
from .patience import Patience


class Submitter:
    def __init__(
        self,
        db: Database,
        connection: Connection,
        log: Log,
        next_outcome: int,
        *,
        actor: str | None = None,
        bulk: bool = False,
    ) -> None:
        """With `bulk`, an embedded book's projections may lag until `finish`."""
        self.head = 0
        self._actor, self._bulk = actor, bulk
        self._db, self._connection = db, connection
        self._log, self._next_outcome = log, next_outcome
        self._engine = None if db.settings.kafka else Engine.with_checkpoints(db.settings)
        self._beside: SideProjector | None = None

    async def submit(self, events: Sequence[bytes], actors: Actors = ()) -> list[OutcomeView]:
        """Each event's outcome on arrival, in order. By default all have this one's actor."""
        log = self._log
        if self._engine:
            await self._engine.clock_watch.look(log)
        offsets = await log.publish(events, actors or [self._actor] * len(events))
        if self._engine:
            drained = await self._engine.drain(log)
            await self._project(more_to_come=drained and self._bulk and len(events) >= BATCH_SIZE)
            if not drained:
                raise UnavailableError(f"{self._engine.held[0].message} These events are kept.")
        outcomes: dict[int | None, OutcomeView] = {}
        waiting, patience = set(offsets), Patience(self._db.settings)
        while waiting:
            before = self._next_outcome
            async for batch in log.read("outcomes", before, wait=0.2):
                for record in batch:
                    outcome = OutcomeMessage.model_validate_json(record.value).data
                    if outcome.offset in waiting:
                        waiting.remove(outcome.offset)
                        outcomes[outcome.offset] = outcome
                        self.head = outcome.head
                self._next_outcome = batch[-1].offset + 1
            patience.check(
                self._next_outcome > before,
                "No engine has answered. The events sent so far are safe in Kafka: start "
                "`clearbook run engine`, then load the file again. If one is running, "
                "`clearbook status` says what holds it up.",
            )
        return [outcomes[offset] for offset in offsets]

    async def _project(self, *, more_to_come: bool) -> None:
        if more_to_come:
            self._beside = self._beside or SideProjector(self._db)
            self._beside.nudge()
            return
        if self._beside:
            await self._beside.finish()
        await Projector(self._connection).catch_up(self._log)

    async def finish(self) -> None:
        if self._engine:
            await self._project(more_to_come=False)
            await self._engine.leave_checkpoint()

    def close(self) -> None:
        if self._beside:
            self._beside.close()
