import json
from decimal import Decimal

import pytest

from clearbook_rulebook.limits import forecast, levels
from clearbook_rulebook.settlement import penalties
from clearbook_schemas.views import AlertView, addresses
from tests.disputes.histories import leaves
from tests.disputes.stories import event_id, fined
from tests.rules.test_spot_corrections import WEDNESDAY, correct, partly_terminated_at
from tests.support.story import M, Story, forward

PENALTY = "penalties/late_payment/2020-03-11/EUR"
THEN = ("--known-at", "2020-03-11 08:10")


def explain(clearbook, *words):
    (found,) = clearbook.json("explain", "ALPHA", *words)
    return found


def test_margin_is_explained_transaction_by_transaction(book):
    found = explain(book("fined"), "settlements/cls/USD/2020-03-11/due")
    # T1: NPV 2,000,000 - G (100m x 1.12 - 110m) - 360,000. Interest is 2% for a day on 360.
    assert sorted(leaves(found)) == [
        ("T1/a", "-20.00"),
        ("T1/a", "-360000.00"),
        ("T1/a: novated", "-110000000.00"),
        ("T2/b", "-0.28"),
        ("T2/b", "2000.00"),
    ]
    assert found["amount"] == "-110358020.28"
    text = json.dumps(found)
    assert (
        "NPV 2,000,000.00 - flows about to be paid 2,000,000.00 - already margined 360,000" in text
    )
    assert "-360,000.00 x 0.02 x 1/360" in text
    kinds = {source["kind"] for source in found["sources"]}
    assert kinds == {"trade.submitted", "market.published", "prices.published", "day.closed"}


def test_a_penalty_shows_its_formula_its_clause_and_its_cut_off(book):
    found = explain(book("fined"), PENALTY, *THEN)
    # 110,358,020.28 x 0.004 / 1.12 = 394,135.7867...
    assert (found["amount"], found["clause"]) == ("394135.79", "Chapter VIII 3.4.2(3)")
    assert found["formula"].startswith("USD 110,358,020.28 x 40 bp / 1.12 (EUR/USD)")
    results = [step["result"] for step in found["parts"][0]["steps"]]
    assert results == ["0.00", "441432.08112", "394135.786714", "394135.79"]
    assert [source["kind"] for source in found["sources"]] == [
        "deadline.cls_cut_off",
        "penalty.charged",
    ]


def test_a_reversed_penalty_leads_to_the_payment_that_was_reported_late(book):
    found = explain(book("fined"), "penalty", "2020-03-11")
    assert found["amount"] == "0.00"
    assert [amount for _, amount in leaves(found)] == ["394135.79", "-394135.79"]
    assert found["steps"][1]["formula"] == (
        "made 2020-03-11 07:55, reported 2020-03-11 08:20, by the cut-off"
    )
    (payment,) = [source for source in found["sources"] if source["kind"] == "payment.received"]
    assert payment["event"].encode() in fined().events


def test_a_later_release_of_the_rules_changes_no_explanation(book, monkeypatch):
    clearbook = book("fined")
    places = (PENALTY, "prefunding/USD/2020-03-11/required")
    before = [explain(clearbook, place, *THEN) for place in places]
    monkeypatch.setattr(penalties, "workings", None)
    monkeypatch.setattr(levels, "in_force", None)
    monkeypatch.setattr(forecast, "window", None)
    assert [explain(clearbook, place, *THEN) for place in places] == before


def test_a_rejection_shows_the_sum_that_broke_the_limit(book):
    found = explain(book("fined"), f"events/{event_id(fined(), 'trade.submitted', trade='T4')}")
    # 110m + 220m + stress 30m - buffer 25m - limit 250m, which is more than without stress.
    assert found["amount"] == "85000000.00"
    amounts = [Decimal(amount) / M for _, amount in leaves(found)]
    assert amounts == [110, 220, 30, -25, -250]
    assert found["clause"] == "Chapter VIII 1.2.3(1) no. 10"


def test_prefunding_shows_stress_and_that_a_clients_pay_out_does_not_count(clearbook):
    story = Story()
    story.spot("1.10")
    story.trade(forward(250 * M, 275 * M, "2020-03-20"))
    story.trade(forward(50 * M, 55 * M, "2020-03-20"), a="BRAVO", b="ALPHA-C")
    story.send("stress.assessed", amounts={"ALPHA-OWN": 40 * M})
    clearbook.load(story.events)
    found = explain(clearbook, "prefunding/USD/2020-03-20/required")
    assert found["formula"] == "max(25,000,000.00, 40,000,000.00, 0)"
    assert [(label, Decimal(amount) / M) for label, amount in leaves(found)] == [
        ("T1/a: novated", 275),
        ("Stress", 40),
        ("T2/b: novated", -55),
        ("A client TAG's pay-out does not reduce the pay-in", 55),
        ("Pay-in limit", -250),
        ("NPV change buffer", -25),
    ]
    (room,) = [
        row
        for row in clearbook.json("headroom", "ALPHA")
        if (row["currency"], row["settlement_date"]) == ("USD", "2020-03-20")
    ]
    # To be paid: 250m less the plain total of -220m, less the stress.
    assert (Decimal(room["pay_in"]), Decimal(room["pay_out"])) == (-40 * M, 430 * M)


