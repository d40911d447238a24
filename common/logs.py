"""Each service's structlog events, as one JSON object a line."""

import contextlib
import json
import logging
from collections import deque
from collections.abc import Iterator
from contextvars import ContextVar
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, TextIO

import structlog

from slas.common.errors import InputError, ServiceError

_TAIL = 8  # lines kept to show with a failure
_TAIL_WIDTH = 300


class Log:
    """One service's log. A stream that cannot be written to never stops the service."""

    def __init__(self, service: str, stream: TextIO | None) -> None:
        self._service, self._stream = service, stream
        self._tail: deque[str] = deque(maxlen=_TAIL)

    def write(self, event: dict[str, Any]) -> None:
        details = " ".join(f"{key}={value}" for key, value in event.items() if key not in _NOT_IN_TAIL)
        self._tail.append(f"{event['event']} {details}".rstrip()[:_TAIL_WIDTH])
        if self._stream is not None:
            line = {"timestamp": datetime.now(UTC).isoformat(), "level": "info", "service": self._service, **event}
            with contextlib.suppress(OSError, ValueError):
                self._stream.write(json.dumps(line, default=str) + "\n")
                self._stream.flush()

    def relay(self, line: str) -> None:
        """Take a line that the service's process printed, be it an event or plain text."""
        try:
            event = json.loads(line)
        except (ValueError, RecursionError):
            event = None
        self.write(event if isinstance(event, dict) and "event" in event else {"event": line, "printed": True})

    def tail(self) -> list[str]:
        return list(self._tail)


_NOT_IN_TAIL = {"event", "timestamp", "level", "service", "printed", "exception"}
current: ContextVar[Log | None] = ContextVar("log", default=None)
"""The log of the service that is running now."""


@contextlib.contextmanager
def opened(service: str, folder: Path) -> Iterator[Log]:
    stream = (folder / f"{service}.jsonl").open("a", encoding="utf-8")
    try:
        yield Log(service, stream)
    finally:
        with contextlib.suppress(OSError):
            stream.close()


def describe(error: BaseException) -> str:
    """An exception in one line. Ours are written for users and need no class name."""
    return str(error) if isinstance(error, InputError | ServiceError) else f"{type(error).__name__}: {error}"


@contextlib.contextmanager
def routed() -> Iterator[None]:
    """Send structlog's events to the current log, then put back the caller's own configuration."""
    before = structlog.get_config()
    structlog.configure(
        processors=[structlog.processors.add_log_level, structlog.processors.format_exc_info, _route],
        wrapper_class=structlog.make_filtering_bound_logger(logging.INFO),
        cache_logger_on_first_use=False,
    )
    try:
        yield
    finally:
        structlog.configure(**before)


def _route(logger: object, method: str, event: structlog.typing.EventDict) -> str:
    if log := current.get():
        log.write({"event": "", **event})
    raise structlog.DropEvent
