"""Limits how often each caller may ask, so that one runaway program cannot crowd out the rest."""

import math
import time
from collections.abc import Callable

from fastapi import Request

from clearbook_schemas.views.http import Caller

from .auth.callers import actor_of
from .problems import Refusal

# A caller that has been quiet may send the requests of so many seconds at once.
BURST_SECONDS = 5
MAX_CALLERS = 10_000


class Throttle:
    """The generic cell rate algorithm: each request is a debt of time, which time pays off."""

    def __init__(self, per_second: int, clock: Callable[[], float] = time.monotonic) -> None:
        """With a rate of zero there is no limit."""
        self.per_second = per_second
        self._clock = clock
        # When each caller's debt will be paid. The one that has been quiet longest is first.
        self._paid_off: dict[str, float] = {}

    def wait(self, caller: str) -> float:
        """The seconds until the caller may ask. If none, this counts as a request."""
        if not self.per_second:
            return 0
        now = self._clock()
        debt = max(self._paid_off.pop(caller, now) - now, 0)
        wait = max(debt + 1 / self.per_second - BURST_SECONDS, 0)
        self._paid_off[caller] = now + debt + (0 if wait else 1 / self.per_second)
        if len(self._paid_off) > MAX_CALLERS:
            del self._paid_off[next(iter(self._paid_off))]
        return wait


def admit(request: Request, caller: Caller | None) -> None:
    """One who is not known is counted by address, and so takes nothing from those who are."""
    throttle: Throttle = request.state.throttle
    if caller:
        request.state.caller = caller
    address = request.client.host if request.client else ""
    if seconds := math.ceil(throttle.wait(actor_of(caller) if caller else address)):
        refusal = Refusal(
            429,
            f"More than {throttle.per_second:,} requests a second. Nothing was done: try again in "
            f"{seconds} s, and send events in batches.",
        )
        refusal.headers = {"Retry-After": str(seconds)}
        raise refusal