def test_a_late_correction_of_a_cash_settlement_is_shown_in_the_limits_of_both_dates(clearbook):
    story = partly_terminated_at("1.06")
    story.tick(f"{WEDNESDAY} 15:00")
    correct(story, "1.11")
    clearbook.load(story.events)
    # ALPHA is paid NPV - G for 40%, and G of the EUR 100m that it receives rose by 5 cents a euro.
    for day, label, amount in (
        ("11", "T1/a: spot corrected, and paid on 2020-03-12", -2 * M),
        ("12", "T1/a: counted with the margin of 2020-03-10 instead", 2 * M),
    ):
        found = dict(leaves(explain(clearbook, f"limits/USD/2020-03-{day}/total")))
        assert Decimal(found[label]) == amount
        assert not [each for each in found if "Not itemised" in each]


def test_every_alert_leads_to_a_figure_that_can_be_explained(book):
    clearbook = book("fined")
    alerts = clearbook.json("alerts", "--member", "ALPHA")
    assert {"settlement.failed", "penalty.charged"} <= {alert["type"] for alert in alerts}
    for alert in alerts:
        assert explain(clearbook, addresses.of_alert(AlertView(**alert)))["parts"]


def test_an_unexpected_payment_leads_to_the_figure_that_holds_the_money(clearbook):
    story = Story()
    for purpose, amount in (("cash", 1), ("cls", 2), ("prefunding", 3)):
        story.pay("ALPHA", "USD", "2020-03-12", amount, purpose)
    clearbook.load(story.events)
    alerts = clearbook.json("alerts", "--type", "payment.unexpected")
    found = [explain(clearbook, addresses.of_alert(AlertView(**alert))) for alert in alerts]
    assert [Decimal(each["amount"]) for each in found] == [1, 2, 3]


def test_the_table_shows_markup_as_text_and_sums_what_it_leaves_out(clearbook):
    story = Story()
    for amount in range(1, 21):
        product = forward(amount, amount, "2020-03-20")
        story.send("trade.submitted", trade=f"[red]{amount}", a="ALPHA", b="BRAVO", product=product)
    clearbook.load(story.events)
    words = ("explain", "ALPHA", "tag_balances/ALPHA-OWN/cls/EUR/2020-03-20/flows")
    short, whole = clearbook(*words).out, clearbook(*words, "--all").out
    assert "EUR 210.00" in short and "[red]20/a" in short and "[red]9/a" not in short
    assert "9 smaller parts (--all shows them) 45.00" in " ".join(short.split())
    assert "[red]9/a" in whole
    assert explain(clearbook, "positions/[red]7/a")["amount"] == "7.00"


@pytest.mark.parametrize(
    ("figure", "complaint"),
    [
        ("settlements/cls/USD/2020-03-11/opne", "did you mean open?"),
        ("settlements/USD/2020-03-11/open", "settlements/<channel>/<currency>/<settlement_date>"),
        ("settlements/clx/USD/2020-03-11/open", "one of cls, cash"),
        ("limits/USD/2020-02-30/total", "not a date"),
        ("tag_balances/BRAVO-OWN/cls/USD/2020-03-11/net", "ALPHA has no TAG BRAVO-OWN"),
        ("positions/T1/b", "no transaction T1/b"),
        ("positions/%00", "control character"),
        ("decisions/two", "not the number of an entry"),
        ("decisions/99999", "No entry 99999 concerned ALPHA"),
        ("events/nothing", "No event nothing concerned ALPHA"),
        ("gold", "no figure that matches 'gold'"),
    ],
)
def test_a_wrong_address_is_told_what_is_wrong_with_it(book, figure, complaint):
    result = book("fined")("explain", "ALPHA", figure)
    assert result.code == 2 and complaint in result.err


def test_diff_names_what_was_learned_about_one_moment(book):
    (found,) = book("fined").json("diff", "ALPHA", "--known-from", "2020-03-11 08:10")
    kinds = {source["entry"]: source["kind"] for source in found["sources"]}
    changes = {
        change["address"]: [(kinds[one["entry"]], one["amount"]) for one in change["entries"]]
        for change in found["changes"]
    }
    assert changes[f"{PENALTY}/amount"] == [("penalty.reversed", "-394135.79")]
    assert changes["settlements/cls/USD/2020-03-11/open"] == [("payment.received", "110358020.28")]
    assert not any(address.startswith(("positions", "limits")) for address in changes)


def test_diff_between_two_moments_shows_an_election_and_a_new_position(clearbook):
    story = Story()
    story.trade(forward(100, 110, "2020-03-20"))
    story.at("2020-03-09 11:00").send(
        "stm.elected", member="ALPHA", family="fx", effective_date="2020-03-09"
    )
    story.trade(forward(5, 6, "2020-03-20"))
    clearbook.load(story.events)
    (found,) = clearbook.json("diff", "ALPHA", "--from", "2020-03-09 10:00")
    changes = {c["address"]: (c["before"], c["after"]) for c in found["changes"]}
    assert changes["positions/T2%2Fa/notional"] == ("0.00", "5.00")
    assert changes["settlements/cls/EUR/2020-03-20/due"] == ("100.00", "105.00")
    assert found["models"] == [{"transaction": "T1/a", "before": "ctm", "after": "stm"}]
    assert "stm.elected" in clearbook("diff", "ALPHA", "--from", "2020-03-09 10:00").out
