"""The metrics of webhooks. Each goes by its number, since its name may be a member's."""

from collections.abc import Mapping

from prometheus_client import Counter, Gauge

from . import requests

_LAG = Gauge("clearbook_webhook_lag_seconds", "Since a webhook was last up to date", ["webhook"])
FAILURES = Counter("clearbook_webhook_failures", "Requests that were not taken", ["webhook"])

# On an embedded book the sender runs in `serve`, which has a registry of its own.
requests.REGISTRY.register(_LAG)
requests.REGISTRY.register(FAILURES)

_shown: set[int] = set()


def show_lags(seconds: Mapping[int, float]) -> None:
    for number in _shown - seconds.keys():
        _LAG.remove(str(number))
        _shown.remove(number)
    for number, lag in seconds.items():
        _LAG.labels(number).set(lag)
        # A counter that first appears at 1 shows no increase.
        FAILURES.labels(number)
        _shown.add(number)
