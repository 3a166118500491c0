"""Reports and reconciliation on one story, with figures worked out from its events."""

import csv
import io
import json
import re
import zipfile
from datetime import date
from decimal import Decimal
from typing import get_args

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from openpyxl import load_workbook

from clearbook import reports
from clearbook.cli.commands import office
from clearbook.reports import bank_reconciliation, export, reconciliation, trial_balance
from tests.files.reading import ROOT
from tests.support.story import M, Story, forward, when
from tests.support.swaps import irs


def story():
    told = Story()
    told.pay("ALPHA", "EUR", "2020-03-09", 1000, "margin", reference="=1+1")
    told.trade(forward(10 * M, 11 * M, "2020-03-11"))
    told.trade(forward(2 * M, "2200000.50", "2020-03-17"), "BRAVO", "ALPHA-C")
    bond = {"isin": "XS0000000017", "currency": "EUR", "haircut": "0.02", "maturity": "2030-02-15"}
    told.send("security.listed", **bond)
    told.send("securities.delivered", tag="ALPHA-CLIENT", isin=bond["isin"], nominal=500)
    told.at("2020-03-09 11:00").send("margin.assessed", amounts={"ALPHA-OWN": 1500})
    told.at("2020-03-09 12:30").pay("ALPHA", "EUR", "2020-03-09", 200, "margin")
    told.at("2020-03-09 13:30").pay("ALPHA", "EUR", "2020-03-09", 300, "margin")
    told.close("2020-03-09", {"T1": "5000.25", "T2": "-100"}, eur="1.10", gbp="1.30")
    told.at("2020-03-10 09:00").send("trade.cancelled", trade="T2")
    # Made at 08:30 and reported at 10:00.
    told.at("2020-03-10 10:00").pay(
        "BRAVO", "USD", "2020-03-10", "5100.25", made="2020-03-10 08:30"
    )
    return told


@pytest.fixture
def book(clearbook, loaded, monkeypatch):
    """Tests must add no events to it."""
    monkeypatch.setenv("CLEARBOOK_BOOK", "office-reports")
    if not loaded:
        loaded.append(clearbook.load(story().events))
    return clearbook


@pytest.fixture(scope="module")
def loaded():
    return []


def columns(rows, names):
    return [tuple(row[name] for name in names.split()) for row in rows]


def test_novation(book):
    (found,) = book.json("report", "novation", "--at", "2020-03-09", "--member", "ALPHA")
    assert columns(found["transactions"], "transaction account notional pays receives") == [
        (
            "T1/a",
            "ALPHA",
            "10000000.00",
            "USD 11,000,000.00 on 2020-03-11",
            "EUR 10,000,000.00 on 2020-03-11",
        ),
        (
            "T2/b",
            "ALPHA-C",
            "-2000000.00",
            "EUR 2,000,000.00 on 2020-03-17",
            "USD 2,200,000.50 on 2020-03-17",
        ),
    ]
    assert book.json("report", "novation")[0]["transactions"] == []


def test_novation_gives_the_terms_of_every_product(clearbook):
    clearbook.json("load", ROOT / "examples/fpml-members.jsonl", ROOT / "examples/fpml")
    days = {line["known"][:10] for line in clearbook.json("journal", "--kind", "trade.submitted")}
    rows = [
        row
        for day in days
        for row in clearbook.json("report", "novation", "--at", day)[0]["transactions"]
    ]
    assert {row["product"] for row in rows} == {
        *("fx_forward", "fx_swap", "swap", "fra", "inflation_swap", "xccy_swap")
    }
    for a, b in zip(rows[::2], rows[1::2], strict=True):
        assert a["pays"] == b["receives"] != a["receives"] == b["pays"]
    fra = next(row for row in rows if row["product"] == "fra" and row["transaction"][-1] == "a")
    assert fra["pays"].endswith("%") and "EURIBOR" in fra["receives"]


def test_the_daily_summary(book):
    (monday,) = book.json("report", "summary", "--at", "2020-03-09", "--member", "ALPHA")
    assert sorted(columns(monday["valuations"], "tag npv margin payable")) == [
        ("ALPHA-CLIENT", "100.00", "100.00", "2020-03-10"),
        ("ALPHA-OWN", "5000.25", "5000.25", "2020-03-10"),
    ]
    (tuesday,) = book.json("report", "summary")
    assert sorted(columns(tuesday["changes"], "member transaction change cause")) == [
        ("ALPHA", "T2/b", "closed", "cancelled"),
        ("BRAVO", "T2/a", "closed", "cancelled"),
    ]
    assert ("ALPHA-CLIENT", "USD", "flows", "-2200000.50") in columns(
        tuesday["booked"], "tag currency component amount"
    )


