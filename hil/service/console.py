"""Print events and warnings from a thread, so that a stalled terminal cannot hold up control."""

import contextlib
import logging
import os
import queue
import sys
import threading
from collections.abc import Callable, Iterator

from hil.flight.records import Event, Severity, Sink, Tick

_MOST_WAITING = 1000
_LEVELS = {Severity.CRITICAL: logging.CRITICAL, Severity.WARNING: logging.WARNING}
_PRIORITIES = {logging.CRITICAL: 2, logging.ERROR: 3, logging.WARNING: 4}
_log = logging.getLogger(__name__)


def _log_event(event: Event) -> None:
    _log.log(_LEVELS.get(event.severity, logging.INFO), "%7.1f s  %s", event.t, event.text)


class EventLog:
    """A sink that tells each event, and passes everything on to another."""

    def __init__(self, sink: Sink, tell: Callable[[Event], None] = _log_event) -> None:
        self._sink = sink
        self._tell = tell

    def frames(self, frames: list[bytes], outbound: bool) -> None:
        self._sink.frames(frames, outbound)

    def tick(self, tick: Tick) -> None:
        self._sink.tick(tick)

    def event(self, event: Event) -> None:
        self._sink.event(event)
        if event.severity < Severity.DEBUG:
            self._tell(event)


class _QueuedHandler(logging.Handler):
    def __init__(self) -> None:
        super().__init__()
        self.lines: queue.Queue[str | None] = queue.Queue(_MOST_WAITING)
        self._journal = "JOURNAL_STREAM" in os.environ and not sys.stderr.isatty()

    def emit(self, record: logging.LogRecord) -> None:
        # The journal takes a leading <n> for the line's priority.
        prefix = f"<{_PRIORITIES.get(record.levelno, 6)}>" if self._journal else ""
        with contextlib.suppress(queue.Full):
            self.lines.put_nowait(prefix + record.getMessage())

    def print_lines(self) -> None:
        while (line := self.lines.get()) is not None:
            with contextlib.suppress(OSError):
                print(line, file=sys.stderr, flush=True)


@contextlib.contextmanager
def console() -> Iterator[None]:
    """Send the package's log to standard error."""
    handler, logger = _QueuedHandler(), logging.getLogger("hil")
    printer = threading.Thread(target=handler.print_lines, name="console", daemon=True)
    printer.start()
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        with contextlib.suppress(queue.Full):
            handler.lines.put(None, timeout=1.0)
        printer.join(1.0)
