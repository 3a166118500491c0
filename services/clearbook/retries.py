"""Retries with backoff: for a while in a command, for ever in a service."""

import time
from collections.abc import Awaitable, Callable
from typing import TypeVar

from tenacity import (
    AsyncRetrying,
    RetryCallState,
    retry_if_exception,
    retry_if_exception_type,
    stop_before_delay,
    wait_exponential_jitter,
)

from .errors import UnavailableError

T = TypeVar("T")

# A service that has run this long was well, and its next fault is a first one.
WELL_SECONDS = 15

_BACKOFF = wait_exponential_jitter(multiplier=0.1, max=5, jitter=0.2)


async def _awaited(attempt: Callable[[], Awaitable[T]]) -> T:
    """Tenacity would take a lambda's coroutine for its result, and never run it."""
    return await attempt()


async def patiently(attempt: Callable[[], Awaitable[T]], seconds: float) -> T:
    retrying = AsyncRetrying(
        retry=retry_if_exception(
            lambda error: isinstance(error, UnavailableError) and not error.waited_for
        ),
        wait=_BACKOFF,
        stop=stop_before_delay(seconds),
        reraise=True,
    )
    try:
        return await retrying(_awaited, attempt)
    except UnavailableError as error:
        error.waited_for = True
        raise


async def for_ever(
    attempt: Callable[[], Awaitable[None]],
    passing: tuple[type[BaseException], ...],
    report: Callable[[BaseException | None], None],
) -> None:
    began, faults = time.monotonic(), 0

    def before(_: RetryCallState) -> None:
        nonlocal began
        began = time.monotonic()

    def wait(state: RetryCallState) -> float:
        nonlocal faults
        faults = 1 if time.monotonic() - began > WELL_SECONDS else faults + 1
        state.attempt_number = faults
        return _BACKOFF(state)

    def before_sleep(state: RetryCallState) -> None:
        report(state.outcome.exception() if state.outcome else None)

    await AsyncRetrying(
        retry=retry_if_exception_type(passing), before=before, wait=wait, before_sleep=before_sleep
    )(_awaited, attempt)
