"""An open alert as it stands, in the API, the commands and the console."""

import html
import re
from decimal import Decimal
from itertools import islice

import pytest

from clearbook.client import Client
from tests.api.serving import admission, trade
from tests.support.command import eventually
from tests.support.receiver import Receiver

BREACH = "limit.pay_out_breached"
M = Decimal(1_000_000)


def breach(served, member, millions):
    """The pay-out limit is USD 250 million."""
    served.load([trade(f"{member}-{millions}", f"{member}2", member, millions)])


def admitted(served, member):
    served.load([admission(member), admission(f"{member}2")])
    return member


def standing(http, member):
    query = {"member": member, "type": BREACH, "open": True}
    (alert,) = http.get("/v1/alerts", params=query).json()["items"]
    return alert


def test_present_figures_stand_beside_the_first(served, operator, beside):
    member = admitted(served, "GROWER")
    for millions in (260, 89, 1):
        breach(served, member, millions)
    alert = standing(operator, member)
    assert (alert["severity"], alert["times_grown"]) == ("warning", 1)
    assert (Decimal(alert["amount"]), Decimal(alert["present_amount"])) == (10 * M, 100 * M)
    assert Decimal(alert["figures"]["total"]) == 260 * M
    assert Decimal(alert["present_figures"]["total"]) == 350 * M

    words = ("alerts", "--open", "--member", member, "--type", BREACH)
    assert beside.json(*words) == [alert]
    console = served.signed_in(served.token())
    told = "pay-out excess 100,000,000.00 (first 10,000,000.00)"
    assert told in " ".join(beside(*words).out.split())
    for page in (f"/alerts?open=true&severity=warning&member={member}", f"/members/{member}"):
        assert told in console.get(page).text


def test_only_who_asks_is_told_of_growth(served):
    member = admitted(served, "RISER")
    for millions in (260, 1, 89):
        breach(served, member, millions)
    served.load([trade("riser-mended", member, f"{member}2", 350)])
    with Client(served.url, served.token("member", member=member)) as client:
        plain = list(islice(client.subscribe(alert_type=BREACH), 2))
        raised, grown, cleared = islice(client.subscribe_with_growth(alert_type=[BREACH]), 3)
        assert plain == [raised, cleared] == list(client.alerts(alert_type=BREACH))
        assert (grown.alert, grown.was, grown.amount) == (raised.id, 10 * M, 100 * M)
        assert next(client.subscribe_with_growth(severity="warning", after=grown.id)) == cleared


def test_an_acknowledgement_is_journaled_and_holds_until_the_alert_grows(served, operator, beside):
    member, remark = admitted(served, "NOTED"), "<b>Rang</b> the desk"
    breach(served, member, 260)
    name = standing(operator, member)["id"]
    console, page = served.signed_in(served.token()), f"/alerts?open=true&member={member}"
    link = re.search(rf'href="([^"]*alert={name}&[^"]*)">Acknowledge', console.get(page).text)
    assert name in console.get(html.unescape(link[1]), follow_redirects=True).text

    with Client(served.url, served.token(name="night-desk")) as client:
        outcome = client.acknowledge(name, remark, times_grown=0)
        noted = standing(operator, member)["acknowledged"]
        assert (noted["by"], noted["remark"]) == ("token:night-desk", remark)
        line = next(client.journal(actor="token:night-desk"))
        assert (line.kind, line.seq, outcome.entry) == ("alert.acknowledged", *2 * [noted["entry"]])
        assert html.escape(remark) in console.get(page).text

        token = served.token("member", member=member)
        own = served.http(token)
        assert standing(own, member)["acknowledged"] is None
        assert own.get(f"/v1/journal/{outcome.entry}").status_code == 404
        assert not re.search("Rang|night-desk|Acknowledge", served.signed_in(token).get(page).text)

        breach(served, member, 90)
        assert standing(operator, member)["acknowledged"] is None
        stale = client.acknowledge(name, remark, times_grown=0)
        assert [reason.code for reason in stale.reasons] == ["alert_grown"]

    assert beside("acknowledge", name, "--remark", "Rang again").code == 0
    assert standing(operator, member)["acknowledged"]["remark"] == "Rang again"
    refused = beside("acknowledge", "alert-0", "--remark", "Seen")
    assert (refused.code, "No alert alert-0 is open" in refused.out) == (1, True)


def test_the_server_of_an_embedded_book_sends_its_webhooks(served, beside):
    member = admitted(served, "HOOKED")
    with Receiver().up() as desk:
        beside.json("webhook", "add", "hooked", desk.url, "--member", member)
        breach(served, member, 260)
        alerts = beside.json("alerts", "--member", member)
        eventually(lambda: desk.taken() == alerts != [])
        assert beside("webhook", "remove", "hooked").code == 0


@pytest.mark.parametrize(
    ("name", "values"),
    [("type", ["penalty.charged", "prefunding.called"]), ("severity", ["critical", "notice"])],
)
def test_a_repeated_type_or_severity_means_any_of_them(demo, clearbook, monkeypatch, name, values):
    http = demo.http(demo.token())

    def listed(*chosen):
        return http.get("/v1/alerts", params={name: chosen, "limit": 1000}).json()["items"]

    one, other = map(listed, values)
    both = [alert for alert in listed() if alert in one + other]
    assert one and other and listed(*values) == both != listed()
    with http.sse("/v1/alerts/stream", params={name: values}) as stream:
        assert [sent.json() for sent in islice(stream, len(both))] == both
    monkeypatch.setenv("CLEARBOOK_BOOK", demo.settings.book)
    assert clearbook.json("alerts", *(f"--{name}={value}" for value in values)) == both
