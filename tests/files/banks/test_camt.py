"""camt in its versions and wrappings, and what an entry says of member, purpose and time."""

import re

import pytest

from clearbook.errors import ClearbookError
from tests.support.bank_files import HOUSE, Paid, camt

ALPHA = "<Dbtr><Id><OrgId><BICOrBEI>ALPHDEFFXXX</BICOrBEI></OrgId></Id></Dbtr>"
BRAVO = "<Dbtr><Agt><FinInstnId><BICFI>BRAVGB2L</BICFI></FinInstnId></Agt></Dbtr>"
HEADER = '<AppHdr xmlns="urn:iso:std:iso:20022:tech:xsd:head.001.001.02">{}</AppHdr>\n'


def document(*entries, version="054.001.08"):
    return (
        f'<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.{version}"><BkToCstmrDbtCdtNtfctn>'
        "<GrpHdr><CreDtTm>2020-03-10T08:20:00+01:00</CreDtTm></GrpHdr><Ntfctn><Id>N1</Id>"
        f"<Acct><Id><IBAN>{HOUSE}</IBAN></Id></Acct>\n{chr(10).join(entries)}"
        "</Ntfctn></BkToCstmrDbtCdtNtfctn></Document>"
    )


def detail(parties=ALPHA, amount=None, more=""):
    money = f'<Amt Ccy="EUR">{amount}</Amt>' if amount else ""
    return f"<TxDtls>{money}<RltdPties>{parties}</RltdPties>{more}</TxDtls>"