def test_margin_calls_show_the_figures_of_their_moment(book):
    (found,) = book.json("report", "margin-calls", "--at", "2020-03-09")
    assert columns(found["calls"], "time stage requirement delivered amount") == [
        ("2020-03-09T12:00:00+01:00", "preliminary", "1500.00", "1000.00", "500.00"),
        ("2020-03-09T13:00:00+01:00", "final", "1500.00", "1200.00", "300.00"),
    ]
    assert columns(found["cover"], "tag delivered called") == [("ALPHA-OWN", "1500.00", "0.00")]


def test_a_call_names_the_transactions_that_were_pending(clearbook):
    told = Story()
    told.send("margin.assessed", amounts={"ALPHA-OWN": 5})
    # It waits for the backloading run in the evening.
    told.submit(irs(start="2020-01-08", end="2025-01-08"), trade_date="2020-01-06")
    clearbook.load(told.tick("2020-03-09 12:10").events)
    (found,) = clearbook.json("report", "margin-calls")
    assert columns(found["pending_transactions"], "stage kind transaction") == [
        ("preliminary", "trade.submitted", "T1/a")
    ]


def test_the_statement_as_known_then_and_now(book):
    words = ("report", "settlement", "--member", "BRAVO", "--at", "2020-03-10 08:45")
    ((then,), (now,)) = book.json(*words, "--known-at", "2020-03-10 08:45"), book.json(*words)

    def today(found):
        rows = columns(found["settlements"], "settlement_date currency due paid open")
        return [row[2:] for row in rows if row[:2] == ("2020-03-10", "USD")]

    assert today(then) == [("-5100.25", "0.00", "-5100.25")]
    assert today(now) == [("-5100.25", "5100.25", "0.00")]
    assert (then["payments"], then["final"], now["final"]) == ([], True, False)
    assert columns(now["payments"], "time reported purpose amount") == [
        ("2020-03-10T08:30:00+01:00", "2020-03-10T10:00:00+01:00", "cls", "5100.25")
    ]


def test_the_statement_shows_prefunding_and_reversals(clearbook):
    told = Story()
    told.trade(forward(260 * M, 260 * M, "2020-03-20"))
    paid = told.pay("ALPHA", "USD", "2020-03-20", 4 * M, "prefunding")
    told.pay("ALPHA", "USD", "2020-03-20", M, "prefunding")
    told.send("payment.reversed", id=paid.id)
    clearbook.load(told.events)
    (found,) = clearbook.json("report", "settlement", "--member", "ALPHA")
    # USD 260m against the default line of 250m
    assert columns(found["prefunding"], "required held") == [("10000000.00", "1000000.00")]
    assert columns(found["payments"], "id direction purpose amount")[-1] == (
        *(paid.id, "reversed", "prefunding", "-4000000.00"),
    )


@pytest.mark.parametrize("known_at", ["2020-03-10 09:30", "2020-03-10 10:00"])
def test_the_trial_balance_is_the_sum_of_the_postings(book, known_at):
    at, sums = "2020-03-10 08:45", {}
    for entry in story().entries:
        if entry.effective <= when(at) and entry.known <= when(known_at):
            for fact in (fact for fact in entry.facts if fact.fact == "posting"):
                key = (fact.member, fact.account, fact.currency)
                sums[key] = sums.get(key, 0) + fact.amount
    (found,) = book.json("report", "trial-balance", "--at", at, "--known-at", known_at)
    balances = {
        (row["member"], row["account"], row["currency"]): Decimal(row["credit"])
        - Decimal(row["debit"])
        for row in found["accounts"]
    }
    assert balances == {key: amount for key, amount in sums.items() if amount}
    assert balances[None, "bank", "EUR"] == -1500
    assert ((None, "bank", "USD") in balances) == known_at.endswith("10:00")
    assert {row["net"] for row in found["totals"]} == {"0.00"}


