"""Every route, with every role and with no token."""

from datetime import timedelta

import pytest
from fastapi.openapi.utils import get_openapi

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
    "GET /v1/headroom": (OWN, {"member": "ALPHA"}, 200),
    "GET /v1/reports/{name}": (OWN, {"member": "ALPHA"}, 200),
    "GET /v1/head": (VIEWERS, {}, 200),
    "POST /v1/what-if": (HOUSE, {"without": 5}, 200),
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
    "GET /approvals": (HOUSE, {}, 200),
    "POST /approvals/{entry}/{how}": (OPERATOR, {}, 404),
}
# Entry 1 admits ALPHA, and T7/b is its transaction. To BRAVO, neither exists.
HIDDEN = ("/journal/{", "/lineage")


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
    paths = get_openapi(title="-", version="-", routes=app.routes)["paths"]
    return {f"{method.upper()} {path}" for path in paths for method in paths[path]}


def ask(http, route, parameters):
    method, path = route.format(
        member="ALPHA", entry=1, seq=1, name="summary", how="approve"
    ).split()
    body = {
        "content": b"",
        "headers": {"Content-Type": "application/json", "Sec-Fetch-Site": "same-origin"},
    }
    if route.endswith(("batch", "what-if")):
        body["content"] = b"[]"
    with http.stream(method, path, params=parameters, **body if method == "POST" else {}) as answer:
        return answer


def expected(route, role, allowed, status):
    if role == "stranger" and any(part in route for part in HIDDEN):
        return 404
    return status if role in allowed else 401 if role == "nobody" else 403


def test_no_route_is_left_out():
    assert operations(api.create()) == set(API)
    assert operations(console.create()) == {*CONSOLE, "POST /sign-in", "POST /sign-out"}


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
