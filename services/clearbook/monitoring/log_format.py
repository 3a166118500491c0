"""A service's log: one JSON object to a line, with the libraries' messages and no secret."""

import logging
import sys

import structlog
from structlog.typing import EventDict, Processor

from ..settings import Settings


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
    handler.setFormatter(structlog.stdlib.ProcessorFormatter(renderer, foreign_pre_chain=shared))
    logging.basicConfig(level=logging.WARNING, handlers=[handler], force=True)
    logging.getLogger("clearbook.snapshots").setLevel(logging.INFO)
    logging.captureWarnings(True)
