"""A service's log: one JSON object to a line, with the libraries' messages and no secret."""

import logging
import sys
import time

import structlog
from structlog.typing import EventDict, Processor

from ..settings import Settings

REPEAT_SECONDS = 10


class _NoEcho(logging.Filter):
    """aiokafka reports each of its retries, many to the second, for as long as a broker is down."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()
        self._since = time.monotonic()

    def filter(self, record: logging.LogRecord) -> bool:
        if time.monotonic() - self._since > REPEAT_SECONDS:
            self._said, self._since = set(), time.monotonic()
        if not record.name.startswith("aiokafka"):
            return True
        is_new = record.getMessage() not in self._said
        self._said.add(record.getMessage())
        return is_new


def _hiding(secrets: list[str]) -> Processor:
    def hide(_logger: object, _method: str, line: EventDict) -> EventDict:
        for key, value in line.items():
            # The rest are ours and hold no secret, though one may look like a part of them.
            if key in ("event", "cause", "exception"):
                for secret in secrets:
                    line[key] = value = str(value).replace(secret, "***")
        return line

    return hide


def configure(settings: Settings) -> None:
    shared: list[Processor] = [
        lambda _logger, _method, line: {**line, "book": settings.book},
        structlog.processors.add_log_level,
        structlog.processors.TimeStamper(fmt="iso"),
        structlog.processors.format_exc_info,
        _hiding(settings.secrets),
    ]
    renderer = (
        structlog.dev.ConsoleRenderer()
        if sys.stderr.isatty()
        else structlog.processors.JSONRenderer()
    )
    structlog.configure(
        [*shared, renderer], logger_factory=structlog.WriteLoggerFactory(sys.stderr)
    )
    handler = logging.StreamHandler()
    handler.addFilter(_NoEcho())
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(renderer, foreign_pre_chain=shared))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("clearbook.engine.checkpoints").setLevel(logging.INFO)
    logging.captureWarnings(True)
