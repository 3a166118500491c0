"""One trade's story. It reads only the entries that an index names for that trade."""

from collections.abc import Iterator, Sequence
from datetime import date, datetime, timedelta
from decimal import Decimal
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from clearbook_projections.core.point import Point
from clearbook_projections.core.projection import Connection, NotFoundError
from clearbook_projections.views.history import excerpts, journal, lineage, trade_entries
from clearbook_schemas import facts as f, strict_json
from clearbook_schemas.facts.futures import HoldingSettled
from clearbook_schemas.facts.postings import Posting
from clearbook_schemas.frankfurt import day_of
from clearbook_schemas.journal import Excerpt
from clearbook_schemas.products import Product
from clearbook_schemas.views import Relative
from clearbook_schemas.views.disputes import Source
from clearbook_schemas.views.trade import (
    FuturesMargin,
    TradeDecision,
    TradePayment,
    TradeView,
    TransactionMargin,
)

from .history import each
from .privacy import in_full
from .sources import viewer_for

CLOSES, MAX_CLOSES = 10, 400
MAX_TRANSACTIONS = MAX_DECISIONS = 50
MAX_RELATIVES = 200
# After a transaction's end, two more closes of its currency hand back its margin and the interest
# on that. This outlasts the longest run of holidays.
_RUN_OFF = timedelta(days=14)
_INSTANT = timedelta(microseconds=1)
_PRODUCT: TypeAdapter[Product] = TypeAdapter(Product)


class _Submission(NamedTuple):
    seen: Source
    accounts: dict[str, str]
    product: Product
    waits_for: str | None


class _Margin(NamedTuple):
    rows: list[TransactionMargin]
    futures: list[FuturesMargin]
    earlier: datetime | None


async def trade(
    connection: Connection,
    point: Point,
    name: str,
    *,
    viewer: str | None = None,
    closes: int = CLOSES,
) -> TradeView:
    """`name` may also be one of the trade's transactions. `viewer` is a member, for its side."""
    for candidate in (name, name.rpartition("/")[0]):
        found = await _story(connection, point, candidate, viewer, closes) if candidate else None
        if found and name in (found.trade, *(row.transaction for row in found.transactions)):
            return found
    # A member is told the same of a trade between two others.
    whose = "The book" if viewer is None else f"The book of {viewer}"
    raise NotFoundError(f"{whose} has no trade {name}.")


async def _story(
    connection: Connection, point: Point, name: str, viewer: str | None, closes: int
) -> TradeView | None:
    openings = await trade_entries.openings(connection, name, point)
    own = [opening for opening in openings if viewer in (None, opening.member)]
    seqs = await trade_entries.decisions(connection, name, point, MAX_DECISIONS)
    told = await journal.told(connection, {*seqs, *(o.seq for o in openings[:1])}, point.seq)
    see = in_full if viewer is None else (await viewer_for(connection, viewer)).sees
    submissions = [s for one in told if (seen := see(one)) and (s := _submission(one, seen))]
    if not own and not submissions:
        return None
    transactions, relatives = await _family(connection, point, own[:MAX_TRANSACTIONS], viewer)
    posted = await _posted(connection, point, transactions)
    margin = await _margin(connection, point, transactions, posted, closes)
    # A later submission under the id of a novated trade is rejected, and changes nothing.
    standing = [s for s in submissions if not any(r.code == "id_taken" for r in s.seen.reasons)]
    last = next(reversed(standing or submissions), None)
    novated = [
        fact.product
        for one in told
        for fact in one.house.facts
        if own and type(fact) is f.TradeNovated and fact.trade == name
    ]
    return TradeView(
        trade=name,
        at=point.at,
        known_at=point.known_at,
        status=last.seen.status if last and not own else "accepted",
        waits_for=last.waits_for if last and not own else None,
        product=novated[0] if novated else last and last.product,
        accounts=last.accounts if last else {},
        decisions=[_decision(one.seen) for one in submissions],
        transactions=transactions,
        more_transactions=len(own) - len(transactions),
        relatives=relatives[:MAX_RELATIVES],
        payments=_payments(posted, {row.transaction for row in transactions}),
        margin=margin.rows,
        futures_margin=margin.futures,
        earlier_margin=margin.earlier,
    )


def _submission(told: journal.Told, seen: Source) -> _Submission | None:
    """None where the house made the trade, as in a compression, or it is none of the viewer's."""
    if told.event is None or seen.event is None or not seen.kind.startswith("trade."):
        return None
    whole, own = _data(told.event), _data(seen.event)
    held = next((fact for fact in told.house.facts if type(fact) is f.TradeHeld), None)
    return _Submission(
        seen=seen,
        accounts={party: own[party] for party in ("a", "b") if party in own},
        # The terms name nobody, and an extract may have blanked a word that is also a name.
        product=_PRODUCT.validate_python(whole["product"]),
        waits_for=held.waits_for if held else None,
    )


