"""Interest rate and cross-currency products (Chapter VIII Parts 2 and 4)."""

from clearbook_rulebook.rates.amounts import Known, Working, amount
from clearbook_rulebook.rates.cashflows import Payment, PaymentKind, Period, payments
from clearbook_rulebook.rates.dates import TermsError
from clearbook_rulebook.rates.fixings import Fixing, Fixings, FixingTables, Missing, Needed
from clearbook_rulebook.rates.indices import fixing_name, is_inflation
from clearbook_rulebook.rates.novation import criteria
from clearbook_rulebook.rates.products import family, notional, novated, pair, product_type
from clearbook_rulebook.rates.settling import (
    MONEY_MARKETS,
    OvernightRates,
    Settlement,
    currency_days,
    is_owed,
    settlement,
    settlement_day,
)

__all__ = [
    "MONEY_MARKETS",
    "Fixing",
    "FixingTables",
    "Fixings",
    "Known",
    "Missing",
    "Needed",
    "OvernightRates",
    "Payment",
    "PaymentKind",
    "Period",
    "Settlement",
    "TermsError",
    "Working",
    "amount",
    "criteria",
    "currency_days",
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
