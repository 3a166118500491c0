"""Keeps a fault in a rule from stopping the book, and from leaving anything in it.

A rule that has raised may have changed the book in any way, so that book is never used again. The
first time, the engine reads it back from the journal. That can take minutes, so for a while
afterwards each batch is first tried on a copy of the process, where a fault costs only the copy.
"""

import logging
import time
import traceback
from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from clearbook_rulebook import ledger
from clearbook_rulebook.ledger import duties
from clearbook_rulebook.ledger.duties import Duty, Oversight
from clearbook_schemas.journal import JournalError

from ..errors import ClearbookError
from ..monitoring import metrics
from ..storage.logs.interface import Output, Record
from . import forked
from .decider import Decider
from .faults import Faults

# Of the machine or the installation. Another engine may decide the event, so it is not refused.
NOT_A_RULES_FAULT = (MemoryError, OSError, ImportError, SystemError, ClearbookError, JournalError)

# Batches are tried first for so long after a fault, and for so many times as long as the book took
# to read back. So whatever is published, reading back takes a hundredth of the time at most.
WARY_SECONDS = 3600
WARY_PER_READING = 100

logger = logging.getLogger(__name__)


class Fault(NamedTuple):
    offset: int
    duty: Duty | None  # None for the event itself
    # The error's own text may hold another member's figures, so only the log gets the trace.
    cause: str
    trace: str


class Containment:
    def __init__(self) -> None:
        self._faults = Faults(Oversight(retrying=True))
        self._wary_seconds, self._wary_until = float(WARY_SECONDS), 0.0
        self._logged: set[str] = set()

    def be_wary(self, reading_seconds: float = 0) -> None:
        self._wary_seconds = max(self._wary_seconds, reading_seconds * WARY_PER_READING)
        self._wary_until = time.monotonic() + self._wary_seconds

    def is_wary(self, decider: Decider) -> bool:
        return time.monotonic() < self._wary_until or bool(duties.stuck(decider.book))

    def decide(
        self, decider: Decider, records: Sequence[Record], answered: int = 0
    ) -> Output | None:
        """None if a fault has spoiled the decider. Call again with one read from the journal."""
        output = Output(answered)
        while records:
            wary = self.is_wary(decider)
            fault = self._try_on_a_copy(decider, records, answered) if wary else None
            sound = [record for record in records if not fault or record.offset < fault.offset]
            decided = self._attempt(decider, sound, answered)
            if isinstance(decided, Fault):
                self._note(decided)
                return None
            output.extend(decided)
            if fault:
                self._note(fault)
            records = records[len(sound) :]
        self._faults.causes.clear()
        return output

    def _attempt(
        self, decider: Decider, records: Sequence[Record], answered: int
    ) -> Output | Fault:
        faults = self._faults
        try:
            return decider.decide(records, answered, faults)
        except NOT_A_RULES_FAULT:
            raise
        except Exception as error:
            # If even setting it aside fails, nothing can be trusted.
            if faults.is_known():
                raise
            return Fault(
                faults.offset, faults.oversight.doing, _cause(error), traceback.format_exc()
            )

    def _try_on_a_copy(
        self, decider: Decider, records: Sequence[Record], answered: int
    ) -> Fault | None:
        def first_fault() -> Fault | None:
            # One at a time, since a batch is read, decided and written in strides.
            attempts = (self._attempt(decider, [record], answered) for record in records)
            return next((each for each in attempts if isinstance(each, Fault)), None)

        try:
            return forked.result_of(first_fault)
        except forked.NoCopyError as error:
            logger.warning("A batch is decided without a trial, since %s.", error)
            return None

    def _note(self, fault: Fault) -> None:
        self._faults.note(fault.offset, fault.duty, fault.cause)
        self.be_wary()
        metrics.RULE_FAULTS.labels("deadline" if fault.duty else "event").inc()
        if fault.cause not in self._logged:
            self._logged.add(fault.cause)
            logger.error("A rule has failed at offset %d:\n%s", fault.offset, fault.trace)


def restore(decider: Decider, records: Sequence[Record]) -> None:
    """Where a cut-off got stuck, the book passes through the state that it should have measured.

    An engine starts from a checkpoint before that, so its own rules are the ones that measure.
    """
    for record in records:
        if (entry := decider.restore(record.value)).kind == "deadline.stuck":
            for duty, alert in duties.stuck(decider.book).items():
                if alert.entry == entry.seq and (step := duties.cut_off(duty)):
                    # If it still fails, its alert stands.
                    with suppress(forked.NoCopyError):
                        measure = partial(ledger.measure, decider.book, step)
                        decider.measured[duty] = forked.result_of(measure)


def _cause(error: Exception) -> str:
    """Such as `KeyError in clearbook_rulebook.margin.daily, line 52`."""
    places = [
        (frame.f_globals.get("__name__", ""), line)
        for frame, line in traceback.walk_tb(error.__traceback__)
    ]
    module, line = [place for place in places if place[0].startswith("clearbook")][-1]
    return f"{type(error).__name__} in {module}, line {line}"