@pytest.mark.parametrize("name", reports.BUILDERS)
def test_every_form_has_the_same_rows_and_nothing_of_another_member(book, name):
    words = ("report", name, "--member", "ALPHA", "--at", "2020-03-09")
    (whole,) = book.json(*words)
    sections = {key: rows for key, rows in whole.items() if isinstance(rows, list)}
    assert "BRAVO" not in json.dumps(whole) + book(*words).out
    book(*words, "-o", path := book.folder / "report.xlsx")
    assert [sheet.max_row - 2 for sheet in load_workbook(path)] == list(map(len, sections.values()))
    section, rows = max(sections.items(), key=lambda each: len(each[1]))
    text = book(*words, "--format", "csv", "--section", section).out.removeprefix("\ufeff")
    assert rows and list(csv.DictReader(io.StringIO(text))) == [
        {key: as_in_csv(value) for key, value in row.items()} for row in rows
    ]


def as_in_csv(value):
    return "" if value is None else json.dumps(value) if isinstance(value, bool) else str(value)


def test_margin_is_given_for_each_transaction_and_read_back_from_parquet(clearbook):
    told = Story()
    told.trade(forward(10 * M, 11 * M, "2020-03-20"))
    told.trade(forward(2 * M, 2 * M + 200_000, "2020-03-20"))
    for day, price in (("09", "360000.00"), ("10", "360100.25"), ("11", "1.00")):
        told.close(f"2020-03-{day}", {"T1": price, "T2": "-7.50"}, eur="1.10", rate="0.01")
    clearbook.load(told.events)
    path = clearbook.folder / "margin.parquet"
    span = ("--from", "2020-03-09", "--to", "2020-03-10")
    clearbook("report", "margin", "--member", "ALPHA", *span, "-o", path)
    table = pq.read_table(path)
    assert table.schema.field("margin").type == pa.decimal128(38, 18)
    assert json.loads(table.schema.metadata[b"clearbook.report"])["first_day"] == "2020-03-09"
    # Price alignment on the second day is 360,000 x 1% / 360.
    assert columns(table.to_pylist(), "day transaction margin price_alignment") == [
        (date(2020, 3, 9), "T1/a", Decimal(360_000), 0),
        (date(2020, 3, 9), "T2/a", Decimal("-7.50"), 0),
        (date(2020, 3, 10), "T1/a", Decimal("100.25"), -10),
        (date(2020, 3, 10), "T2/a", 0, 0),
    ]


@pytest.mark.parametrize(
    "kind",
    [
        *get_args(reports.AnyReport),
        reconciliation.Reconciliation,
        bank_reconciliation.BankReconciliation,
    ],
)
def test_every_section_has_parquet_columns_even_without_rows(kind):
    lists = [name for name, field in kind.model_fields.items() if "list[" in str(field.annotation)]
    report = kind.model_construct(**dict.fromkeys(lists, ()))
    for section in report.sections():
        table = pq.read_table(io.BytesIO(export.written(report, "parquet", section.name)))
        assert table.column_names == section.columns
        assert not any(map(pa.types.is_floating, table.schema.types))


def test_a_range_has_the_movements_of_all_its_days_and_the_balances_of_its_end(book):
    def report(name, *span):
        return book.json("report", name, "--member", "ALPHA", "--from", *span)[0]

    statement = report("settlement", "2020-03-09")
    assert [row["amount"] for row in statement["payments"]] == ["1000.00", "200.00", "300.00"]
    moved = columns(report("trial-balance", "2020-03-10")["movements"], "account opening change")
    # The cancellation of T2 takes back the EUR 2m that ALPHA was to pay.
    assert {("margin_claim", "1500.00", "0.00"), ("flows", "8000000.00", "2000000.00")} < set(moved)
    for span, complaint in (
        (["2020-03-11"], "after its end"),
        (["2019-03-10"], "at most 366 days"),
        (["2020-03-09", "--to", "2020-03-09", "--at", "2020-03-09"], "only one"),
    ):
        assert complaint in book("report", "novation", "--from", *span).err


def test_a_statement_for_a_range_keeps_the_dates_that_are_settled(clearbook):
    told = Story()
    told.trade(forward(M, M, "2020-03-11"))
    told.at("2020-03-11 07:00").pay("ALPHA", "USD", "2020-03-11", M)
    clearbook.load(told.tick("2020-03-12 09:00").events)
    (found,) = clearbook.json("report", "settlement", "--member", "ALPHA", "--from", "2020-03-11")
    assert ("USD", "-1000000.00", "0.00") in columns(found["settlements"], "currency due open")
    assert ("USD", "-1000000.00") in columns(found["tag_balances"], "currency flows")


