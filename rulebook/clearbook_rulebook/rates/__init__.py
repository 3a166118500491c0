"""Interest rate and cross-currency products (Chapter VIII Parts 2 and 4)."""

from clearbook_rulebook.rates.cashflows import Payment, PaymentKind, Period, payments
from clearbook_rulebook.rates.dates import TermsError

__all__ = ["Payment", "PaymentKind", "Period", "TermsError", "payments"]