def entry(
    name="R1",
    details=None,
    side="CRDT",
    status="<Cd>BOOK</Cd>",
    booked="<DtTm>2020-03-10T07:55:00</DtTm>",
    more="",
):
    return (
        f'<Ntry><Amt Ccy="EUR">100.5</Amt><CdtDbtInd>{side}</CdtDbtInd>{more}<Sts>{status}</Sts>'
        f"<BookgDt>{booked}</BookgDt><ValDt><Dt>2020-03-11</Dt></ValDt>"
        f"<AcctSvcrRef>{name}</AcctSvcrRef><NtryDtls>{details or detail()}</NtryDtls></Ntry>"
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_credit_is_made_when_it_was_booked_and_known_when_it_was_notified(fresh, encoding):
    printed = "de89 3704 0044 0532 0130 00"
    loaded = fresh.load(
        document(entry()).encode(encoding), purpose=f"{printed}=margin", party="ALPHDEFF=ALPHA-2"
    )
    event = loaded.accepted[-1]
    assert event["data"].pop("bank")["entry_reference"] == "R1"
    assert event == {
        "specversion": "1.0",
        "id": "R1",
        "source": f"camt/{HOUSE}",
        "type": "payment.received",
        "time": "2020-03-10T07:55:00+01:00",
        "recordedtime": "2020-03-10T08:20:00+01:00",
        "data": {
            "member": "ALPHA",
            "purpose": "margin",
            "currency": "EUR",
            "settlement_date": "2020-03-11",
            "amount": "100.50",
            "reference": "R1",
            "tag": "ALPHA-CLIENT",
        },
    }


def test_a_debit_goes_to_its_creditor_and_a_reversal_back_to_its_debtor(fresh):
    sent = entry("R1", detail(ALPHA + BRAVO.replace("Dbtr", "Cdtr")), "DBIT", "BOOK")
    back = entry("R2", side="DBIT", more="<RvslInd>true</RvslInd>")
    loaded = fresh.load(document(sent, back, version="054.001.02"))
    assert loaded.booked == [("BRAVO", -100.5), ("ALPHA", -100.5)]


def without_declaration(content):
    return content.partition("\n")[2]


WRAPPINGS = {
    "plain": lambda content: content,
    "version 13": lambda content: content.replace(".001.08", ".001.13"),
    "Swiss": lambda content: content.replace(
        "urn:iso:std:iso:20022:tech:xsd:", "http://www.six-interbank-clearing.com/de/"
    ),
    "prefixed": lambda content: re.sub(r"<(/?)(?=[A-Z])", r"<\1ns2:", content).replace(
        "xmlns=", "xmlns:ns2="
    ),
    "header first": lambda content: HEADER.format("") + content,
    "in an envelope": lambda content: (
        f"<DataPDU><Body>{HEADER.format('')}{without_declaration(content)}</Body></DataPDU>"
    ),
    "twice in one file": lambda content: content * 2,
}


@pytest.mark.parametrize("kind", ["052", "053", "054"])
@pytest.mark.parametrize("wrapping", WRAPPINGS)
def test_each_message_in_each_wrapping(fresh, kind, wrapping):
    loaded = fresh.load(WRAPPINGS[wrapping](camt(kind, Paid("R1"), Paid("R2", -70, "BRAVO"))))
    assert (loaded.booked, loaded.codes) == ([("ALPHA", 100), ("BRAVO", -70)], [])


def test_a_header_can_mark_its_document_as_a_duplicate(fresh):
    paid = Paid(end_to_end="PAY-1", time=None)
    again = HEADER.format("<PssblDplct>true</PssblDplct>") + camt("054", paid, name="N2")
    assert fresh.load(camt("054", paid), again).statuses == ["accepted", "duplicate"]


def test_an_entry_of_no_member_is_listed_and_can_be_allocated(fresh):
    bank = (
        "<RltdAgts><DbtrAgt><FinInstnId><BICFI>BRAVGB2L</BICFI></FinInstnId></DbtrAgt></RltdAgts>"
    )
    content = document(entry("R1", detail("<Dbtr><Nm>ALPHA</Nm></Dbtr>", more=bank)), entry("R2"))
    loaded = fresh.load(content)
    assert loaded.statuses == ["invalid", "accepted"]
    assert "R1 (CRDT EUR 100.5): it matches no member (ALPHA)" in loaded.messages
    assert fresh.load(content, party="R1=BRAVO-1").booked == [("BRAVO", 100.5), ("ALPHA", 100.5)]


def test_the_advice_for_one_entry_touches_no_other_with_its_reference(fresh):
    content = camt("054", Paid("R1", member=None), Paid("R1", 70, None), Paid("R1", 5, "BRAVO"))
    first, _ = fresh.load(content).advised("--party")
    assert fresh.load(content, party=f"{first}=ALPHA-1").booked == [("ALPHA", 100), ("BRAVO", 5)]
    assert ("ALPHA", 5) not in fresh.load(content, party="R1=ALPHA-1").booked


def test_nothing_is_assumed_of_status_purpose_or_time(fresh):
    stated = detail(more="<Purp><Prtry>CLS</Prtry></Purp>")
    content = document(
        entry("R1", status="<Cd>PDNG</Cd>"),
        entry("R2"),
        entry("R3", stated, booked="<Dt>2020-03-10</Dt>"),
    )
    loaded = fresh.load(content, purpose=None, time=None)
    assert loaded.codes == ["not_booked", "ambiguous", "ambiguous"]
    assert "--purpose" in loaded.messages and "--time" in loaded.messages
    loaded = fresh.load(content, purpose=["cash", "R3=margin"], time="07:00")
    assert [(e["time"][11:16], e["data"]["purpose"]) for e in loaded.accepted] == [
        ("07:55", "cash"),
        ("07:00", "cls"),
    ]


@pytest.mark.parametrize(
    ("good", "bad"),
    [
        ("100.00", "100,00"),
        ("CRDT", "CREDIT"),
        ("<Dt>2020", "<Dt>0001"),
        ("<Dt>2020-03-09", "<Dt>09.03.2020"),
        ("R1", "R&#9;1"),
    ],
)
def test_a_damaged_entry_spoils_only_itself(fresh, good, bad):
    loaded = fresh.load(camt("054", Paid("R1"), Paid("R2", 70)).replace(good, bad, 1))
    assert (loaded.booked, loaded.codes) == ([("ALPHA", 70)], ["bad_value"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (camt("053", Paid("R1"))[:-30], "cut short"),
        ('<Document xmlns="urn:iso:std:iso:20022:tech:xsd:camt.056.001.08"/>', "not a camt.052"),
    ],
)
def test_a_file_that_is_cut_short_or_another_message_is_refused(fresh, content, message):
    with pytest.raises(ClearbookError, match=message):
        fresh.load(content)


def test_a_statement_that_does_not_add_up_is_named(fresh):
    assert (
        "miss its closing balance by EUR 50.00"
        in fresh.load(camt("053", Paid(), closing=150)).notes
    )


@pytest.mark.parametrize(
    ("version", "reference"),
    [("v2", "AAAASESS-FP-ACCR001"), ("v4", "ACSR160617103200001"), ("v8", "ACSR160617103200001")],
)
def test_the_public_samples(fresh, samples, version, reference):
    fresh.members.write_text(fresh.members.read_text().replace("2020-03-06", "2007-10-01"))
    path = samples / "camt" / f"camt054.{version}.xml"
    assert f"{reference} (DBIT SEK 200000): it matches no member" in fresh.load(path).messages
    assert fresh.load(path, party=f"{reference}=ALPHA-1").booked == [("ALPHA", -200000)]


def test_the_public_sample_without_a_date_is_listed(fresh, samples):
    loaded = fresh.load(samples / "camt" / "camt054.v8-with-UETR.xml")
    assert "255ae394-9965-4438-ac86-f406feada396 (DBIT SEK 200000)" in loaded.messages
