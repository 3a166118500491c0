"""An operator's word that an open alert is being seen to."""

from collections.abc import Iterator

from clearbook_schemas.events import Event
from clearbook_schemas.events.controls import AlertNoted
from clearbook_schemas.facts.alerts import Alert, AlertAcknowledged
from clearbook_schemas.outcomes import Reason

from ..book import Book
from ..decision import Decision, Rejected, accept


def acknowledge(book: Book, event: Event[AlertNoted]) -> Decision:
    name, seen = event.data.alert, event.data.times_grown
    if not any(alert.id == name for alert in _open(book)):
        message = f"No alert {name} is open. It has been cleared, or was never raised."
        raise Rejected(Reason("alert_not_open", message, field="alert"))
    times = last.number if (last := book.alert_growth.get(name)) else 0
    if seen not in (None, times):
        message = f"times_grown of {name} is {times} by now, not {seen}. Look at the alert again."
        raise Rejected(Reason("alert_grown", message, field="times_grown"))
    return accept([AlertAcknowledged(alert=name, remark=event.data.remark)])


def _open(book: Book) -> Iterator[Alert]:
    yield from book.house_alerts.values()
    for member in book.members.values():
        for standing in member.alerts.values():
            yield from standing.values()
