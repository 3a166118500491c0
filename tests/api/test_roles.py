"""Every route and form, with every role and with no token.

The applications' own lists of routes are compared with the tables here, so a new route fails until
someone has said who may use it.
"""

import re
from datetime import timedelta
from typing import get_args

import pytest
from fastapi.routing import iter_route_contexts

from clearbook import reports
from clearbook.event_forms import shapes
from clearbook.web.api import app as api
from clearbook.web.console import app as console
from tests.api.serving import PENALTY

ALL = {"operator", "viewer", "publisher", "member", "stranger", "nobody"}
TOKEN = {"operator", "viewer", "publisher", "member", "stranger"}
VIEWERS = {"operator", "viewer", "member", "stranger"}
# About ALPHA, whom `member` stands for. `stranger` is BRAVO.
OWN = {"operator", "viewer", "member"}
HOUSE = {"operator", "viewer"}
OPERATOR = {"operator"}
PUBLISHERS = {"operator", "publisher"}

# Who may use it, what to send, and the status that they then get.
API = {
    "GET /healthz": (ALL, {}, 200),
    "GET /readyz": (ALL, {}, 200),
    "GET /v1/openapi.json": (TOKEN, {}, 200),
    "GET /v1/me": (TOKEN, {}, 200),
    "POST /v1/events": (PUBLISHERS, {}, 400),
    "POST /v1/events/batch": (PUBLISHERS, {}, 200),
    "GET /v1/outcome": (PUBLISHERS | HOUSE, {"source": "demo", "id": "e1"}, 200),
    "GET /v1/members": (VIEWERS, {}, 200),
    "GET /v1/members/{member}/state": (OWN, {}, 200),
    "GET /v1/members/{member}/positions": (OWN, {}, 200),
    "GET /v1/members/{member}/explanation": (OWN, {"figure": PENALTY}, 200),
    "GET /v1/members/{member}/diff": (OWN, {"from_at": "2020-03-30T12:00:00Z"}, 200),
    "GET /v1/members/{member}/evidence": (OWN, {}, 200),
    "GET /v1/members/{member}/close-outs": (OWN, {}, 200),
    "GET /v1/unmatched": (HOUSE, {}, 200),
    "GET /v1/lineage": (VIEWERS, {"transaction": "T7/b"}, 200),
    "GET /v1/journal": (OWN, {"member": "ALPHA"}, 200),
    "GET /v1/journal/{entry}": (VIEWERS, {}, 200),
    "GET /v1/alerts": (OWN, {"member": "ALPHA"}, 200),
    "GET /v1/alerts/stream": (OWN, {"member": "ALPHA"}, 200),
    "POST /v1/alerts/{alert}/acknowledge": (OPERATOR, {}, 422),
    "GET /v1/headroom": (OWN, {"member": "ALPHA"}, 200),
    "GET /v1/reports/{name}": (OWN, {"member": "ALPHA"}, 200),
    "GET /v1/head": (VIEWERS, {}, 200),
    "GET /v1/signed-head": (VIEWERS, {}, 404),  # this server has no key
    "GET /v1/members/{member}/consistency": (OWN, {"earlier": "1:" + "0" * 64}, 422),
    "POST /v1/what-if": (HOUSE, {"without": 5}, 200),
    "GET /v1/today": (HOUSE, {}, 200),
    "GET /v1/trades/{trade}": (VIEWERS, {}, 200),
    "GET /v1/controls": (HOUSE, {}, 200),
    "GET /v1/approvals": (HOUSE, {}, 200),
    "POST /v1/approvals/{entry}/{how}": (OPERATOR, {}, 404),
}
CONSOLE = {
    "GET /sign-in": (ALL, {}, 200),
    "GET /sign-in/provider": (ALL, {}, 404),
    "GET /sign-in/callback": (ALL, {}, 404),
    "GET /": (VIEWERS, {}, 200),
    "GET /pulse": (VIEWERS, {}, 200),
    "GET /members/{member}": (OWN, {}, 200),
    "GET /evidence": (OWN, {"member": "ALPHA"}, 200),
    "GET /alerts": (OWN, {"member": "ALPHA"}, 200),
    "GET /journal": (OWN, {"member": "ALPHA"}, 200),
    "GET /journal/{seq}": (VIEWERS, {}, 200),
    "GET /lineage": (VIEWERS, {"transaction": "T7/b"}, 200),
    "GET /reports": (OWN, {"member": "ALPHA"}, 200),
    "GET /reports/file": (OWN, {"member": "ALPHA"}, 200),
    "GET /what-if": (HOUSE, {}, 200),
    "GET /today": (HOUSE, {}, 200),
    "GET /trade": (VIEWERS, {"id": "T7/b"}, 200),
    "GET /forms": (OPERATOR, {}, 200),
    "GET /forms/{event_type}": (OPERATOR, {}, 303),
    "POST /forms/{event_type}": (OPERATOR, {}, 422),
    "GET /upload": (OPERATOR, {}, 200),
    "POST /upload": (OPERATOR, {}, 415),
    "GET /approvals": (HOUSE, {}, 200),
    "POST /approvals/{entry}/{how}": (OPERATOR, {}, 404),
}
# Entry 1 admits ALPHA, and T7/b is its transaction. To BRAVO, neither exists.
HIDDEN = ("/journal/{", "/lineage", "/trades/")
IN_PATHS = {"member": "ALPHA", "entry": 1, "seq": 1, "name": "summary", "how": "approve"}
IN_PATHS |= {"trade": "T7/b", "event_type": "limits.set", "alert": "alert-1"}
# What a member must never read: the other members, and the actors of the house.
NOT_FOR = {
    role: re.compile(rf"{others}|CHARLIE|DELTA|\b(token|user|oidc):\w|operator-", re.IGNORECASE)
    for role, others in (("member", "BRAVO"), ("stranger", "ALPHA"))
}


