"""Swaps, FpML and post-trade through the command line."""

import json
import re
from collections import Counter
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest

from clearbook.importers.fpml import read_trades
from clearbook_rulebook.basics.calendars import Calendars
from tests.support.story import M, Story, envelope
from tests.support.swaps import SwapStory, fra, irs, ois, xccy, zcis

EXAMPLES = Path(__file__).parents[2] / "examples"
FPML = EXAMPLES / "fpml"


def basis_swap():
    product = irs(start="2022-09-15", end="2023-03-15")
    product["legs"][0] = product["legs"][1] | {
        "payer": "a",
        "frequency": "3M",
        "tenor": "3M",
        "spread": "-0.04",
    }
    return product


# What ALPHA is paid from 6 March 2023 on. Rates fix at 3%, EUR/USD at 1.2, and the price index is
# 100 plus the year's last two digits.
LIVES = {
    "irs": (irs(start="2022-09-15", end="2023-03-15"), {"EUR": "508333.33"}),
    # 181 days at 3% received; 90 days at -1% "paid".
    "basis": (basis_swap(), {"EUR": "1758333.33"}),
    "yen": (irs(start="2022-09-15", end="2023-03-15", currency="JPY"), {"JPY": "508333"}),
    # (1 + 3%/360)^4 x (1 + 3 x 3%/360) - 1 over 7 days is 3.0006% a year; 2% x 7/360 is paid.
    "ois": (ois("2023-03-08", "2023-03-15"), {"EUR": "19456.11"}),
    # 1% x 92/360, discounted at 3%.
    "fra": (fra("2023-03-15", "2023-06-15"), {"EUR": "253611.20"}),
    # 122/120 - 1 against 1.02^2 - 1.
    "zcis": (zcis("2021-03-15", "2023-03-15"), {"EUR": "-2373333.33"}),
    # Coupons for 90 and 92 days, the reset from USD 110m to 120m, and the notionals back.
    "xccy": (xccy("2022-12-15", "2023-06-15"), {"EUR": "-101516666.67", "USD": "111745000"}),
}


@pytest.mark.parametrize(
    "kind", [pytest.param(kind, marks=[pytest.mark.long] * (kind == "xccy")) for kind in LIVES]
)
def test_a_swap_runs_from_novation_to_maturity(clearbook, kind):
    product, paid = LIVES[kind]
    story = SwapStory()
    story.trade(product)
    days = [
        str(day)
        for day in Calendars().target.between(
            date(2023, 3, 6), date(2023, 6 if kind == "xccy" else 3, 17)
        )
    ]
    for day in days:
        story.close(
            day, lambda trade, day=day: Decimal(day[-2:]) * Decimal("12345.67"), rate="0.02"
        )
    assert {line["status"] for line in clearbook.load(story.events)} == {"accepted"}
    (state,) = clearbook.json("state", "ALPHA")
    margin = [Decimal(each["variation_margin"]) for each in state["tag_balances"]]
    flows = Counter()
    for each in state["tag_balances"]:  # nothing has been paid, so every date is still listed
        flows[each["currency"]] += Decimal(each["flows"])
    assert state["positions"] == [] and any(margin) and sum(margin) == 0
    assert flows == {currency: Decimal(amount) for currency, amount in paid.items()}
    assert clearbook("verify").code == 0


def test_a_folder_of_fpml_loads_by_registered_ids_and_again_as_duplicates(clearbook):
    lines = clearbook.json("load", EXAMPLES / "fpml-members.jsonl", FPML)
    assert len(lines) == 2 + len(list(FPML.iterdir()))
    assert {line["status"] for line in lines} <= {"accepted", "pending"}
    assert {line["status"] for line in clearbook.json("load", FPML)} == {"duplicate"}
    assert clearbook("verify").code == 0