def test_the_command_offers_every_report():
    assert get_args(office.ReportName) == get_args(reports.Name) == tuple(reports.BUILDERS)


def of_accounts(*rows):
    moment = when("2020-03-09 12:00")
    accounts = [
        trial_balance.AccountBalance(
            currency="EUR", member=name, account="a", debit=amount, credit=0
        )
        for name, amount in rows
    ]
    head = {"member": rows[0][0], "at": moment, "known_at": moment, "entry": 1}
    return trial_balance.TrialBalance(
        **head, final=True, beyond_clock=False, accounts=accounts, totals=[]
    )


def sheet_xml(report):
    with zipfile.ZipFile(io.BytesIO(export.written(report, "xlsx"))) as archive:
        return archive.read("xl/worksheets/sheet1.xml").decode()


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1+1", "@SUM(A1)", " =1", 'a";=1', "#N/A"])
def test_users_text_never_becomes_a_formula(text):
    report = of_accounts((text, Decimal(-1)))
    cell = load_workbook(io.BytesIO(export.written(report, "xlsx"))).active["B3"]
    assert (cell.value, cell.data_type) == (text, "s") and "<f>" not in sheet_xml(report)
    content = export.written(report, "csv").decode("utf-8-sig")
    for delimiter in ",;":
        row = list(csv.reader(io.StringIO(content), delimiter=delimiter))[1]
        assert not [field for field in row if field != "-1.00" and field.strip()[0] in "=+-@"]
    assert re.fullmatch(r"[\w-]+\.csv", export.file_name(report, "csv"))


def test_a_workbook_holds_the_very_digits():
    amounts = ("0.07", "9999999999999.99", "99999999999999.99")
    xml = sheet_xml(of_accounts(*(("A", Decimal(amount)) for amount in amounts)))
    assert "<v>0.07</v>" in xml and "<v>9999999999999.99</v>" in xml
    assert "<t>99999999999999.99</t>" in xml


def breaks(book, path, *words, code=1):
    (found,) = book.json("reconcile", "ALPHA", path, *words, code=code)
    return columns(found["breaks"], "kind key file book difference rows")


def test_positions_are_reconciled_at_a_moment(book, saved):
    path = saved("Trade ID;Notional;Desk\nT1;10.000.000,00;x\nT2;-2.000.000,00;y\n")
    assert breaks(book, path, "--at", "2020-03-09", code=0) == []
    assert breaks(book, path) == [("not_in_book", "T2", "-2000000.00", None, "-2000000.00", [3])]
    path = saved("transaction,notional\nT1/a,10000000.01\nT9/a,oops\n")
    assert breaks(book, path, "--at", "2020-03-09") == [
        ("unreadable", None, None, None, None, [3]),
        ("differs", "T1/a", "10000000.01", "10000000.00", "0.01", [2]),
        ("not_in_file", "T2/b", None, "-2000000.00", "2000000.00", []),
    ]


def test_the_rows_of_other_members_are_passed_over(book, saved):
    path = saved(
        "member,trade,notional\nALPHA,T1,10000000\nBRAVO,T1,-10000000\nALPHA,T2,-2000000\n"
    )
    assert breaks(book, path, "--at", "2020-03-09", code=0) == []
    assert (
        "rows of ALPHA were compared, which leaves out 1." in book("reconcile", "ALPHA", path).err
    )


def test_balances_are_added_up_as_the_file_has_them(book, saved):
    rows = "10.03.2020,USD,5000.25\n10.03.2020,usd,100\n11.03.2020,EUR,10000000\n"
    path = saved(f"value date,ccy,balance\n{rows}11.03.2020,USD,11000000\n")
    assert breaks(book, path) == [
        ("differs", "2020-03-11 USD", "11000000.00", "-11000000.00", "22000000.00", [5])
    ]
    assert "The sign is the opposite." in book("reconcile", "ALPHA", path).out


@pytest.mark.parametrize("section", ["settlements", "tag_balances"])
def test_a_statement_reconciles_with_the_book_that_gave_it(book, section):
    path = book.folder / "statement.xlsx"
    book("report", "settlement", "--member", "BRAVO", "--section", section, "-o", path)
    (found,) = book.json("reconcile", "BRAVO", path)
    assert found["breaks"] == [] and found["compared"][0]["agreed"] >= 3