@pytest.fixture(scope="module")
def tokens(demo):
    return {
        "operator": demo.token(),
        "viewer": demo.token("viewer"),
        "publisher": demo.token("publisher", source="demo", types=("clock.ticked",)),
        "member": demo.token("member", member="ALPHA"),
        "stranger": demo.token("member", member="BRAVO"),
        "nobody": None,
    }


def operations(app):
    return {
        f"{method} {route.path_format}"
        for route in iter_route_contexts(app.routes)
        for method in getattr(route, "methods", None) or ["MOUNT"]
    }


def ask(http, route, parameters, **in_path):
    method, path = route.format(**IN_PATHS | in_path).split()
    body = {
        "content": b"",
        "headers": {"Content-Type": "application/json", "Sec-Fetch-Site": "same-origin"},
    }
    if route.endswith(("batch", "what-if")):
        body["content"] = b"[]"
    with http.stream(method, path, params=parameters, **body if method == "POST" else {}) as answer:
        # A stream has no end, but all its past alerts come at once.
        parts = answer.iter_text()
        answer.said = next(parts, "") if route.endswith("stream") else "".join(parts)
        return answer


def expected(route, role, allowed, status):
    if role == "stranger" and any(part in route for part in HIDDEN):
        return 404
    return status if role in allowed else 401 if role == "nobody" else 403


def test_no_route_is_left_out():
    assert operations(api.create()) == set(API)
    assert operations(console.create()) == {
        *CONSOLE,
        "POST /sign-in",
        "POST /sign-out",
        "MOUNT /static/{path}",
    }


@pytest.mark.parametrize("role", sorted(ALL))
def test_the_api(demo, tokens, role):
    http = demo.http(tokens[role])
    answers = {route: ask(http, route, parameters) for route, (_, parameters, _) in API.items()}
    assert {route: answer.status_code for route, answer in answers.items()} == {
        route: expected(route, role, allowed, status) for route, (allowed, _, status) in API.items()
    }
    for answer in answers.values():
        assert answer.is_success or answer.headers["content-type"] == "application/problem+json"
        assert ("www-authenticate" in answer.headers) == (answer.status_code == 401)
        assert answer.headers["cache-control"] == "no-store"


