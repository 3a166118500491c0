"""The processes of a deployment, and the ways in which they are made to fail.

A fault does its harm, lets it take effect, and puts back what it stopped. The faults of a round
run at once, each in a thread and with dice of its own.
"""

import signal
import threading
import time
from datetime import datetime

from tests.chaos import live
from tests.chaos.cluster import SIZE
from tests.support.broker import free_port
from tests.support.command import eventually
from tests.support.services import get, logged, metric

PATIENCE_SECONDS = 300
# After so long without an answer a projector asks whether its database is still there.
PROJECTOR_TIMEOUT_SECONDS = 5


class Service:
    # Or two that start at once would be given the same log file.
    _starting = threading.Lock()

    def __init__(self, clearbook, name, *words, **environment):
        self._clearbook, self._words, self.port = clearbook, words, free_port()
        self.checkpoints = clearbook.folder / name
        self._environment = environment | {
            "CLEARBOOK_MONITOR_PORT": self.port,
            "CLEARBOOK_SNAPSHOTS": self.checkpoints,
        }
        self.start()

    def start(self):
        with self._starting:
            self.process = self._clearbook.start("run", *self._words, **self._environment)

    def kill(self):
        self.require_running()
        self.process.kill()
        self.process.wait()

    def require_running(self):
        assert self.process.poll() is None, self.process.log.read_text()[-3000:]

    def ready(self):
        self.require_running()
        return get(self.port, "/readyz")[0] == 200

    def active(self):
        return metric(self.port, "clearbook_engine_active") == 1

    def took_over(self, since):
        """Seconds from then, by its own log."""
        lines = (line for line in logged(self.process) if line["event"] == "engine active")
        moments = (datetime.fromisoformat(line["timestamp"]).timestamp() for line in lines)
        return next((moment - since for moment in moments if moment > since), None)


class Deployment:
    def __init__(self, clearbook, network, cluster, postgres):
        self._network, self._cluster, self._postgres = network, cluster, postgres
        self._to_postgres = network.relay(postgres.port)
        self.engines = [
            Service(clearbook, f"engine-{n}", "engine", CLEARBOOK_KAFKA=cluster.relayed)
            for n in (1, 2)
        ]
        relayed = {
            "CLEARBOOK_DATABASE_URL": postgres.url.replace(
                f":{postgres.port}/", f":{self._to_postgres}/"
            ),
            "CLEARBOOK_TIMEOUT_SECONDS": PROJECTOR_TIMEOUT_SECONDS,
        }
        self.projectors = [
            Service(clearbook, "journal", "projector", "--projection", "journal", **relayed),
            Service(clearbook, "views", "projector", "--except", "journal", **relayed),
        ]
        self.live = live.Book(clearbook, cluster.direct)
        self.take_over_seconds = None
        # Those of one list never overlap.
        self.faults = [
            [self.kill_engine, self.pause_engine, self.stall_engine, self.cut_engine_from_brokers],
            [self.kill_standby],
            [self.kill_projector, self.pause_projector],
            [self.kill_postgres, self.cut_projector_from_database],
            [self.kill_broker, self.restart_broker, self.cut_broker_from_brokers],
            [self.jump_clock_of_brokers],
            [self.hostile_records],
        ]

    def settle(self):
        """Until all are ready and exactly one engine writes."""

        def settled():
            time.sleep(0.2)
            ready = all(service.ready() for service in (*self.engines, *self.projectors))
            self.engines.sort(key=Service.active, reverse=True)
            return ready and [engine.active() for engine in self.engines] == [True, False]

        eventually(settled, PATIENCE_SECONDS)

    def kill_engine(self, chance):
        since = time.time()
        self.engines[0].kill()
        self._await_take_over(since)
        self.engines[0].start()

    def pause_engine(self, chance):
        """It wakes after the standby has taken over, believing that it is still the writer."""
        since = time.time()
        self.engines[0].process.send_signal(signal.SIGSTOP)
        self._await_take_over(since)
        self.engines[0].process.send_signal(signal.SIGCONT)

    def stall_engine(self, chance):
        """It wakes at any moment before or during the take-over."""
        _pause(self.engines[0], chance.uniform(0.2, 7))

    def cut_engine_from_brokers(self, chance):
        """It runs on beside its successor, and what it sent may arrive when that one has begun."""
        since = time.time()
        with self._cut({self.engines[0].process.pid: set().union(*self._cluster.relays)}, chance):
            self._await_take_over(since)

    def kill_standby(self, chance):
        _kill(self.engines[1], chance)

    def kill_projector(self, chance):
        _kill(chance.choice(self.projectors), chance)

    def pause_projector(self, chance):
        _pause(chance.choice(self.projectors), chance.uniform(0.2, 3))

    def kill_postgres(self, chance):
        self._postgres.kill()
        time.sleep(chance.uniform(0.2, 2))
        self._postgres.start()

    def cut_projector_from_database(self, chance):
        """For a moment, or until the projectors have given up their connections."""
        between = {each.process.pid: {self._to_postgres} for each in self.projectors}
        with self._cut(between, chance):
            time.sleep(chance.uniform(1, 2.5 * PROJECTOR_TIMEOUT_SECONDS))

    def kill_broker(self, chance):
        self._stop_broker(signal.SIGKILL, chance)

    def restart_broker(self, chance):
        self._stop_broker(signal.SIGTERM, chance)

    def cut_broker_from_brokers(self, chance):
        """Until the other two have dropped it. Clients still reach it, and it may still lead."""
        brokers, relays = self._cluster.brokers, self._cluster.relays
        lone, *others = chance.sample(range(SIZE), SIZE)
        between = {brokers[n].process.pid: relays[lone] for n in others}
        between[brokers[lone].process.pid] = set().union(*(relays[n] for n in others))

        def dropped():
            time.sleep(0.5)
            return self._cluster.members(others[0]) == set(others)

        with self._cut(between, chance):
            eventually(dropped, PATIENCE_SECONDS)
            time.sleep(chance.uniform(0, 2))

    def jump_clock_of_brokers(self, chance):
        """Ahead, until an event of the live book bears a time that has not come, and then back."""
        before = self.live.stamped_ahead()
        self._cluster.clock.set_ahead(chance.randint(3, 4) * live.BOUND_SECONDS)
        eventually(lambda: self.live.stamped_ahead() > before, PATIENCE_SECONDS)
        self._cluster.clock.set_ahead(0)

    def hostile_records(self, chance):
        """They are in the round's load, since the book that is left alone must get them too."""

    def _await_take_over(self, since):
        standby = self.engines[1]
        eventually(lambda: time.sleep(0.2) or standby.active(), PATIENCE_SECONDS)
        self.take_over_seconds = standby.took_over(since)

    def _cut(self, between, chance):
        return self._network.cut(between, deliver=chance.random() < 0.5)

    def _stop_broker(self, how, chance):
        broker = chance.choice(self._cluster.brokers)
        broker.stop(how)
        broker.start()
        broker.wait_until_up()


def _kill(service, chance):
    service.kill()
    time.sleep(chance.uniform(0.2, 2))
    service.start()


def _pause(service, seconds):
    service.process.send_signal(signal.SIGSTOP)
    time.sleep(seconds)
    service.process.send_signal(signal.SIGCONT)
