from collections.abc import Iterator
from typing import get_args

from clearbook_schemas.facts.alerts import AlertType, severity

from .markdown import described, link, paragraph, table

# When each is raised, and when it is cleared.
OF_MEMBERS: dict[AlertType, tuple[str, str]] = {
    "limit.approaching": (
        "A member's pay-in or pay-out for a date has reached 80% of its limit. The parameter "
        "`approaching_share` sets that share. The `subject` is `pay_in` or `pay_out`.",
        "the amount falls below that share, or the date has passed",
    ),
    "limit.pay_out_breached": (
        "A member is to be paid more than its limit allows, today or on a later date.",
        "the excess is gone, or the date has passed",
    ),
    "prefunding.required": (
        "A member's pay-in for today or a later date is above its limit, so the excess will have "
        "to be paid in advance.",
        "the excess is gone, or the date has passed",
    ),
    "prefunding.called": (
        "The house has called for prefunding. The `subject` is the day of the call.",
        "the call is paid, the date is settled, or a second call replaces it",
    ),
    "prefunding.missed": (
        "A call for prefunding was still unpaid at its cut-off.",
        "the call is paid, the date is settled, or a second miss replaces it",
    ),
    "prefunding.recalled": (
        "The house has paid prefunding out to the member, who must pay it back.",
        "the member has repaid it",
    ),
    "settlement.failed": (
        "A member's pay-in is unpaid at or after the CLS cut-off, or after the settlement on "
        "`cash` has been confirmed.",
        "the member has paid",
    ),
    "penalty.charged": (
        "A member has been charged a penalty. The currency, date and channel are those in which "
        "the penalty itself is payable, and the `subject` names the cut-off behind it.",
        "the penalty is paid or reversed",
    ),
    "margin.called": (
        "The house has made a preliminary or a final margin call. The `subject` names the TAG and "
        "the stage of the call.",
        "the shortfall is gone, a final call is met, or the next call replaces it",
    ),
    "security.not_counted": (
        "A TAG holds a security that counts as nothing towards its margin. The `subject` names the "
        "TAG, the ISIN and the status. The `settlement_date` is the day on which that began.",
        "the security counts again, its status changes, or it has left the TAG",
    ),
    "payment.unexpected": (
        "A payment to or from a member goes beyond what is due or called for its date, currency "
        "and purpose. It is booked all the same. Initial margin may always be delivered ahead.",
        "the money is returned or reversed, that much falls due, or the house publishes "
        "`payment.explained`",
    ),
    "notice.given": (
        "The house has acted on a member's payments or transactions. The message shows the "
        "workings and the clause, and names no other member. The `subject` is the kind and the "
        "number of the notice.",
        "its day ends",
    ),
}
OF_OPERATORS: dict[AlertType, tuple[str, str]] = {
    "rate.unusual": (
        "A published rate, or the rate of an FX trade, is far from the last one and has been "
        "accepted.",
        "its day ends, or twenty later ones are open",
    ),
    "rule.failed": (
        "An event was refused because of a fault in Clearbook. There is one such alert for each "
        "type of event, which is its `subject`.",
        "its day ends",
    ),
    "close.stuck": (
        "A fault in Clearbook has kept the day in `settlement_date` from being closed.",
        "the day is closed",
    ),
    "deadline.stuck": (
        "A fault in Clearbook keeps the step that `subject` names from being carried out.",
        "the step has been made good",
    ),
    "clock.held": (
        "In a live book, the log's clock and the engine's are too far apart. The `subject` says "
        "whether the log's is `ahead` or `behind`.",
        "the two clocks agree again",
    ),
}


def _sections(meanings: dict[AlertType, tuple[str, str]]) -> Iterator[str]:
    for name, (raised, cleared) in meanings.items():
        yield f"### {name}"
        yield paragraph(described(name, raised))
        yield paragraph(f"Its severity is `{severity(name)}`. It is cleared when {cleared}.")


def page() -> Iterator[str]:
    meanings = OF_MEMBERS | OF_OPERATORS
    if lacking := set(get_args(AlertType)) - set(meanings):
        raise ValueError(f"These types of alert need a description: {sorted(lacking)}.")
    yield "# Alert types"
    yield paragraph(
        """This page lists every type of [alert](../glossary.md#alert), with what raises it and what
        clears it. [The page on alerts](../alerts.md) explains their fields and how to receive
        them."""
    )
    yield paragraph(
        """A `critical` alert means that money which was due is missing, or that the book cannot do
        its work. A `warning` means that someone has to pay, reduce a position or check a figure. A
        `notice` only informs."""
    )
    yield table(("Type", "Severity"), ((link(name), severity(name)) for name in meanings))
    yield "## About a member"
    yield from _sections(OF_MEMBERS)
    yield "## For those who run the book"
    yield paragraph(
        """In these alerts `member` and `currency` are empty, and a member's token does not see
        them. The [runbook](../runbook.md) says what to do."""
    )
    yield from _sections(OF_OPERATORS)
