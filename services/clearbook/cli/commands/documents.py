"""Commands that read one trade's document. They need no book."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..options import Format, FormatOption, Parties, TradeTime, party_accounts
from ..running import from_book_if_any

if TYPE_CHECKING:
    from ...gateway import Gateway

Document = Annotated[
    Path, typer.Argument(exists=True, dir_okay=False, help="The file that holds the trade.")
]


def convert(
    file: Document,
    parties: Parties = None,
    time: TradeTime = None,
    output: FormatOption = Format.JSON,
) -> None:
    """Print the trades of an FpML document as events."""
    from clearbook_projections.views.holdings import members

    from ...errors import ClearbookError
    from ...importers import submissions
    from ...importers.fpml import FpmlError

    async def registered(gateway: "Gateway") -> dict[str, str]:
        async with gateway.reading() as point:
            return submissions.registered(await members.query(gateway.connection, point))

    given = party_accounts(parties)
    try:
        trades = submissions.confirmations(file)
        known = from_book_if_any(registered) or {}
        events = [submissions.submission(trade, given, known, time).event for trade in trades]
    except (FpmlError, submissions.UnknownPartyError) as error:
        raise ClearbookError(f"{file} ({error.code}): {error}") from error
    sys.stdout.buffer.writelines(event + b"\n" for event in events)


def cashflows(file: Document, output: FormatOption = Format.TABLE) -> None:
    """List the payments of one trade.

    The trade need not be eligible for clearing. If there is a book, its fixings and holidays are
    used.
    """
    from clearbook_rulebook.book import Book
    from clearbook_rulebook.products import rates
    from clearbook_rulebook.trading import payment_listing

    from ...errors import ClearbookError
    from ...importers import one_trade
    from ...loading import destinations
    from ..render import screen

    product = one_trade.product(file)
    decider = from_book_if_any(destinations.replayed)
    try:
        found = payment_listing.listing(decider.book if decider else Book(), product)
    except rates.TermsError as error:
        raise ClearbookError(f"The terms in {file} give no schedule: {error}.") from error
    if output is Format.JSON:
        screen.json_lines(found)
        return
    rows = [
        (
            flow.payment_date,
            str(flow.leg or ""),
            flow.kind,
            flow.payer,
            f"{flow.periods[0].start} to {flow.periods[-1].end}" if flow.periods else "",
            flow.periods[0].notional if flow.periods else None,
            flow.currency,
            flow.amount,
            # An interpolated stub waits for two fixings, and an overnight rate for many.
            f"{flow.missing[0]} and {len(flow.missing) - 1} more"
            if len(flow.missing) > 2
            else " and ".join(flow.missing),
        )
        for flow in found
    ]
    screen.table(
        "",
        ("date", "leg", "kind", "payer", "period", "notional", "ccy", "amount", "waits for"),
        rows,
        prose=True,
    )
