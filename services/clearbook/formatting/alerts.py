"""What has become of an open alert, in words."""

from collections.abc import Iterator

from clearbook_schemas.views.alerts import GrowthNotice, StandingAlert

from . import times
from .amounts import number


def _in_words(figure: str) -> str:
    return figure.replace("pay_", "pay-").replace("_", " ")


def since_raised(alert: StandingAlert) -> Iterator[str]:
    """The sentences that follow its message."""
    changed = [
        f"{_in_words(name)} {number(now)} (first {number(alert.figures[name])})"
        for name, now in alert.present_figures.items()
        if now != alert.figures.get(name, now)
    ]
    if changed:
        yield f"Now: {', '.join(changed)}."
    if noted := alert.acknowledged:
        by = f" by {noted.by}" if noted.by else ""
        yield f"Acknowledged{by} on {times.brief(noted.time)}: {noted.remark}"


def growth(notice: GrowthNotice) -> str:
    return (
        f"{notice.alert} of {notice.member} for {notice.settlement_date} has grown from "
        f"{notice.currency} {number(notice.was)} to {number(notice.amount)}."
    )