@pytest.mark.parametrize("role", sorted(ALL - {"publisher"}))
def test_the_console(demo, tokens, role):
    http = demo.signed_in(tokens[role]) if tokens[role] else demo.http()
    assert {route: ask(http, route, row[1]).status_code for route, row in CONSOLE.items()} == {
        route: expected(route, role, allowed, status)
        for route, (allowed, _, status) in CONSOLE.items()
    }


@pytest.mark.parametrize("role", NOT_FOR)
def test_a_member_reads_nothing_of_another_or_of_the_staff(demo, tokens, role):
    own = {"member": "ALPHA" if role == "member" else "BRAVO"}
    api, console = demo.http(tokens[role]), demo.signed_in(tokens[role])
    said = {}
    for http, routes in ((api, API), (console, CONSOLE)):
        for route, (allowed, parameters, _) in routes.items():
            if allowed >= OWN and not route.endswith("openapi.json"):  # its examples are no data
                # Without a filter, where a route would be likeliest to give everything.
                unfiltered = {name: value for name, value in parameters.items() if name != "member"}
                said[route] = ask(http, route, unfiltered, **own).said
    for name in get_args(reports.Name):
        said[name] = ask(api, "GET /v1/reports/{name}", {}, name=name).said
    assert {where: found[0] for where in said if (found := NOT_FOR[role].search(said[where]))} == {}
    assert sum(own["member"] in text for text in said.values()) > 20


@pytest.mark.parametrize("role", ["viewer", "member"])
def test_no_form_takes_anything_from_a_viewer_or_a_member(demo, tokens, role):
    http = demo.signed_in(tokens[role])
    statuses = {
        ask(http, "POST /forms/{event_type}", {"id": "0" * 32}, event_type=kind).status_code
        for kind in shapes.TYPES
    }
    assert statuses == {403}


def test_whatever_could_change_the_book_is_closed_to_viewers_and_members():
    open_to_them = [
        route
        for route, (allowed, *_) in (API | CONSOLE).items()
        if not route.startswith("GET") and allowed - PUBLISHERS
    ]
    assert open_to_them == ["POST /v1/what-if"]


def test_a_publisher_cannot_open_the_console(demo, tokens):
    http = demo.http(tokens["publisher"])
    answer = http.post(
        "/sign-in", data={"token": tokens["publisher"]}, headers={"Origin": demo.url}
    )
    assert answer.status_code == 401
    assert [route for route in CONSOLE if ask(http, route, {}).status_code != 401] == [
        route for route, (allowed, *_) in CONSOLE.items() if allowed == ALL
    ]


@pytest.mark.parametrize("fault", ["unknown", "revoked", "expired", "a cookie", "a link"])
def test_what_is_no_token_in_force_opens_nothing(demo, fault):
    if fault == "a cookie":
        http = demo.signed_in(demo.token())
        http.headers["Authorization"] = f"Bearer {next(iter(http.cookies.values()))}"
    elif fault == "a link":
        http = demo.http(demo.new_link().partition("#")[2])
    elif fault == "revoked":
        http = demo.http(demo.token(name="leaver"))
        assert http.get("/v1/me").json()["name"] == "leaver"
        demo.revoke("leaver")
    else:
        http = demo.http(demo.token(lifetime=timedelta(0)) if fault == "expired" else "cbk_none")
    opened = [route for route, row in API.items() if ask(http, route, row[1]).status_code != 401]
    assert opened == ["GET /healthz", "GET /readyz"]


def test_the_probes_tell_nothing(demo):
    assert [demo.http().get(path).json() for path in ("/healthz", "/readyz")] == [
        {"status": "ok"}
    ] * 2
