"""Each kind of table, and the events that it gives."""

import pytest

from clearbook.errors import ClearbookError
from clearbook.importers import templates
from tests.support.story import when

PAYMENTS = "reference,time,direction,member,purpose,currency,settlement_date,amount\n"
TRADES = "trade,time,buyer,seller,kind,pair,base_amount,quote_amount,value date"
MEMBERS = "member,name,clearing_currency,licences,tag,tag_kind,account,parties\n"
NINE = when("2020-03-09 09:00")


def test_a_trade_is_known_by_its_own_id(read):
    found = read(f"{TRADES}\nT1,2020-03-09 09:10,A-1,B-1,Forward,eurusd,100,113.1,2020-03-17\n")
    assert found.events == [
        {
            "specversion": "1.0",
            "id": "T1",
            "source": "table/trades",
            "type": "trade.submitted",
            "time": "2020-03-09T09:10:00+01:00",
            "data": {
                "trade": "T1",
                "a": "A-1",
                "b": "B-1",
                "product": {
                    "kind": "fx_forward",
                    "pair": "EUR/USD",
                    "base_amount": "100.00",
                    "quote_amount": "113.10",
                    "settlement_date": "2020-03-17",
                },
            },
        }
    ]


def test_a_far_leg_belongs_to_a_swap_alone(read):
    row = "2020-03-09 09:10,A,B,{},EUR/USD,1,2,2020-03-11,3,4,2020-04-14\n"
    far = "far_base_amount,far_quote_amount,far_settlement_date"
    found = read(f"{TRADES},{far}\nT1,{row.format('swap')}T2,{row.format('spot')}")
    assert found.data[0]["product"]["far"] == {
        "base_amount": "3.00",
        "quote_amount": "4.00",
        "settlement_date": "2020-04-14",
    }
    assert (
        found.messages == "Row 3, column far_base_amount: only a swap has a far leg. "
        "Empty this cell, or correct the kind."
    )


def test_a_bad_row_names_its_column_and_keeps_no_good_one_out(read):
    rows = [
        "P1,2020-03-09 09:00,received,A,cls,EUR,2020-03-09,10.0051",
        "P2,2020-03-09 09:00,credit,A,cls,EUR,2020-03-09,10",
        'P3,"2020-03-09 09:00,received,A,cls,EUR,2020-03-09,10',
        "P4,2020-03-09 09:00,received,A,cls,EUR,2020-03-09,1,234.50",
        "P5,2020-03-09 09:00,received,A,cls,XXX,2020-03-09,10",
        "P6,2020-03-09 09:00,sent,A,cls,EUR,2020-03-09,10",
        "1.23457E+11,2020-03-09 09:00,sent,A,cls,EUR,2020-03-09,10",
        "P8,2020-03-09 09:00,sent,A,cls,EUR,2020-03-09,-10",
        "P9,2020-03-09 09:00,sent,A,cls,EUR",
    ]
    found = read(PAYMENTS + "\n".join(rows))
    assert [(event["id"], event["type"]) for event in found.events] == [("P6", "payment.sent")]
    assert [(fault.line, fault.reasons[0].field) for fault in found.faults] == [
        (2, "amount"),
        (3, "direction"),
        (4, None),
        (5, None),
        (6, "currency"),
        (8, "reference"),
        (9, "amount"),
        (10, "settlement_date"),
    ]


def test_an_unquoted_comma_cannot_hide_in_an_empty_column(read):
    row = "P1,2020-03-09 09:00,received,A,cls,EUR,2020-03-09,1,234.50,"
    assert "Is 1,234.50 one number?" in read(f"{PAYMENTS.strip()},remarks\n{row}").messages


def test_rows_load_in_order_of_the_time_at_which_the_house_knew(read):
    rest = "received,A,cls,EUR,2020-03-09,1"
    found = read(
        f"{PAYMENTS.strip()},recorded time\n"
        f"P1,2020-03-09 11:00,{rest},\n"
        f"P2,2020-03-09 07:55,{rest},2020-03-09 12:00\n"
        f"P3,2020-03-09 09:00,{rest},\n"
    )
    assert found.lines == [4, 2, 3]
    assert found.events[-1]["recordedtime"] == "2020-03-09T12:00:00+01:00"


