"""One plugin for each product that Clearbook clears, and names for those it does not."""

from clearbook.importers.fpml.audit import Refused
from clearbook.importers.fpml.products import (
    fra,
    fx_outright,
    fx_swap,
    inflation_swap,
    swap,
    xccy_swap,
)

# The first that applies reads the product.
PLUGINS = (
    fx_outright.PLUGIN,
    fx_swap.PLUGIN,
    fra.PLUGIN,
    inflation_swap.PLUGIN,
    xccy_swap.PLUGIN,
    swap.PLUGIN,
)

NOT_CLEARED: Refused = {
    "swaption": "a swaption",
    "capFloor": "a cap, floor or collar",
    "bulletPayment": "a bullet payment",
    "creditDefaultSwap": "a credit default swap (CDS)",
    "creditDefaultSwapOption": "an option on a credit default swap",
    "fxOption": "an FX option",
    "fxDigitalOption": "an FX digital option",
    "fxFlexibleForward": "a flexible FX forward",
    "termDeposit": "a term deposit",
    "bondOption": "a bond option",
    "equityOption": "an equity option",
    "returnSwap": "a return swap",
    "commoditySwap": "a commodity swap",
    "repo": "a repo",
    "strategy": "a strategy of several products",
    "genericProduct": "a generic product, which does not give its terms",
}
