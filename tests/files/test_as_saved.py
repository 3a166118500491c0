"""However a file was saved, it gives the clean file's events, or says what to settle."""

import io
import json
import re
import zipfile
from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from clearbook.errors import ClearbookError
from tests.files.reading import ROOT, workbook
from tests.support.story import envelope, member_data

HEADER = [
    "reference",
    "time",
    "direction",
    "member",
    "purpose",
    "currency",
    "settlement_date",
    "amount",
]
WHO = ["received", "Société", "cls", "EUR"]
EXPECTED = [
    ("1001", "2020-03-31T07:55:00+02:00", "Société", "2020-03-31", "1234567.89"),
    ("1002", "2020-04-01T13:05:00+02:00", "Société", "2020-04-03", "1000.00"),
]


def table(
    times=("2020-03-31 07:55", "2020-04-01 13:05"),
    days=("2020-03-31", "2020-04-03"),
    amounts=("1234567.89", "1000.00"),
    references=("1001", "1002"),
):
    rows = zip(references, times, days, amounts, strict=True)
    return [HEADER, *([name, time, *WHO, day, amount] for name, time, day, amount in rows)]


def text(rows=None, delimiter=","):
    return "".join(f"{delimiter.join(row)}\n" for row in rows or table())


def essence(found):
    assert not found.faults
    return [
        (e["id"], e["time"], *(e["data"][name] for name in ("member", "settlement_date", "amount")))
        for e in found.events
    ]


