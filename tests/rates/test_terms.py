"""The schema refuses what is malformed, by field and cause, and nothing that is only ineligible."""

import pytest
from pydantic import ValidationError

from clearbook_rulebook.rates import family, notional, novated
from tests.rates.trades import PRODUCT, fra, inflation_swap, swap, xccy

FEE = {"payer": "a", "amount": "1", "date": "2024-06-21"}
STEP = {"date": "2025-06-19", "value": "1"}


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: swap({"notional": "1.005"}), "legs.0.notional 1.005 is finer than the unit"),
        (lambda: swap({"notional": "1.5"}, currency="JPY"), "finer than the unit of JPY"),
        (lambda: swap({"notional": None}), "notional is required"),
        (lambda: swap({"day_count": None}), "day_count is required"),
        (lambda: swap({"fixed_rate": 0.03}), "must be a decimal string"),
        (lambda: swap({"index": "EUR-EURIBOR"}), "exactly one of"),
        (lambda: swap({"spread": "0.01"}), "spread needs an index"),
        (lambda: swap({"payer": "b"}), "b pays both"),
        (lambda: swap({"end": "2024-06-19"}), "must be after start"),
        (lambda: swap({"frequency": "1D", "end": "2100-01-01"}), "over 1500 periods"),
        (lambda: swap({"frequency": "0M"}), "legs.0.frequency"),
        (lambda: swap({"first_regular_start": "2030-01-01"}), "between start and end"),
        (lambda: swap({"notional_steps": [STEP, STEP]}), "no date twice"),
        (lambda: swap(floating={"front_stub": {}}), "either rate or tenors"),
        (lambda: swap({"colour": "red"}), "legs.0.colour"),
        (lambda: swap(fees=[FEE] * 21), "at most 20"),
        (lambda: fra(notional="0.001"), "finer than the unit"),
        (lambda: xccy(fees=[FEE]), "fees.0.currency is required"),
        (lambda: xccy({"currency": "USD"}), "both are in USD"),
        (lambda: xccy({"fx_reset": {}}), "only one of the legs"),
    ],
)
def test_malformed_terms_are_refused_with_their_cause(make, cause):
    with pytest.raises(ValidationError, match=cause):
        make()


@pytest.mark.parametrize("product", [swap(fees=[FEE]), fra(), inflation_swap(), xccy()])
def test_terms_come_back_from_json_as_the_same_cache_key(product):
    again = PRODUCT.validate_json(product.model_dump_json())
    assert {product: "found"}[again] == "found"


@pytest.mark.parametrize(
    ("product", "its_family", "for_a"),
    [
        (swap(), "rates", 100_000_000),
        (swap({"payer": "b", "notional": "5"}, {"payer": "a"}), "rates", -5),
        (swap({"fixed_rate": None, "notional": None, "fixed_amount": "7"}), "rates", 100_000_000),
        (fra(buyer="b"), "rates", -100_000_000),
        (inflation_swap(fixed_leg=2), "rates", -100_000_000),
        (xccy(), "xccy", 100_000_000),
    ],
)
def test_the_notional_is_the_first_legs_and_positive_for_its_payer(product, its_family, for_a):
    assert (family(product), notional(product)) == (its_family, for_a)


def test_novation_drops_a_break_clause():
    assert novated(swap(break_clause=True)) == swap()
