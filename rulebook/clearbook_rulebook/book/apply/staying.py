"""Which payments stay with their holders, as other facts imply it."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date

from clearbook_schemas.facts.house import HousePosition
from clearbook_schemas.facts.trades import CouponFixed, Holder

from ...basics.money import ZERO
from ...products import Horizons, rates
from .. import Book, Trade
from ..staying import FX_RUN, Kept, Margined, named


def at_close(book: Book, day: date) -> None:
    """On a holiday of its currency a trade keeps its last price, and what that leaves out."""
    horizons, margined = Horizons(book.calendars, day), {}
    for trade in book.trades.values():
        if not trade.flows:
            continue
        is_valued, horizon = horizons[trade.convention]
        if not is_valued:
            if trade.id in book.margined:
                margined[trade.id] = book.margined[trade.id]
        elif trade.novated_on <= day and [
            flow for flow in trade.flows if day < flow.day <= horizon
        ]:
            flows = {n: flow for n, flow in named(trade.flows).items() if day < flow.day <= horizon}
            margined[trade.id] = Margined(flows, book.market.spots.get((trade.pair, day), ZERO))
    book.margined, book.as_valued = margined, {}
    book.kept = {
        key: kept
        for key, kept in book.kept.items()
        if book.calendars.pair(kept.pair).following(kept.flow.day) > day
    }


def before_change(book: Book, trade: Trade, *, cancelled: bool = False) -> None:
    """Of the holders of an FX trade. A cancellation takes back all whose day has not come."""
    for name, flow in () if trade.schedule else named(trade.flows).items():
        stays = flow.day == book.today or (not cancelled and book.stays(trade, name, flow))
        if stays and flow.day >= book.today and (trade.id, name) not in book.kept:
            held = (book.transactions[each] for each in trade.holders)
            book.kept[trade.id, name] = Kept(
                pair=trade.pair,
                convention=trade.convention,
                flow=flow,
                holders=tuple(Holder(each.id, each.tag, each.share) for each in held),
                house=tuple(book.house_positions[each] for each in trade.house_holders),
            )


def with_auction_terms(
    book: Book, position: HousePosition, before: HousePosition | None
) -> HousePosition:
    """An auction that does not say what its price left out sold all that travelled at the time."""
    if position.auction_price is None or position.auction_leaves_out is not None:
        return position
    trade = book.trades[position.trade]
    if before and before.auction_price == position.auction_price:
        counts = before.auction_leaves_out
    elif trade.schedule:
        counts = tuple(trade.schedule.done.items())
    else:
        counts = ((FX_RUN, len(trade.flows) - len(book.travelling(trade))),)
    return replace(position, auction_leaves_out=counts)


def keep_periods(book: Book, coupon: CouponFixed, is_holiday: Callable[[date], object]) -> None:
    """A fixed period does not move for a holiday, so the next one begins where it ends."""
    found = [(leg, day) for leg, day in rates.bounds(coupon) if is_holiday(day)]
    if found and (trade := book.trades.get(coupon.trade)):
        trade.fixed_bounds = tuple(sorted({*trade.fixed_bounds, *found}))
