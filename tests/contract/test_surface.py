"""A program that was written against the first release still finds all that it uses."""

from copy import deepcopy

import pytest

from clearbook.client import calls
from clearbook_schemas.events import EVENT_TYPES
from tests.contract import released
from tests.contract.surface import breaks, surface


@pytest.fixture(scope="module")
def today():
    return surface()


def test_nothing_has_left_the_surface(today):
    assert list(breaks(released.surface(), today)) == []


@pytest.mark.long
def test_a_break_in_the_code_is_found(monkeypatch):
    class Closed(EVENT_TYPES["day.closed"]):
        approved_by: str

    def state(at=None, member=None, *, known_at): ...

    state.__annotations__["return"] = calls.state.__annotations__["return"]
    monkeypatch.setattr(calls, "state", state)
    monkeypatch.setitem(EVENT_TYPES, "day.closed", Closed)
    monkeypatch.delitem(EVENT_TYPES, "trade.cancelled")
    assert set(breaks(released.surface(), surface())) >= {
        "client > Client > state() > member has changed its position from 1 to 2",
        "client > AsyncClient > state() > known_at has become required",
        "events > day.closed > approved_by is new and required",
        "events > trade.cancelled is gone",
    }


@pytest.mark.parametrize(
    ("path", "traits", "complaint"),
    [
        ("commands > state > --known-at", None, "is gone"),
        ("commands > state > --at", {"required": True}, "has become required"),
        ("commands > state > --format", {"values": ["=table"]}, "has lost json"),
        ("commands > alerts > --type", {"values": ["=margin.called"]}, "has lost any"),
        ("commands > alerts > --open", {}, "has changed between a flag and an option with a value"),
        ("routes > GET /v1/members/{member}/state > query at", None, "is gone"),
        (
            "routes > GET /v1/members/{member}/state > query x",
            {"required": True},
            "is new and required",
        ),
        ("client results > state > margin > * > called", None, "is gone"),
        ("client results > state > entry", {"values": ["string"]}, "has lost integer"),
        ("settings > CLEARBOOK_HOME", None, "is gone"),
        (
            "reports > margin-calls > calls > member",
            {"position": 4},
            "has changed its position from 3 to 4",
        ),
    ],
)
def test_each_kind_of_break_is_named(path, traits, complaint):
    changed = released.surface() | {path: traits}
    if traits is None:
        del changed[path]
    assert list(breaks(released.surface(), changed)) == [f"{path} {complaint}"]


def test_additions_are_no_break():
    grown = deepcopy(released.surface())
    grown["commands > state > --format"]["values"].append("=yaml")
    grown["events > day.closed > date"].pop("required")
    grown["events > day.closed > note"] = {"values": ["string"]}
    grown["events > day.reopened"] = {"values": ["object"]}
    grown["events > day.reopened > date"] = {"required": True, "values": ["string"]}
    assert list(breaks(released.surface(), grown)) == []
