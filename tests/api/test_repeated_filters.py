"""No route and no command keeps one of two values for a filter and drops the other in silence."""

import pytest
from typer.main import get_command

from clearbook.cli.main import app as commands
from clearbook.web.api import app as api
from clearbook.web.console import app as console
from tests.api.test_roles import IN_PATHS, ask

# Other tests show that these use every value. A new one fails here until it has such a test.
LISTS = {
    ("GET /v1/alerts", "type"),
    ("GET /v1/alerts", "severity"),
    ("GET /v1/alerts/stream", "type"),
    ("GET /v1/alerts/stream", "severity"),
    ("POST /v1/what-if", "without"),
}
# They choose nothing from the book.
OVERRIDDEN = {"--format", "--host", "--port"}
REFUSAL = "takes one value, and was given several"


def parameters(app):
    for path, methods in app.openapi()["paths"].items():
        for method, operation in methods.items():
            for each in operation.get("parameters", ()):
                if each["in"] == "query":
                    yield f"{method.upper()} {path}", each["name"]


def test_every_route(demo):
    token, taken, count = demo.token(), set(), 0
    for app, http in ((api, demo.http(token)), (console, demo.signed_in(token))):
        for route, name in parameters(app.create()):
            answer = ask(http, route, {name: ["one", "two"]})
            count += 1
            if not (answer.status_code == 422 and REFUSAL in answer.said):
                taken.add((route, name))
    assert (taken, count > 100) == (LISTS, True)


def test_a_field_in_the_address_of_a_form(demo):
    http = demo.signed_in(demo.token())
    answer = http.get(f"/forms/{IN_PATHS['event_type']}?member=ALPHA&member=BRAVO")
    assert (answer.status_code, REFUSAL in answer.text) == (422, True)


def test_the_same_value_twice_is_one(demo):
    http = demo.http(demo.token())
    twice = http.get("/v1/alerts?member=ALPHA&member=ALPHA")
    assert twice.json() == http.get("/v1/alerts?member=ALPHA").json()


def options(command):
    for each in command.params:
        if each.param_type_name == "option" and not each.is_flag:
            yield command, each
    for below in getattr(command, "commands", {}).values():
        yield from options(below)


def test_every_command():
    found = list(options(get_command(commands)))
    assert len(found) > 100
    for command, option in found:
        flag = option.opts[0]
        words = [flag, "one", f"{flag}=two"]
        if option.multiple:
            context = command.context_class(command)
            given, *_ = command.make_parser(context).parse_args(words)
            assert given[option.name] == ["one", "two"]
        elif flag not in OVERRIDDEN:
            with pytest.raises(Exception, match=f"{flag} {REFUSAL}"):
                command.make_context(command.name, words)


def test_a_command_says_so_and_lets_a_later_format_count(demo, clearbook, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_BOOK", demo.settings.book)
    refused = clearbook("journal", "--member", "ALPHA", "--member", "BRAVO")
    assert (refused.code, f"--member {REFUSAL}" in refused.err) == (2, True)
    assert len(clearbook.json("members", "--format", "table")) == 4