CLEAN = text()
TIMES = (datetime(2020, 3, 31, 7, 55), datetime(2020, 4, 1, 13, 5))  # noqa: DTZ001
TYPED = table(TIMES, (date(2020, 3, 31), date(2020, 4, 3)), (1234567.89, 1000), (1001, 1002))
FORMS = {
    "clean": CLEAN,
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    "accents apart": CLEAN.replace("é", "e\N{COMBINING ACUTE ACCENT}"),
    "crlf": CLEAN.replace("\n", "\r\n") + "\x1a",
    "cr": CLEAN.replace("\n", "\r"),
    "tabs": text(delimiter="\t"),
    "spaces": text(delimiter=" , "),
    "decimal commas": text(table(amounts=("1234567,89", "1000,00")), ";"),
    "german": "sep=;\n" + text(table(amounts=("1.234.567,89", "1.000")), ";"),
    "english": text(table(amounts=('"1,234,567.89"', '"1,000"'))),
    "full width": text(table(amounts=("１２３４５６７．８９", "１０００"))),  # noqa: RUF001
    "swiss": text(table(amounts=("1'234'567.89", "1'000"))),
    "french": text(table(amounts=("1\u202f234\u202f567,89", "1\xa0000")), ";"),
    "exponent": text(table(amounts=("1.23456789E+06", "1.00000E+03"))),
    "headings": text([[name.replace("_", " ").upper() for name in HEADER], *table()[1:]]),
    "order": text([row[::-1] for row in table()]),
    "title": f"Payments, March; as at 1 April\n\n{CLEAN}",
    "empty rows": CLEAN.replace("\n", "\n\n,,,,,,,\n"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "remarks": CLEAN.replace("\n", ',"two\nlines"\n').replace('"two\nlines"', "Remarks", 1),
    "joined": text(table()[:2]) + "\ufeff" + text(table()[::2]),
    "points": text(table(("31.03.2020 07:55", "1.4.2020 13:05:00"), ("31.03.2020", "03.04.2020"))),
    "day first": text(table(days=("31/03/2020", "03/04/2020"))),
    "month first": text(
        table(("3/31/2020 7:55 AM", "4/1/2020 1:05 PM"), ("3/31/2020", "4/3/2020"))
    ),
    "month names": text(table(days=("31-Mar-20", "3 April 2020"))),
    "compact": text(table(days=("20200331", "2020-04-03 00:00:00"))),
    "offsets": text(table(("2020-03-31T05:55:00Z", "2020-04-01 07:05 -04:00"))),
    "serials": text(table(("43921.329861", "43922.545139"), ("43921", "43924"))),
    "workbook": workbook(*TYPED),
    "workbook of text": workbook(["Payments"], [], *table()),
    "workbook of 1904": workbook(*TYPED, change=lambda b: setattr(b, "epoch", CALENDAR_MAC_1904)),
    "workbook of serials": workbook(*table(days=(43921, 43924))),
    "workbook with noise": workbook(*table(amounts=(1234567.8900000004, 999.9999999999999))),
    "workbook with notes": workbook(*TYPED, change=lambda b: b.create_sheet("A", 0).append(["Hi"])),
}


@pytest.mark.parametrize("form", FORMS)
def test_it_gives_the_events_of_the_clean_file(read, form):
    found = read(FORMS[form])
    assert essence(found) == EXPECTED
    assert found.raw == read(CLEAN).raw


@pytest.mark.parametrize(
    ("cells", "message", "option", "field", "meant"),
    [
        ({"days": ["03/04/2020"] * 2}, "--dates dmy", {"dates": "dmy"}, 3, "2020-04-03"),
        ({"days": ["03/04/2020"] * 2}, "--dates mdy", {"dates": "mdy"}, 3, "2020-03-04"),
        ({"days": ["09.03.20"] * 2}, "--dates ymd", {"dates": "ymd"}, 3, "2009-03-20"),
        ({"amounts": ["1,230", "5"]}, "--decimal point", {"decimal": "."}, 4, "1230.00"),
        ({"amounts": ["1,230", "5"]}, "--decimal comma", {"decimal": ","}, 4, "1.23"),
        # A point elsewhere does not show what a comma is.
        ({"amounts": ["1,230", "5.50"]}, "--decimal point", {"decimal": "."}, 4, "1230.00"),
        (
            {"times": ["2020-10-25 02:30", "2020-10-26 09:00"]},
            "--zone +02:00",
            {"zone": ZoneInfo("UTC")},
            1,
            "2020-10-25T03:30:00+01:00",
        ),
    ],
)
def test_what_is_ambiguous_names_its_row_column_and_option(
    read, cells, message, option, field, meant
):
    content = text(table(**cells), ";")
    (reason,) = read(content).faults[0].reasons
    column = {"days": "settlement_date", "amounts": "amount", "times": "time"}[next(iter(cells))]
    assert reason.code == "ambiguous" and message in reason.message
    assert reason.message.startswith(f"Row 2, column {column}: ")
    assert essence(read(content, **option))[0][field] == meant


def test_a_table_that_contradicts_itself_settles_nothing(read):
    rows = [
        "2020-03-09;T1;1,000.50",
        "2020-03-09;T2;7.25",
        "2020-03-09;T3;1,00",
        "2020-03-09;T4;1,000",
    ]
    assert read("date;trade;npv\n" + "\n".join(rows)).codes == [(4, "ambiguous"), (5, "ambiguous")]
    rows = ["13/03/2020,T1,1", "03/14/2020,T2,1", "03/04/2020,T3,1"]
    assert read("date,trade,npv\n" + "\n".join(rows)).codes == [(4, "ambiguous")]


@pytest.mark.parametrize("amount", ["-1234.50", "\N{MINUS SIGN}1234.5", "(1,234.50)", "1.234,50-"])
def test_negative_amounts(read, amount):
    assert read(f"date;trade;npv\n2020-03-09;T;{amount}").data[0]["npv"] == {"T": "-1234.50"}


@pytest.mark.parametrize(
    "amount", ["1.2E+07", "12,34,5", "1 23", "$5", "5%", "NaN", "--5", "-", "\u0665"]
)
def test_what_is_no_exact_amount_is_refused(read, amount):
    assert read(f"date;trade;npv\n2020-03-09;T;{amount}").codes == [(2, "bad_value")]


@pytest.mark.parametrize(
    ("time", "message"),
    [
        ("2020-03-29 02:30", "did not occur"),
        ("2020-03-09", "no time of day"),
        ("31.02.2020 09:00", "not a date"),
    ],
)
def test_a_time_is_not_made_up(read, time, message):
    assert message in read(f"time,tag,stress\n{time},A,1").messages


def test_percent_or_fraction(read):
    def rate(content, **choices):
        return read(content, **choices).data[0]["fixings"]["USD-SOFR"]

    bare = "date,index,rate\n2020-03-17,USD-SOFR,0.54\n"
    assert "Row 2, column rate: '0.54' is 0.54% with --rates percent and 54%" in read(bare).messages
    assert rate(bare, rates="fraction") == "0.54"
    assert {
        rate(bare, rates="percent"),
        rate(bare.replace("rate", "Rate (%)")),
        rate(bare.replace("0.54", "0.540 %")),
        rate(workbook(["date", "index", "rate"], ["2020-03-17", "USD-SOFR", (0.0054, "0.00%")])),
    } == {"0.0054"}


def test_another_code_page_is_not_taken_for_windows_1252(read):
    content = CLEAN.replace("Société", "Łódź", 1).replace("Société", "Lodz").encode("cp1250")
    found = read(content)
    assert found.lines == [3] and "--encoding" in found.messages
    assert read(content, encoding="cp1250").data[0]["member"] == "Łódź"
    assert "read as Windows-1252" in read(CLEAN.encode("cp1252")).notes[0]


def test_an_option_for_one_file_does_no_harm_to_the_others_of_a_load(read):
    assert essence(read(CLEAN, encoding="cp1250", dates="mdy")) == EXPECTED
    (data,) = read("DATE,SOFR\n2020-03-09,1.090\n", decimal=",").data
    assert data["fixings"] == {"USD-SOFR": "0.0109"}


def test_a_stray_byte_spoils_its_own_row_only(read):
    found = read(CLEAN.encode().replace(b"1001", b"10\xeb1"))
    assert found.codes == [(2, "malformed_row")] and found.data[0]["member"] == "Société"


def rewritten(content, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(content)) as given,
        zipfile.ZipFile(out := io.BytesIO(), "w") as made,
    ):
        for name in given.namelist():
            made.writestr(name, re.sub(old, new, given.read(name)))
    return out.getvalue()


