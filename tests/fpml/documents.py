"""The documents that these tests read, and ways to change them."""

from pathlib import Path

import pytest
from lxml import etree

from clearbook.importers.fpml import Confirmation, FpmlError, read_trades

ROOT = Path(__file__).resolve().parents[2]
EXAMPLES = ROOT / "examples" / "fpml"
SAMPLES = ROOT.parent / "shared" / "samples" / "fpml"
NAMES = ("fx-forward", "fx-swap", "irs", "ois", "fra", "zcis", "xccy")
NAMESPACE = "http://www.fpml.org/FpML-5/confirmation"

needs_samples = pytest.mark.skipif(
    not SAMPLES.is_dir(), reason="the public FpML sample files are not beside this repository"
)


class Document:
    """An example to edit. A path, such as `swapStream[2]//period`, means its first match."""

    def __init__(self, name: str) -> None:
        self.root = etree.parse(EXAMPLES / f"{name}.xml").getroot()

    def find(self, path: str) -> etree._Element:
        found = self.root.find(f".//{path}", {None: NAMESPACE})
        assert found is not None, path
        return found

    def set(self, path: str, text: str) -> "Document":
        self.find(path).text = text
        return self

    def point(self, path: str, href: str) -> "Document":
        self.find(path).set("href", href)
        return self

    def add(self, path: str, xml: str) -> "Document":
        self.find(path).extend(etree.fromstring(f'<x xmlns="{NAMESPACE}">{xml}</x>'))
        return self

    def replace(self, path: str, xml: str = "") -> "Document":
        old = self.find(path)
        parent = old.getparent()
        at = parent.index(old)
        parent[at : at + 1] = list(etree.fromstring(f'<x xmlns="{NAMESPACE}">{xml}</x>'))
        return self

    def __bytes__(self) -> bytes:
        return etree.tostring(self.root)


def read(document: Document | bytes) -> Confirmation:
    (confirmation,) = read_trades(bytes(document))
    return confirmation


def refusal(document: Document | bytes) -> FpmlError:
    with pytest.raises(FpmlError) as raised:
        read_trades(bytes(document))
    return raised.value


def tag(name: str, *content: str) -> str:
    return f"<{name}>{''.join(content)}</{name}>"


def period(name: str, length: str, *more: str) -> str:
    return tag(name, tag("periodMultiplier", length[:-1]), tag("period", length[-1]), *more)


def schedule(name: str, initial: str, *more: str) -> str:
    return tag(name, tag("initialValue", initial), *more)


def step(day: str, value: str) -> str:
    return tag("step", tag("stepDate", day), tag("stepValue", value))


def unadjusted(name: str, day: str) -> str:
    none = tag("dateAdjustments", tag("businessDayConvention", "NONE"))
    return tag(name, tag("unadjustedDate", day), none)


def payment(name: str, payer: str, receiver: str, amount: str, day: str) -> str:
    return tag(
        name,
        f'<payerPartyReference href="{payer}"/><receiverPartyReference href="{receiver}"/>',
        tag("paymentAmount", tag("currency", "USD"), tag("amount", amount)),
        unadjusted("paymentDate", day),
    )
