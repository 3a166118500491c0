"""No element of a product escapes the reader, and no input crashes it."""

from random import Random

import pytest
from lxml import etree

from clearbook.importers.fpml.products import PLUGINS
from clearbook.importers.fpml.trade import IGNORES
from tests.fpml.documents import EXAMPLES, NAMES, NAMESPACE, ROOT, needs_samples, refusal
from tests.fpml.fuzz import outcomes
from tests.fpml.test_samples import KINDS, sample

IGNORED_WHOLE = {"cashflows", "fxSpotRateSource", "crossRate", "tenorPeriod"}


def places(element):
    if etree.QName(element).localname not in IGNORED_WHOLE:
        yield element
        for child in element.iterchildren("{*}*"):
            yield from places(child)


def assert_strangers_are_refused(data, random, most=None):
    root = etree.fromstring(data)
    hosts = list(places(next(root.find(".//{*}tradeHeader").itersiblings("{*}*"))))
    for host in random.sample(hosts, most) if most else hosts:
        # An extension may reuse one of FpML's names, even one that is ignored.
        name = random.choice(
            (f"{{{NAMESPACE}}}novelTerm", "{https://venue.example}productType", "productType")
        )
        stranger = etree.Element(name, nsmap={None: etree.QName(name).namespace or ""})
        host.insert(random.randint(0, len(host)), stranger)
        error = refusal(etree.tostring(root))
        assert (error.code, error.element) == ("unknown_element", etree.QName(name).localname)
        host.remove(stranger)


@pytest.mark.parametrize("name", NAMES)
def test_an_unknown_element_anywhere_in_an_example_is_refused(name):
    assert_strangers_are_refused((EXAMPLES / f"{name}.xml").read_bytes(), Random(name))


@needs_samples
@pytest.mark.parametrize("name", KINDS)
def test_an_unknown_element_in_a_sample_is_refused(name):
    assert_strangers_are_refused(sample(name), Random(name), most=15)


def test_mutated_documents_are_read_or_refused():
    found = outcomes([(EXAMPLES / f"{name}.xml").read_bytes() for name in NAMES], range(2000))
    reached = {"read", "malformed_xml", "invalid_value", "invalid_terms", "unknown_element"}
    assert reached <= set(found)


def test_the_manual_lists_all_that_is_ignored_or_refused_by_name():
    manual = (ROOT / "docs" / "fpml.md").read_text("utf-8")
    ignored = {place for each in (IGNORES, *(p.ignores for p in PLUGINS)) for place in each}
    names = {place.split("/")[1] for place in ignored} | {n for p in PLUGINS for n in p.refuses}
    assert {name for name in names if f"`{name}`" not in manual} == set()
