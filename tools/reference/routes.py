from collections import defaultdict
from collections.abc import Iterator
from inspect import getclosurevars
from typing import Any

from fastapi.dependencies.models import Dependant
from fastapi.routing import iter_route_contexts

from clearbook.web.api import app, guards

from .markdown import codes, described, link, paragraph, table

Json = dict[str, Any]


def _roles(dependant: Dependant) -> tuple[str, ...]:
    """Read from the guard itself, so that the page cannot say more than is enforced."""
    call: Any = dependant.call
    if getattr(call, "__qualname__", "").startswith(guards._one_of.__qualname__):
        return tuple(getclosurevars(call).nonlocals["roles"])
    return next(filter(None, map(_roles, dependant.dependencies)), ())


def _choices(schema: Json) -> list[str]:
    inner = [*schema.get("anyOf", ()), *filter(None, [schema.get("items")])]
    return [*schema.get("enum", ()), *(choice for each in inner for choice in _choices(each))]


def _meaning(route: str, parameter: Json) -> str:
    said = [described(f"{route} {parameter['name']}", parameter.get("description"))]
    if choices := _choices(parameter["schema"]):
        said.append(f"It is one of {codes(choices)}.")
    if default := parameter["schema"].get("default"):
        said.append(f"The default is `{default}`.")
    if parameter["required"] and parameter["in"] != "path":
        said.append("It is required.")
    return " ".join(said)


def page() -> Iterator[str]:
    api = app.create()
    callers = {
        route.name: codes(_roles(route.dependant)) or "anyone, with no token"
        for route in iter_route_contexts(api.routes)
    }
    topics: dict[str, dict[str, Json]] = defaultdict(dict)
    for path, operations in api.openapi()["paths"].items():
        for method, operation in operations.items():
            topics[operation["tags"][0]][f"{method.upper()} {path}"] = operation
    yield "# Routes"
    yield paragraph(
        """This page lists every route of the HTTP API, with the roles that may call it. [The page
        on the API](../api.md) explains tokens, paging and errors. The bodies of requests and
        answers are described in `schemas/published/openapi.json`. The server also answers
        `GET /metrics` for Prometheus, with no token."""
    )
    yield table(
        ("Route", "Who may call it"),
        (
            (link(route), callers[operation["operationId"]])
            for routes in topics.values()
            for route, operation in routes.items()
        ),
    )
    for topic, routes in topics.items():
        yield f"## {topic}"
        for route, operation in routes.items():
            yield f"### {route}"
            yield paragraph(described(route, operation.get("description")))
            yield f"Who may call it: {callers[operation['operationId']]}."
            yield table(
                ("Parameter", "In", "Meaning"),
                (
                    (f"`{each['name']}`", each["in"], _meaning(route, each))
                    for each in operation.get("parameters", ())
                ),
            )
