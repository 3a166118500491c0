"""What both clients share: a call, its errors, and when to try it again."""

import logging
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Generic, Self, TypeVar

import httpx2
from pydantic import ValidationError
from tenacity import (
    BaseRetrying,
    RetryCallState,
    retry_if_exception,
    stop_before_delay,
    wait_exponential_jitter,
)

from clearbook_schemas.views.http import Problem

T = TypeVar("T")
Retrier = TypeVar("Retrier", bound=BaseRetrying)
Parameter = str | int | datetime | Sequence[int] | Sequence[str] | None

# Longer than the server waits for an engine, and than it lets a stream be quiet.
TIMEOUT = httpx2.Timeout(60, connect=5)
BREAKS = (httpx2.NetworkError, httpx2.TimeoutException, httpx2.RemoteProtocolError)
RECONNECT_SECONDS = 0.5
_GROWING = wait_exponential_jitter(multiplier=0.1, max=5, jitter=0.2)

logger = logging.getLogger("clearbook.client")


class ApiError(Exception):
    """The server refused a request, or failed."""

    def __init__(self, problem: Problem, retry_after: int = 0) -> None:
        super().__init__(problem)
        self.problem = problem
        self.retry_after = retry_after  # the seconds that a 429 asks the caller to wait

    def __str__(self) -> str:
        return f"{self.problem.status} {self.problem.title}: {self.problem.detail}"


@dataclass(frozen=True, slots=True)
class Call(Generic[T]):
    path: str
    parse: Callable[[bytes], T]
    parameters: Mapping[str, Parameter] = field(default_factory=dict)
    # A JSON array of events, or an empty body, makes it a POST.
    batch: bytes | None = None

    def given(self, **parameters: Parameter) -> Self:
        return replace(self, parameters={**self.parameters, **parameters})

    def request(self, http: httpx2.Client | httpx2.AsyncClient) -> httpx2.Request:
        query = {
            name: value.isoformat() if isinstance(value, datetime) else value
            for name, value in self.parameters.items()
            if value is not None
        }
        if self.batch is None:
            return http.build_request("GET", self.path, params=query)
        headers = {"Content-Type": "application/cloudevents-batch+json"}
        return http.build_request(
            "POST", self.path, params=query, content=self.batch, headers=headers
        )


def refusal(response: httpx2.Response, body: bytes) -> ApiError:
    asked = response.headers.get("retry-after", "") if response.status_code == 429 else ""
    # A proxy may give a date instead, and the usual pauses then apply.
    seconds = int(asked) if re.fullmatch("[0-9]{1,9}", asked) else 0
    try:
        return ApiError(Problem.model_validate_json(body), seconds)
    except ValidationError:  # a proxy's page
        status, title = response.status_code, response.reason_phrase
        return ApiError(Problem(title=title, status=status, detail=response.text[:200]), seconds)


def _may_pass(error: BaseException) -> bool:
    """Every call is safe to repeat, since an event's source and id make it count once."""
    if isinstance(error, ApiError):
        return error.problem.status in (429, 502, 503, 504)
    return isinstance(error, BREAKS)


def _as_asked(state: RetryCallState) -> float:
    error = state.outcome and state.outcome.exception()
    return max(error.retry_after if isinstance(error, ApiError) else 0, _GROWING(state))


def _report(state: RetryCallState) -> None:
    logger.warning("Trying again after %r", state.outcome and state.outcome.exception())


def retrying(kind: type[Retrier], seconds: float) -> Retrier:
    return kind(
        retry=retry_if_exception(_may_pass),
        wait=_as_asked,
        stop=stop_before_delay(seconds),
        before_sleep=_report,
        reraise=True,
    )
