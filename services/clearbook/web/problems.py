"""Turns every error into an RFC 9457 problem."""

from collections.abc import Callable, Mapping
from http import HTTPStatus

import structlog
from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException

from clearbook_projections.core.projection import NotFoundError
from clearbook_schemas.events.reading import MAX_REASONS, printable
from clearbook_schemas.outcomes import Reason
from clearbook_schemas.views.addresses import AddressError
from clearbook_schemas.views.http import Problem

from ..errors import ClearbookError
from ..storage.faults import TRANSIENT_ERRORS

MEDIA_TYPE = "application/problem+json"
# What a request itself can get wrong, as opposed to the server or its surroundings.
REFUSALS = (HTTPException, RequestValidationError, NotFoundError, AddressError, ClearbookError)

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": "1"}}

logger = structlog.get_logger()


class Refusal(HTTPException):
    def __init__(self, status: int, detail: str, reasons: tuple[Reason, ...] = ()) -> None:
        super().__init__(status, detail)
        self.reasons = reasons


def describe(error: Exception) -> Problem:
    if isinstance(error, HTTPException):
        reasons = error.reasons if isinstance(error, Refusal) else ()
        return _problem(error.status_code, error.detail, reasons)
    if isinstance(error, RequestValidationError):
        reasons = _bad_parameters(error)
        return _problem(422, " ".join(reason.message for reason in reasons), reasons)
    if isinstance(error, TRANSIENT_ERRORS):
        # The cause names servers and folders, which are the operator's business.
        logger.warning("the book cannot be reached", cause=str(error) or repr(error))
        return _problem(503, "The book cannot be reached just now. It is safe to try again.")
    if isinstance(error, NotFoundError):
        return _problem(404, str(error))
    if isinstance(error, AddressError | ClearbookError):
        return _problem(422, str(error))
    return _problem(500, "The server has failed. Its log has the cause.")


def _problem(status: int, detail: str, reasons: tuple[Reason, ...] = ()) -> Problem:
    return Problem(
        title=HTTPStatus(status).phrase, status=status, detail=printable(detail), reasons=reasons
    )


def _bad_parameters(error: RequestValidationError) -> tuple[Reason, ...]:
    reasons = []
    for fault in error.errors()[:MAX_REASONS]:
        name = str(fault["loc"][1])
        if fault["type"] == "missing":
            reasons.append(Reason("missing_field", f"{name} is missing.", field=name))
        else:
            cause = printable(fault["msg"].removeprefix("Value error, ").removeprefix("Input "))
            message = f"{name} is wrong: {cause.removesuffix('.')}."
            reasons.append(Reason("bad_value", message, field=name))
    return tuple(reasons)


def as_json(request: Request, problem: Problem) -> Response:
    return Response(problem.model_dump_json(), problem.status, media_type=MEDIA_TYPE)


def install(app: FastAPI, render: Callable[[Request, Problem], Response]) -> None:
    async def handle(request: Request, error: Exception) -> Response:
        response = render(request, describe(error))
        own: Mapping[str, str] = getattr(error, "headers", None) or {}
        response.headers.update({**_HEADERS.get(response.status_code, {}), **own})
        return response

    # Starlette raises an `Exception` again once it is answered, so the server logs its trace.
    for kind in (*REFUSALS, *TRANSIENT_ERRORS, Exception):
        app.add_exception_handler(kind, handle)
