"""Trades a second against the peer, and the way of an alert."""

import asyncio
from collections.abc import Callable
from functools import partial
from statistics import mean, median

from tests.support import broker

from .. import latency, rivals, workload
from ..rig import Rig, percentile
from . import Run, of_first

LATENCY_SECONDS = 40


class _Race:
    """A machine's speed drifts, so each rate is set against the peer's just before and after."""

    def __init__(self, run: Run) -> None:
        self._run = run
        self.events = list(workload.trades(0, run.large // 10))
        self.peers = [rivals.peer(run.rig, self.events)]

    def beside_peer(self, work: Callable[[], float]) -> tuple[float, float]:
        """The work's seconds, and its rate as a share of the peer's."""
        seconds = work()
        self.peers.append(rivals.peer(self._run.rig, self.events))
        return seconds, mean(self.peers[-2:]) / seconds

    def rate(self, seconds: float) -> str:
        return f"{len(self.events) / seconds:,.0f} trades/s"

    def show(self, measure: str, seconds: list[float], ratio: float, target: float) -> None:
        figure = f"{self.rate(seconds[0])}, {ratio:.2f} x the peer"
        self._run.table.show(measure, figure, f"{target} x", ratio >= target, of_first(seconds))

    def show_peer(self) -> None:
        self._run.table.show("The peer", ", ".join(map(self.rate, self.peers)))


def embedded(run: Run) -> None:
    table, race, rigs = run.table, _Race(run), run.releases("embedded")
    for rig in rigs:
        rig.load(workload.opening())
    ours, ratio = race.beside_peer(partial(rigs[0].load, race.events))
    fuller = rivals.peer(run.rig, race.events, balances=True)
    loads = [ours, *(rig.load(race.events) for rig in rigs[1:])]
    race.show("Ingest against the peer, embedded", loads, ratio, 0.5)
    table.show(
        "The same against a peer that also keeps balances",
        f"{fuller / ours:.2f} x its {race.rate(fuller)}",
    )
    race.show_peer()
    rebuilds = [rig.run("rebuild") for rig in rigs]
    ratio = ours / rebuilds[0]
    figure = f"{ratio:.2f} x our ingest"
    table.show("Rebuilding all projections", figure, "2 x", ratio >= 2, of_first(rebuilds))


def on_kafka(run: Run) -> None:
    race, p99s = _Race(run), []
    # A smaller scale only shows that the section runs.
    lasting = LATENCY_SECONDS if run.scale >= 0.1 else 2

    def alerts(rig: Rig) -> list[float]:
        waits = asyncio.run(latency.measure(rig, len(race.events), lasting))
        p99s.append(percentile(waits, 0.99))
        return waits

    with broker.cluster(run.rig.folder / "kafka", 1) as (address, _):
        today, *earlier = run.releases("kafka", address)
        with today.services():
            today.load(workload.opening())
            ours, ratio = race.beside_peer(partial(today.load, race.events))
            loads, waits = [ours], alerts(today)
        for rig in earlier:
            with rig.services():
                rig.load(workload.opening())
                loads.append(rig.load(race.events))
                alerts(rig)
    race.show("Ingest against the peer, through Kafka", loads, ratio, 0.4)
    race.show_peer()
    figure = f"p99 {p99s[0] * 1000:,.0f} ms, median {median(waits) * 1000:,.0f} ms"
    measure = f"Event to alert at {latency.RATE} a second"
    run.table.show(measure, figure, "p99 100 ms", p99s[0] <= 0.1, of_first(p99s))


def floor(run: Run) -> None:
    race = _Race(run)
    seconds, ratio = race.beside_peer(partial(rivals.floor, run.rig, race.events))
    run.table.show("The floor", f"{race.rate(seconds)}, {ratio:.2f} x the peer")
