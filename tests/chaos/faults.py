"""The processes of a deployment, and the ways in which they are made to fail.

A fault is a generator: it does its harm, yields, and then puts back what it stopped.
"""

import signal
import time
from datetime import datetime

from tests.support.broker import free_port
from tests.support.command import eventually
from tests.support.services import get, logged, metric

PATIENCE_SECONDS = 300


class Service:
    def __init__(self, clearbook, name, *words):
        self._clearbook, self._words, self.name = clearbook, words, name
        self.port = free_port()
        self.start()

    def start(self):
        self.process = self._clearbook.start(
            "run",
            *self._words,
            CLEARBOOK_MONITOR_PORT=self.port,
            CLEARBOOK_SNAPSHOTS=self._clearbook.folder / self.name,
        )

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
        self.require_running()
        lines = (line for line in logged(self.process) if line["event"] == "engine active")
        moments = (datetime.fromisoformat(line["timestamp"]).timestamp() for line in lines)
        return next((moment - since for moment in moments if moment > since), None)


class Deployment:
    def __init__(self, clearbook, postgres, brokers, chance):
        self._postgres, self._brokers, self._chance = postgres, brokers, chance
        self.engines = [Service(clearbook, f"engine-{n}", "engine") for n in (1, 2)]
        self.projectors = [
            Service(clearbook, "journal", "projector", "--projection", "journal"),
            Service(clearbook, "views", "projector", "--except", "journal"),
        ]
        self.take_over_seconds = None
        self.faults = {
            "engine": [self.kill_engine, self.pause_engine, self.stall_engine, self.kill_standby],
            "projector": [self.kill_projector, self.pause_projector],
            "postgres": [self.kill_postgres],
            "broker": [self.kill_broker, self.restart_broker],
        }

    def settle(self):
        """Until all are ready and exactly one engine writes."""

        def settled():
            ready = all(service.ready() for service in (*self.engines, *self.projectors))
            self.engines.sort(key=Service.active, reverse=True)
            return ready and [engine.active() for engine in self.engines] == [True, False]

        eventually(settled, PATIENCE_SECONDS)

    def _await_take_over(self, since):
        standby = self.engines[1]
        self.take_over_seconds = eventually(lambda: standby.took_over(since), PATIENCE_SECONDS)

    def kill_engine(self):
        since = time.time()
        self.engines[0].kill()
        yield
        self._await_take_over(since)
        self.engines[0].start()

    def pause_engine(self):
        """It wakes after the standby has taken over, believing that it is still the writer."""
        since = time.time()
        self.engines[0].process.send_signal(signal.SIGSTOP)
        yield
        self._await_take_over(since)
        self.engines[0].process.send_signal(signal.SIGCONT)

    def stall_engine(self):
        """It wakes at any moment before or during the take-over."""
        yield from self._pause(self.engines[0], self._chance.uniform(0, 6))

    def kill_standby(self):
        yield from self._kill(self.engines[1])

    def kill_projector(self):
        yield from self._kill(self._chance.choice(self.projectors))

    def pause_projector(self):
        yield from self._pause(self._chance.choice(self.projectors), self._chance.uniform(0, 2))

    def kill_postgres(self):
        self._postgres.kill()
        yield
        self._postgres.start()

    def kill_broker(self):
        yield from self._stop_broker(signal.SIGKILL)

    def restart_broker(self):
        yield from self._stop_broker(signal.SIGTERM)

    def _kill(self, service):
        service.kill()
        yield
        service.start()

    def _pause(self, service, seconds):
        service.process.send_signal(signal.SIGSTOP)
        yield
        time.sleep(seconds)
        service.process.send_signal(signal.SIGCONT)

    def _stop_broker(self, how):
        broker = self._chance.choice(self._brokers)
        broker.stop(how)
        yield
        broker.start()
        broker.wait_until_up()