def _data(event: str) -> Any:
    document: Any = strict_json.loads(event.removeprefix("\ufeff"))
    return document["data"]


def _decision(seen: Source) -> TradeDecision:
    return TradeDecision.model_validate(dict(seen) | {"time": seen.known})


async def _family(
    connection: Connection,
    point: Point,
    openings: Sequence[trade_entries.Opening],
    viewer: str | None,
) -> tuple[list[Relative], list[Relative]]:
    known: dict[str, Relative] = {}
    for opening in openings:
        found = await lineage.query(connection, opening.transaction, point, viewer)
        known |= {row.transaction: row for row in (*found.ancestors, *found.descendants)}
    own = [known[opening.transaction] for opening in openings]
    others = (row for row in known.values() if row.trade != own[0].trade)
    return own, sorted(others, key=lambda row: (row.opened_entry, row.transaction))


async def _posted(
    connection: Connection, point: Point, transactions: Sequence[Relative]
) -> list[Excerpt]:
    """The members' parts that opened, paid or ended the transactions."""
    found = []
    for member in dict.fromkeys(row.member for row in transactions):
        own = [row for row in transactions if row.member == member]
        seqs = {seq for row in own for seq in (row.opened_entry, row.ended_entry) if seq}
        seqs.update(await trade_entries.postings(connection, [r.transaction for r in own], point))
        found += await excerpts.at(connection, member, seqs)
    return sorted((e for e in found if e.effective <= point.at), key=lambda excerpt: excerpt.seq)


def _payments(posted: list[Excerpt], names: set[str]) -> list[TradePayment]:
    sums: dict[tuple[object, ...], tuple[Decimal, int]] = {}
    for excerpt, posting in each(posted, Posting):
        if posting.member and posting.transaction in names:
            channel, day = posting.settles
            whose = (posting.member, posting.transaction)
            key = (day, *whose, channel, posting.account, posting.currency)
            sums[key] = (sums.get(key, (0,))[0] + posting.amount, excerpt.seq)
    return [
        TradePayment.model_validate(
            dict(zip(TradePayment.model_fields, (*key, *rest), strict=True))
        )
        for key, rest in sorted(sums.items())
        if rest[0]
    ]


async def _margin(
    connection: Connection,
    point: Point,
    transactions: Sequence[Relative],
    posted: list[Excerpt],
    closes: int,
) -> _Margin:
    """Goes back from the latest close until enough days have been found, or the trade's first."""
    opened = {fact.transaction: fact for _, fact in each(posted, f.TransactionOpened)}
    known = {excerpt.seq: excerpt.known for excerpt in posted}
    by_day: dict[date, set[tuple[str, int]]] = {}
    for row in transactions:
        ended = day_of(known[row.ended_entry]) + _RUN_OFF if row.ended_entry else date.max
        for day, seq in await trade_entries.valuations(
            connection,
            point,
            tag=opened[row.transaction].tag,
            family=opened[row.transaction].family,
            # A late close can open a transaction, and then value it for an earlier day.
            first=day_of(row.opened) if row.origin == "novation" else date.min,
            last=ended,
            days=closes + _RUN_OFF.days + 1,
        ):
            if seq >= row.opened_entry:
                by_day.setdefault(day, set()).add((row.member, seq))
    found, shown = _Margin([], [], None), list[datetime]()
    for day in sorted(by_day, reverse=True):
        parts = [
            excerpt
            for member, seq in sorted(by_day[day])
            for excerpt in await excerpts.at(connection, member, [seq])
        ]
        rows, futures = list(_rows(parts, transactions)), list(_futures(parts, transactions))
        if not rows and not futures:
            continue
        if len(shown) == closes:
            return found._replace(earlier=min(shown) - _INSTANT)
        shown.append(min(part.known for part in parts))
        found.rows.extend(rows)
        found.futures.extend(futures)
    return found


def _rows(parts: list[Excerpt], transactions: Sequence[Relative]) -> Iterator[TransactionMargin]:
    names = {row.transaction for row in transactions}
    for excerpt, valued in each(parts, f.TagValued):
        for place, name in enumerate(valued.transactions.transaction):
            if name in names:
                yield TransactionMargin.of(valued, valued.transactions[place], excerpt.seq)


def _futures(parts: list[Excerpt], transactions: Sequence[Relative]) -> Iterator[FuturesMargin]:
    held = {(row.trade, row.account) for row in transactions}
    for excerpt, settled in each(parts, HoldingSettled):
        if (settled.contract, settled.holder) in held:
            yield FuturesMargin.of(settled, excerpt.seq)