def test_a_converted_document_is_the_event_that_load_makes(clearbook, tmp_path):
    clearbook.json("load", EXAMPLES / "fpml-members.jsonl")
    converted = clearbook("convert", FPML / "irs.xml").out
    assert [line["status"] for line in clearbook.load([converted.encode()])] == ["accepted"]
    assert [line["status"] for line in clearbook.json("load", FPML / "irs.xml")] == ["duplicate"]


def test_the_time_option_serves_only_a_document_that_states_none(clearbook, tmp_path):
    clearbook.json("load", EXAMPLES / "fpml-members.jsonl")
    option = "--time=2023-03-13 11:30"
    untimed = tmp_path / "untimed.xml"
    untimed.write_text(re.sub("<creationTimestamp>.*", "", (FPML / "irs.xml").read_text()))
    assert clearbook.json("convert", untimed, option)[0]["time"] == "2023-03-13T11:30:00+01:00"
    event, line = clearbook.json("load", FPML / "irs.xml", option, "--events")
    assert (event["time"], line["status"]) == ("2023-03-13T10:15:00+01:00", "accepted")
    assert clearbook.json("load", FPML / "irs.xml")[0]["status"] == "duplicate"


def test_a_document_that_the_first_release_gave_the_options_time_is_a_duplicate(clearbook):
    clearbook.json("load", EXAMPLES / "fpml-members.jsonl")
    (event,) = clearbook.json("convert", FPML / "irs.xml")
    # As release 0.1 made it with this option.
    early = event | {"id": "IRS-1/ccc4393e60a0", "time": "2023-03-13T11:30:00+01:00"}
    assert clearbook.load([json.dumps(early).encode()])[0]["status"] == "accepted"
    (line,) = clearbook.json("load", FPML / "irs.xml", "--time=2023-03-13 11:30")
    assert (line["id"], line["status"]) == (early["id"], "duplicate")


def test_documents_that_cannot_be_loaded_are_named_and_the_rest_go_in(clearbook, tmp_path):
    clearbook.load(Story("2023-01-02 08:00").events)
    (tmp_path / "broken.xml").write_text("<dataDocument")
    lines = clearbook.json("load", tmp_path / "broken.xml", FPML / "irs.xml", code=1)
    assert [line["status"] for line in lines] == ["invalid", "invalid"]
    assert lines[1]["reasons"][0]["code"] == "unknown_party"
    (trade,) = read_trades((FPML / "irs.xml").read_bytes())
    parties = [f"--party={trade.a.xml_id}=ALPHA", f"--party={trade.b.leis[0]}=BRAVO"]
    assert clearbook.json("load", FPML / "irs.xml", *parties)[0]["status"] == "accepted"


def test_cashflows_needs_no_book_and_shows_what_a_book_knows(
    clearbook, monkeypatch, tmp_path, home
):
    (path := tmp_path / "swap.json").write_text(
        json.dumps(
            irs(
                start="2022-09-08",
                end="2023-09-08",
                fees=[{"payer": "b", "amount": 5, "date": "2022-09-12"}],
            ),
            default=str,
            indent=1,
        )
    )
    monkeypatch.setenv("CLEARBOOK_HOME", str(tmp_path / "none"))
    found = clearbook.json("cashflows", path)
    assert [(each["payment_date"], each["leg"], each["amount"]) for each in found[:3]] == [
        ("2022-09-12", None, "5.00"),
        ("2023-03-08", 1, "1000000.00"),
        ("2023-03-08", 2, None),
    ]
    assert found[2]["periods"] == [
        {"start": "2022-09-08", "end": "2023-03-08", "notional": "100000000.00"}
    ]
    assert not (tmp_path / "none").exists()
    monkeypatch.setenv("CLEARBOOK_HOME", str(home))
    story = SwapStory()
    story.send("market.published", date="2022-09-06", fixings={"EUR-EURIBOR-6M": "0.03"})
    clearbook.load(story.events)
    assert clearbook.json("cashflows", path)[2]["amount"] == "1508333.33"


