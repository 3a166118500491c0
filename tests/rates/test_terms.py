"""The book gives back a product as it was given, digit for digit."""

import pytest

from clearbook_rulebook import products, terms
from tests.fpml.documents import NAMES, Document, read


@pytest.mark.parametrize("name", NAMES)
def test_compact_terms_lose_nothing(name):
    product = read(Document(name)).product
    given, kept = repr(product), terms.compact(product)
    assert repr(terms.product(kept)) == given
    assert (kept.kind, terms.pair(kept)) == (product.kind, products.pair(product))
