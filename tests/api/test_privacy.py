"""A member sees its own book alone."""

import re

import pytest

from clearbook_schemas import addresses
from clearbook_schemas.http import State
from tests.api.serving import DISPUTE, admission, event, serving, trade

OTHERS = re.compile("BRAVO|CHARLIE|DELTA", re.IGNORECASE)


def test_nothing_in_the_demo_names_another_member(demo):
    token = demo.token("member", member="ALPHA")
    api, console = demo.http(token), demo.signed_in(token)

    def get(http, path, **parameters):
        answer = http.get(path, params=parameters)
        assert answer.status_code == 200, answer.text
        assert not OTHERS.search(answer.text), answer.url
        return answer

    for path in ("members", "alerts", "headroom", "head", "members/ALPHA/evidence"):
        get(api, f"/v1/{path}")
    get(api, "/v1/members/ALPHA/diff", from_at="2020-03-01T00:00:00Z", at=DISPUTE)
    lines = get(api, "/v1/journal", limit=1000).json()["items"]
    one_of_each = {(line["kind"], line["status"]): line["seq"] for line in lines}
    assert ("trade.submitted", "rejected") in one_of_each
    for seq in one_of_each.values():
        get(api, f"/v1/journal/{seq}"), get(console, f"/journal/{seq}")
    then = {"at": DISPUTE, "known_at": DISPUTE}
    state = State(**get(api, "/v1/members/ALPHA/state", **then).json())
    figures = {(key.section, key.figure): key for key, value in addresses.figures(state) if value}
    refused = addresses.of_decision(one_of_each["trade.submitted", "rejected"])
    for figure in (*figures.values(), refused):
        get(api, "/v1/members/ALPHA/explanation", figure=str(figure), **then)
    for position in state.positions:
        get(api, "/v1/lineage", transaction=position.transaction)
    for path in ("/", "/alerts", "/journal", "/members/ALPHA"):
        get(console, path, **then)
    get(console, "/members/ALPHA", view="compare", explain=refused, **then)


@pytest.fixture(scope="module")
def refused(served):
    """SECRET's gateway sends a trade that takes both sides over their limits."""
    served.load([admission("CURIOUS"), admission("SECRET")])
    envelope = {"source": "secret-gateway", "event_id": "SECRET/1"}
    (outcome,) = served.load([trade("big", "CURIOUS", "SECRET", 9000, "2020-03-11", **envelope)])
    assert {reason["member"] for reason in outcome["reasons"]} == {"CURIOUS", "SECRET"}
    return outcome["entry"]


@pytest.fixture
def curious(served, refused):
    return served.http(served.token("member", member="CURIOUS"))


def test_a_rejection_shows_the_members_own_reasons_alone(curious, refused):
    for path in (
        "/v1/journal",
        f"/v1/journal/{refused}",
        f"/v1/members/CURIOUS/explanation?figure=decisions/{refused}",
    ):
        text = curious.get(path).text
        assert "CURIOUS would pay in" in text
        assert "secret" not in text.lower()


def test_a_search_does_not_confirm_a_guess(curious, operator):
    found = [http.get("/v1/journal?id=SECRET/1").json()["items"] for http in (operator, curious)]
    assert [len(items) for items in found] == [1, 0]
    real, unreal = (curious.get(f"/v1/members/{name}/state") for name in ("SECRET", "NOBODY"))
    assert (real.status_code, real.text) == (403, unreal.text)


def test_an_event_about_many_members_is_cut_to_the_members_own(served, curious):
    amounts = {"CURIOUS-OWN": "111.00", "SECRET-OWN": "777.77"}
    (outcome,) = served.load([event("stress", "stress.assessed", {"amounts": amounts})])
    text = curious.get(f"/v1/journal/{outcome['entry']}").text
    assert ("111.00" in text, "777.77" in text, "SECRET" in text) == (True, False, False)


def test_a_transfer_shows_neither_member_the_other(home, tmp_path):
    def late(kind, data, time="22:30"):
        return event(kind, kind, data, time=f"2020-03-09T{time}:00+01:00")

    day = {"date": "2020-03-09"}
    with serving(home, tmp_path) as served:
        events = [
            *map(admission, ("GIVER", "TAKER", "THIRD")),
            trade("T1", "GIVER", "THIRD"),
            event("move", "transfer.requested", {"transaction": "T1/a", "to_account": "TAKER-1"}),
            late("market.published", day | {"spot": {"EUR/USD": "1"}, "overnight": {"USD": "0"}}),
            late("prices.published", day | {"npv": {"T1": "1000.00"}}),
            late("day.closed", day, "23:00"),
        ]
        assert [row["status"] for row in served.load(events)].index("pending") == 4
        house = served.http(served.token())
        assert house.get("/v1/outcome?source=venue&id=move").json()["status"] == "accepted"
        (taken,) = house.get("/v1/lineage?transaction=T1/a").json()["descendants"]
        assert taken["member"] == "TAKER"
        for member, other, name in (
            ("GIVER", "TAKER", "T1/a"),
            ("TAKER", "GIVER", taken["transaction"]),
        ):
            http = served.http(served.token("member", member=member))
            paths = [f"journal/{line['seq']}" for line in http.get("/v1/journal").json()["items"]]
            paths += ["journal", f"lineage?transaction={name}", f"members/{member}/evidence"]
            paths += [f"members/{member}/explanation?figure=positions/{name}"]
            for answer in (http.get(f"/v1/{path}") for path in paths):
                assert answer.status_code == 200
                assert not re.search(f"{other}|THIRD", answer.text), answer.url