@pytest.mark.parametrize("document", sorted(FPML.iterdir()), ids=lambda path: path.name)
def test_cashflows_of_every_product_as_a_table(clearbook, document):
    result = clearbook("cashflows", document)
    assert (
        result.code == 0 and clearbook.json("cashflows", document)[0]["payment_date"] in result.out
    )


def test_lineage_runs_through_a_split_a_transfer_a_netting_and_a_compression(clearbook):
    story = SwapStory()
    story.send("netting.agreed", member="CHARLIE", mode="daily")
    story.trade(irs())
    story.trade(irs(10 * M), "CHARLIE")
    story.request(
        "split.requested", transaction="T1/a", parts=[{"notional": 60 * M}, {"notional": 40 * M}]
    )
    story.close("2023-03-06").request(
        "transfer.requested", transaction="T1/3", to_account="CHARLIE", notional=20 * M
    )
    story.close("2023-03-07").at("2023-03-08 09:00")
    create = [{"trade": "N", "b": "BRAVO", "product": irs(80 * M)}]
    story.request("compression.proposed", proposal="P", end=["T2/3", "T1/b", "T2/b"], create=create)
    story.send("compression.accepted", proposal="P", member="BRAVO")
    story.send("compression.accepted", proposal="P", member="CHARLIE")
    story.send("compression.confirmed", proposal="P")
    clearbook.load(story.events)

    def names(transaction, direction, *options):
        return [
            each["transaction"]
            for each in clearbook.json("lineage", transaction, *options)[0][direction]
        ]

    assert names("T2/3", "ancestors") == ["T1/a", "T2/a", "T1/3", "T1/5", "T2/3"]
    assert names("T1/a", "descendants") == ["T1/3", "T1/4", "T1/5", "T2/3"]
    assert names("T1/a", "descendants", "--at", "2023-03-07 12:00") == ["T1/3", "T1/4"]
    assert names("N/b", "ancestors") == ["T1/b", "T2/b", "N/b"]
    assert (
        "├─ T1/3  ALPHA  60,000,000.00  by split on 2023-03-06, live at 40,000,000.00"
        in clearbook("lineage", "T1/a").out
    )
    assert clearbook("lineage", "T1").code == 2
    assert clearbook("verify").code == 0


@pytest.mark.long
def test_a_proposal_of_100_000_transactions_fits_through_kafka(on_kafka, monkeypatch):
    monkeypatch.setenv("CLEARBOOK_TIMEOUT_SECONDS", "300")
    on_kafka.start("run", "all")
    events = SwapStory().events

    def add(time, kind, **data):
        events.append(envelope(f"x{len(events)}", kind, f"2023-03-06 {time}", data))

    trades = [f"T{number}" for number in range(50)]
    for trade in trades:
        add("09:00", "trade.submitted", trade=trade, a="ALPHA", b="BRAVO", product=irs(1000 * M))
        for side in "ab":
            add(
                "09:00",
                "split.requested",
                transaction=f"{trade}/{side}",
                parts=[{"notional": M}] * 1000,
            )
    add("22:00", "prices.published", date="2023-03-06", npv=dict.fromkeys(trades, 0))
    add("22:00", "day.closed", date="2023-03-06")
    ended = [f"{trade}/{number}" for trade in trades for number in range(3, 2003)]
    for part in (1, 2):
        add(
            "22:10",
            "compression.proposed",
            proposal="P",
            part=part,
            parts=2,
            end=ended[part - 1 :: 2],
        )
    for member in ("ALPHA", "BRAVO"):
        add("22:20", "compression.accepted", proposal="P", member=member)
    add("22:25", "compression.confirmed", proposal="P")
    assert {line["status"] for line in on_kafka.load(events)} == {"accepted", "pending"}
    assert (
        len(on_kafka.json("state", "ALPHA", "--at", "2023-03-06 22:24")[0]["positions"]) == 50_000
    )
    assert on_kafka.json("state", "ALPHA")[0]["positions"] == []