def test_what_a_workbook_cannot_have_kept_is_refused(read):
    amounts = [12345678901234.56, "=1+1", "#DIV/0!", (0.05, "0%"), "12345678901234.56"]
    rows = [["2020-03-09", "T", amount] for amount in amounts]
    found = read(workbook(["date", "trade", "npv"], *rows, ["2020-03-09", 1234567890123456, 1]))
    assert [data["npv"] for data in found.data] == [{"T": "12345678901234.56"}]
    for complaint in (
        "keep its cents",
        "no saved result",
        "error #DIV/0!",
        "where an amount is wanted",
        "more digits",
    ):
        assert complaint in found.messages


def test_a_workbook_gives_saved_results_leading_zeros_and_rows_beyond_its_declared_range(read):
    content = workbook(["date", "trade", "npv"], ["2020-03-09", (7, "00000"), "=0.1+0.2"])
    content = rewritten(content, rb"</f><v ?/>|</f><v></v>", b"</f><v>0.30000000000000004</v>")
    content = rewritten(content, rb'ref="A1:C2"', b'ref="A1"')
    assert read(content).data[0]["npv"] == {"00007": "0.30"}


def test_every_visible_sheet_is_read(read):
    def more(book):
        for title in ("More", "Old"):
            sheet = book.create_sheet(title)
            sheet.append(["date", "trade", "npv"])
            sheet.append(["2020-04-02", title, 1])
        sheet.sheet_state = "hidden"

    content = workbook(*TYPED, change=more)
    found = read(content)
    assert [e["type"] for e in found.events] == [*["payment.received"] * 2, "prices.published"]
    assert "[Old] is hidden" in found.notes[0]
    assert read(content, sheet="Old").data == [{"date": "2020-04-02", "npv": {"Old": "1.00"}}]


EVENTS = [
    json.loads(envelope(name, "member.admitted", "2020-03-09 09:00", member_data(name)))
    for name in ('Société "]}', "B")
]
JSON_FORMS = {
    "lines": "\n".join(json.dumps(event, ensure_ascii=False) for event in EVENTS),
    "array": json.dumps(EVENTS, ensure_ascii=False),
    "indented array": json.dumps(EVENTS, ensure_ascii=False, indent=2),
    "indented": "\n".join(json.dumps(event, ensure_ascii=False, indent=2) for event in EVENTS),
}
ENCODINGS = ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]


@pytest.mark.parametrize("form", JSON_FORMS)
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_json_however_it_is_saved(read, form, encoding, line_end):
    assert read(JSON_FORMS[form].replace("\n", line_end).encode(encoding)).events == EVENTS


def test_an_array_keeps_its_numbers_and_outlives_a_bad_element(read):
    found = read(
        '[{"specversion": 1234567890123456.78},\n{"b": oops,},\n5,\n{"c": "open\n},\n{"d": ['
    )
    assert found.raw == [
        b'{"specversion": 1234567890123456.78}',
        b'{"b": oops,}',
        b"5",
        b'{"c": "open\n}',
    ]
    assert found.lines == [1, 2, 3, 4] and found.codes == [(6, "malformed_json")]
    assert "cut short" in read('[{"specversion": 1},').messages


def test_an_array_longer_than_the_buffer_loses_nothing(read):
    events = [{"id": number, "specversion": "x" * 9_973} for number in range(500)]
    assert read(json.dumps(events)).events == events


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("declared", ["UTF-8", "UTF-16", "ISO-8859-1"])
def test_fpml_whatever_its_declaration_still_says(read, encoding, declared):
    body = (ROOT / "examples/fpml/fx-forward.xml").read_text().partition("?>")[2]
    body = re.sub(r"(<tradeId[^>]*>)[^<]*", r"\1Société", body).replace("\n", "\r\n")
    content = f'\n<?xml version="1.0" encoding="{declared}"?>{body}'.encode(encoding)
    found = read(content, parties={"alpha": "ALPHA", "bravo": "BRAVO"})
    assert found.data[0]["trade"] == "Société"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0", "Save it as xlsx"),
        (workbook(*TYPED)[:-200], "damaged"),
        (rewritten(workbook(*TYPED), rb"</sheetData>", b""), "damaged"),
        (CLEAN.encode("utf-16")[:-1], "cut short"),
    ],
    ids=["xls", "cut workbook", "broken sheet", "cut UTF-16"],
)
def test_a_file_that_cannot_be_read_is_refused_whole(read, content, message):
    with pytest.raises(ClearbookError, match=message):
        read(content)
