"""Prometheus metrics. No label names a member, so none of them shows a member's business."""

import collections
from typing import get_args

from prometheus_client import Counter, Gauge, Histogram

from clearbook_rulebook.book import Book
from clearbook_schemas.facts.alerts import AlertType
from clearbook_schemas.outcomes import Status

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60)

READY = Gauge("clearbook_ready", "1 while a role can do its work", ["role"])
RESTARTS = Counter("clearbook_restarts", "Fresh starts after a server was lost", ["role"])
LAG_SECONDS = Gauge("clearbook_lag_seconds", "Age of the oldest record waiting", ["reader"])
LAG_OFFSETS = Gauge("clearbook_lag_offsets", "Offsets from that record to the end", ["reader"])
OPEN_TRANSACTION_SECONDS = Gauge(
    "clearbook_open_transaction_seconds", "Age of a publisher's oldest uncommitted event"
)

ENGINE_ACTIVE = Gauge("clearbook_engine_active", "1 in the engine that writes")
JOURNAL_ENTRY = Gauge("clearbook_journal_entry", "The last entry that this engine has")
CLOCK_OVERDUE = Gauge("clearbook_clock_overdue_seconds", "Since a live book's next tick was due")
OPEN_ALERTS = Gauge("clearbook_open_alerts", "Alerts raised and not cleared", ["type"])
OUTCOMES = Counter("clearbook_outcomes", "Outcomes committed", ["status"])
RULE_FAULTS = Counter("clearbook_rule_faults", "Errors raised by rules", ["within"])
DECISION_SECONDS = Histogram("clearbook_decision_seconds", "To decide a batch", buckets=_SECONDS)
COMMIT_SECONDS = Histogram("clearbook_commit_seconds", "To commit a batch", buckets=_SECONDS)
SNAPSHOTS = Counter("clearbook_snapshots", "Checkpoints, by what became of them", ["result"])

# A counter that first appears at 1 shows no increase.
for _status in get_args(Status):
    OUTCOMES.labels(_status)
for _within in ("event", "deadline"):
    RULE_FAULTS.labels(_within)
for _result in ("written", "failed", "loaded", "discarded"):
    SNAPSHOTS.labels(_result)


def show_book(book: Book) -> None:
    JOURNAL_ENTRY.set(book.seq)
    standing = collections.Counter(
        alert.type
        for member in book.members.values()
        for alerts in member.alerts.values()
        for alert in alerts.values()
    )
    standing.update(alert.type for alert in book.house_alerts.values())
    for kind in get_args(AlertType):
        OPEN_ALERTS.labels(kind).set(standing[kind])
