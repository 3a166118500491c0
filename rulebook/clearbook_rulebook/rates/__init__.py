"""Interest rate and cross-currency products (Chapter VIII Parts 2 and 4)."""

from clearbook_rulebook.rates.amounts import Known, amount
from clearbook_rulebook.rates.cashflows import Payment, payments
from clearbook_rulebook.rates.dates import TermsError
from clearbook_rulebook.rates.fixings import Fixings, FixingTables, Missing, Needed
from clearbook_rulebook.rates.indices import fixing_name, is_inflation
from clearbook_rulebook.rates.novation import criteria
from clearbook_rulebook.rates.products import family, notional, novated, pair, product_type
from clearbook_rulebook.rates.settling import (
    MONEY_MARKETS,
    Settlement,
    is_owed,
    settlement,
    settlement_day,
)

__all__ = [
    "MONEY_MARKETS",
    "FixingTables",
    "Fixings",
    "Known",
    "Missing",
    "Needed",
    "Payment",
    "Settlement",
    "TermsError",
    "amount",
    "criteria",
    "family",
    "fixing_name",
    "is_inflation",
    "is_owed",
    "notional",
    "novated",
    "pair",
    "payments",
    "product_type",
    "settlement",
    "settlement_day",
]
