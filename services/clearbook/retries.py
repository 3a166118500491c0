"""Retries with backoff: for a while in a command, for ever in a service."""

from collections.abc import Awaitable, Callable
from typing import TypeVar

from tenacity import (
    AsyncRetrying,
    RetryCallState,
    retry_if_exception_type,
    stop_before_delay,
    wait_exponential_jitter,
)

from .errors import UnavailableError

T = TypeVar("T")

_BACKOFF = wait_exponential_jitter(multiplier=0.1, max=5, jitter=0.2)


async def patiently(attempt: Callable[[], Awaitable[T]], seconds: float) -> T:
    retrying = AsyncRetrying(
        retry=retry_if_exception_type(UnavailableError),
        wait=_BACKOFF,
        stop=stop_before_delay(seconds),
        reraise=True,
    )
    return await retrying(attempt)


async def for_ever(
    attempt: Callable[[], Awaitable[None]],
    passing: tuple[type[BaseException], ...],
    report: Callable[[BaseException | None], None],
) -> None:
    def before_sleep(state: RetryCallState) -> None:
        report(state.outcome.exception() if state.outcome else None)

    await AsyncRetrying(
        retry=retry_if_exception_type(passing), wait=_BACKOFF, before_sleep=before_sleep
    )(attempt)