def test_a_missing_time_is_never_the_present(read):
    table = "tag,stress amount\nA-OWN,5\n"
    assert "give --time" in read(table).messages
    (event,) = read(table, time=NINE).events
    assert (event["time"], event["data"]) == (NINE.isoformat(), {"amounts": {"A-OWN": "5.00"}})
    (price,) = read("date,trade,npv\n2020-03-09,T1,-0.12345\n").events
    assert (price["time"], price["data"]["npv"]) == (
        "2020-03-09T22:00:00+01:00",
        {"T1": "-0.12345"},
    )


def test_the_rows_of_a_member_are_one_admission(read):
    rows = "A,Alpha,eur,Rates Currency,A-OWN,Proprietary,A-1,LEI1\n"
    rows += "B,Bravo,GBP,rates,B-OWN,client,B-1,\n"
    found = read(f"{MEMBERS}{rows}A,,,,A-C,client,A-2,\nA,,,,A-OWN,,A-3,\n", time=NINE)
    assert found.data == [
        {
            "member": "A",
            "name": "Alpha",
            "clearing_currency": "EUR",
            "licences": ["currency", "rates"],
            "tags": [
                {"tag": "A-OWN", "kind": "proprietary", "accounts": ["A-1", "A-3"]},
                {"tag": "A-C", "kind": "client", "accounts": ["A-2"]},
            ],
            "parties": {"LEI1": "A-1"},
        }
    ]
    assert "Row 3, column tag_kind: tags must hold a proprietary TAG" in found.messages


def test_a_member_is_not_admitted_in_part(read):
    rows = "A,Alpha,EUR,rates,A-OWN,proprietary,A-1,\nA,Alpha,GBP,rates,A-C,client,A-2,\n"
    found = read(MEMBERS + rows, time=NINE)
    assert found.events == []
    assert "Row 3, column clearing_currency: it differs from row 2," in found.messages


def test_fixings_spots_and_levels(read):
    rows = (
        "EUR-EURIBOR-Reuters-1Y,-0.3%,",
        "UK-RPI,292.600,",
        "EURUSD,1.1456,spot",
        "usd,1%,overnight",
    )
    found = read("date,index,rate,kind\n" + "".join(f"2020-03-02,{row}\n" for row in rows))
    assert [{name: data[name] for name in data if name != "date"} for data in found.data] == [
        {"fixings": {"EUR-EURIBOR-12M": "-0.003"}},
        {"fixings": {"UK-RPI": "292.60"}},
        {"spot": {"EUR/USD": "1.1456"}},
        {"overnight": {"USD": "0.01"}},
    ]
    assert read("date,index,rate\n2020-03-02,EUR/USD,1.1456\n").codes == [(2, "ambiguous")]


@pytest.mark.parametrize(
    ("header", "message"),
    [
        (PAYMENTS.replace("member,", ""), "payments lacks the column member"),
        (PAYMENTS.replace("amount", "amount,fee"), "unknown column 'fee'. Give --ignore"),
        (PAYMENTS.replace("currency", "currency,ccy"), "two columns for currency"),
        ("a letter,to someone\n", "no header that Clearbook knows"),
    ],
)
def test_a_header_that_does_not_fit_stops_the_load(read, header, message):
    with pytest.raises(ClearbookError, match=message):
        read(header)


def test_columns_can_be_renamed_and_ignored(read):
    found = read(
        "Datum;Geschäft;Barwert;Händler\n09.03.2020;T1;5;x\n",
        columns={"datum": "date", "Geschäft": "trade", "Barwert": "npv", "Händler": ""},
    )
    assert found.data == [{"date": "2020-03-09", "npv": {"T1": "5.00"}}]


@pytest.mark.parametrize(
    "kind", ["members", "trades", "payments", "prices", "fixings", "stress", "closes"]
)
def test_a_template_is_the_same_as_csv_and_as_a_workbook(read, kind):
    found = read(templates.as_csv(kind))
    assert len(found.events) >= 2 and not found.faults
    assert read(templates.as_xlsx(kind)) == found
