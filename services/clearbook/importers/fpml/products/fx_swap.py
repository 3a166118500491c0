"""FX swaps, from `<fxSwap>`. Party a buys the base currency on the near date.

Reads each leg's amounts, payers and value date, and fees, and checks each rate against them.
"""

from clearbook.importers.fpml import exchange
from clearbook.importers.fpml.node import Node
from clearbook.importers.fpml.parties import Sides
from clearbook.importers.fpml.plugin import Plugin, Trade, labels
from clearbook_schemas.products.fx import FxSwap


def read(node: Node, trade: Trade) -> tuple[Sides, FxSwap]:
    near_leg, far_leg = node.one("nearLeg"), node.one("farLeg")
    sides = exchange.buyer_first(near_leg)
    near, far = exchange.deal(near_leg, sides), exchange.deal(far_leg, sides)
    if far.pair != near.pair:
        raise far_leg.error(
            "invalid_terms", f"it is in {far.pair}, but the near leg in {near.pair}"
        )
    if far.buyer == near.buyer:
        raise far_leg.error("invalid_terms", f"one party buys {near.pair[:3]} on both dates")
    return sides, FxSwap(
        kind="fx_swap",
        pair=near.pair,
        near=near.exchange,
        far=far.exchange,
        fees=exchange.fees(trade, sides, far.exchange.settlement_date),
    )


PLUGIN = Plugin(
    element="fxSwap",
    read=read,
    ignores={
        **labels("fxSwap"),
        **exchange.ignores("nearLeg"),
        **exchange.ignores("farLeg"),
        "nearLeg/tradeIdentifierReference": "the leg's identifier for reporting",
        "farLeg/tradeIdentifierReference": "the leg's identifier for reporting",
    },
    refuses=exchange.REFUSES,
)
