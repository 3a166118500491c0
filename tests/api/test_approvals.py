"""Two people under four eyes, by the API, the console and the command line."""

import json
import re

import pytest

from clearbook.client import Client
from clearbook.gateway.identity import system_user
from tests.api.serving import admission, event, serving

CONTROLS = {"four_eyes": ["limits.set", "member.suspended"]}


def limit(name, amount):
    return event(name, "limits.set", {"member": "ALPHA", "currency": "USD", "pay_in_limit": amount})


@pytest.fixture(scope="module")
def served(home, tmp_path_factory):
    with serving(home, tmp_path_factory.mktemp("approvals")) as served:
        served.load([admission("ALPHA")])
        yield served


def test_a_day_under_four_eyes(served, beside):
    tokens = {name: served.token(name=name) for name in ("anna", "ben")}
    member = served.token("member", member="ALPHA")
    own_page = {"Origin": served.url}
    with Client(served.url, tokens["anna"]) as anna, Client(served.url, tokens["ben"]) as ben:
        file = beside.file([json.dumps(CONTROLS).encode()])
        (switch,) = beside.json("controls", "set", file)
        # The link that `serve` has printed is the same user's.
        local = served.signed_in(served.link.partition("#")[2])
        refused = local.post(f"/approvals/{switch['entry']}/approve", headers=own_page)
        assert (refused.status_code, "cannot approve it" in refused.text) == (409, True)
        assert beside("approve", switch["entry"]).code == 1
        assert anna.answer(switch["entry"], "approve").proposal.status == "accepted"
        assert list(anna.controls().controls.four_eyes) == CONTROLS["four_eyes"]

        suspension = event("s", "member.suspended", {"member": "ALPHA"})
        by_page, by_command, dropped = anna.submit_batch(
            [limit("a", "7000000"), limit("b", "8000000"), suspension]
        )
        # The close leaves a checkpoint, from which the command below takes up the proposals.
        assert anna.submit(event("c", "day.closed", {"date": "2020-03-09"})).status == "accepted"
        listed = [(row["entry"], row["proposed_by"]) for row in beside.json("approvals")]
        assert listed == [(each.entry, "token:anna") for each in (by_page, by_command, dropped)]
        assert "member.suspended" in beside("approvals").out

        console = served.signed_in(tokens["ben"])
        page = console.get("/approvals").text
        assert ("7,000,000.00" in page, "Approve<" in page, "Withdraw<" in page) == (
            True,
            True,
            False,
        )
        assert 'It would be</dt><dd><span class="badge accepted">' in page
        twice = [
            console.post(f"/approvals/{by_page.entry}/approve", headers=own_page) for _ in "12"
        ]
        assert len({answer.headers["location"] for answer in twice}) == 1
        assert beside("approve", by_command.entry).code == 0
        assert ben.answer(dropped.entry, "refuse", reason="No").proposal.status == "rejected"
        assert list(ben.approvals()) == []

        changes = list(ben.journal(kind="limits.set", status="accepted"))
        assert [(line.id, line.actor, ben.entry(line.cause).actor) for line in changes] == [
            ("b", "token:anna", system_user()),
            ("a", "token:anna", "token:ben"),
        ]
        answers = ["approval.decided", "approval.refused", "approval.given", "approval.given"]
        assert [line.kind for line in ben.journal(actor="ben")] == answers
        assert [row["kind"] for row in beside.json("journal", "--actor", "token:ben")] == answers[
            ::-1
        ]
        assert "token:anna" in beside("journal", changes[0].seq).out
        assert console.get("/journal?actor=ben").text.count("token:ben</a>") == 4
        assert "token:anna" in console.get(f"/journal/{changes[0].seq}").text
        head = next(ben.journal()).seq

    api, console = served.http(member), served.signed_in(member)
    entries = [f"/journal/{seq}" for seq in range(1, head + 1)]
    seen = "".join(
        [
            *(api.get(f"/v1{path}").text for path in ("/journal", *entries)),
            *(console.get(path).text for path in ("/journal", *entries)),
            api.get("/v1/members/ALPHA/evidence").text,
        ]
    )
    assert "8000000" in seen
    assert re.findall(r"token:|user:|anna|suspended\W+Entry|\"member.suspended\",", seen) == []
    assert api.get("/v1/journal?actor=anna").status_code == 403
    assert {api.get(f"/v1/journal/{n}").status_code for n in (dropped.entry, head)} == {404}
    assert beside("verify", "--redecide").code == 0
