"""Messages, parties, encodings and limits."""

import codecs
from copy import deepcopy
from datetime import UTC, date, datetime

import pytest

from clearbook.importers.fpml import MAX_BYTES, MAX_DEPTH, MAX_ELEMENTS, Counterparty, read_trades
from tests.fpml.documents import EXAMPLES, NAMESPACE, Document, read, refusal, tag

TEXT = (EXAMPLES / "fra.xml").read_text("utf-8").replace("Alpha Example", "Älpha Exämple")
BODY = bytes(Document("fra"))


def test_header_and_parties():
    trade = read(Document("irs"))
    assert (trade.trade_id, trade.trade_date) == ("IRS-1", date(2023, 3, 13))
    assert (trade.message_id, trade.sender) == ("M-IRS-1", "VENUE")
    assert trade.created == datetime(2023, 3, 13, 9, 15, tzinfo=UTC)
    assert trade.a == Counterparty(
        xml_id="alpha",
        name="Alpha Example Bank",
        leis=("EXAMPLE00000ALPHA046",),
        bics=("ALPHDEF0",),
        party_ids=("ALPHA",),
        account_ids=(),
    )


def test_a_time_without_an_offset_is_not_guessed():
    assert read(Document("irs").set("creationTimestamp", "2023-03-13T10:15:00")).created is None


def test_a_placeholder_is_no_identifier():
    alpha = read(Document("irs").set("partyId", "NOT FOUND")).a
    assert (alpha.leis, alpha.party_ids) == ((), ("ALPHA",))


def test_the_account_that_the_trade_names_comes_before_those_held():
    document = Document("irs")
    for name in ("own", "client"):
        held = f'<accountId>{name}-1</accountId><accountBeneficiary href="alpha"/>'
        document.add("trade/..", f'<account id="{name}">{held}</account>')
    assert read(document).a.account_ids == ("own-1", "client-1")
    trade = read(document.add("swapStream[2]", '<receiverAccountReference href="client"/>'))
    assert (trade.a.account_ids, trade.b.account_ids) == (("client-1",), ())


def test_the_trade_id_is_the_uti_then_the_venues_then_a_partys():
    document = Document("irs")
    own = tag("partyTradeIdentifier", '<partyReference href="alpha"/>', tag("tradeId", "A-7"))
    assert read(Document("irs").replace("partyTradeIdentifier", own)).trade_id == "A-7"
    document.add("tradeHeader", own).find("tradeHeader").append(
        document.find("partyTradeIdentifier")
    )
    assert read(document).trade_id == "IRS-1"
    uti = '<tradeId tradeIdScheme="http://www.fpml.org/coding-scheme/external/uti">42</tradeId>'
    document.add("tradeHeader", tag("partyTradeIdentifier", tag("issuer", "PREFIX"), uti))
    assert read(document).trade_id == "PREFIX42"


def test_several_trades_in_one_document():
    document = Document("irs")
    document.root.tag = f"{{{NAMESPACE}}}dataDocument"
    document.find("trade").addnext(deepcopy(Document("fx-swap").find("trade")))
    found = [(each.trade_id, each.a.xml_id) for each in read_trades(bytes(document))]
    assert found == [("IRS-1", "alpha"), ("FXS-1", "bravo")]


def test_several_messages_in_a_wrapper():
    batch = b'<v:batch xmlns:v="https://venue.example">' + BODY + BODY + b"</v:batch>"
    assert read_trades(batch) == [read(BODY)] * 2


@pytest.mark.parametrize("view", [b"recordkeeping", b"reporting", b"transparency"])
def test_other_views(view):
    assert read(BODY.replace(b"FpML-5/confirmation", b"FpML-5/" + view)) == read(BODY)


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.replace("UTF-8", "UTF-16").encode("utf-16"),
        codecs.BOM_UTF16_BE + TEXT.replace("UTF-8", "UTF-16").encode("utf-16-be"),
        TEXT.encode("utf-16"),  # saved again by an editor, which leaves the declaration
        TEXT.replace("UTF-8", "windows-1252").encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        ("\n  " + TEXT).encode(),
        TEXT.replace(">0.034<", ">\n +.0<!-- a comment -->34 <").encode(),
        TEXT.replace("2023-12-15", "2023-12-15+01:00").encode(),
    ],
    ids=range(10),
)
def test_spellings_of_one_document(data):
    assert read(data) == read(TEXT.encode())
    assert read(data).b.name == "Älpha Exämple Bank"


def nested(depth: int) -> bytes:
    return b"<a>" * depth + b"</a>" * depth


CME_STATUS = '<status xmlns="http://www.cmegroup.com/otc-clearing/confirmation">TERMINATED</status>'
REFUSED = {
    "empty": (b"", "malformed_xml"),
    "json": (b'{"trade": "T1"}', "malformed_xml"),
    "cut short": (BODY[:-40], "malformed_xml"),
    "not in its declared encoding": (TEXT.encode("cp1252"), "malformed_xml"),
    "unbound prefix": (BODY.replace(b"fixedRate", b"x:fixedRate"), "malformed_xml"),
    "other xml": (b"<Document/>", "not_fpml"),
    "fpml 4": (b'<FpML xmlns="http://www.fpml.org/2007/FpML-4-4"/>', "unsupported_version"),
    "a byte too many": (BODY.ljust(MAX_BYTES + 1), "too_large"),
    "an element too many": (b"<a>" + b"<a/>" * MAX_ELEMENTS + b"</a>", "too_large"),
    "at the depth limit": (nested(MAX_DEPTH), "not_fpml"),
    "a level too deep": (nested(MAX_DEPTH + 1), "too_deep"),
    "far too deep": (nested(100_000), "too_deep"),
    "doctype": (b'<!DOCTYPE x [<!ENTITY e "1">]>' + BODY, "doctype_forbidden"),
    "year one": (Document("fra").set("creationTimestamp", "0001-01-01T00:00:00Z"), "invalid_value"),
    "no trade": (Document("fra").replace("trade"), "no_trade"),
    "retraction": (BODY.replace(b"requestClearing", b"clearingRefused"), "unsupported_message"),
    "correction": (Document("fra").set("isCorrection", "true"), "unsupported_message"),
    "amendment": (Document("fra").replace("trade", "<amendment/>"), "unsupported_message"),
    "trade in an event": (
        Document("fra").add("trade/..", tag("additionalEvent", "<trade/>")),
        "unsupported_message",
    ),
    "terminated": (Document("fra").add("tradeHeader", CME_STATUS), "unsupported_message"),
    "one id twice": (Document("fra").add("trade/..", '<party id="alpha"/>'), "invalid_reference"),
}


@pytest.mark.parametrize(("data", "code"), REFUSED.values(), ids=REFUSED)
def test_refused_documents(data, code):
    assert refusal(data).code == code


def test_a_document_at_the_size_limit_is_read():
    assert read(BODY.ljust(MAX_BYTES)) == read(BODY)


def test_files_that_a_doctype_names_are_not_loaded(tmp_path):
    broken = tmp_path / "broken"
    broken.write_text("<!<")  # Loading it would give a syntax error instead.
    uri = broken.as_uri()
    doctype = f'<!DOCTYPE x SYSTEM "{uri}" [<!ENTITY e SYSTEM "{uri}">]>'.encode()
    assert refusal(doctype + BODY.replace(b"0.034", b"&e;")).code == "doctype_forbidden"
