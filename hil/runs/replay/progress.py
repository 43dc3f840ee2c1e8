"""Show on stderr how far a long read has come."""

import sys
import time
from typing import Self

QUIET_S = 0.5
"""A job that is over sooner shows nothing."""
LOG_STEP_PERCENT = 10


class Progress:
    """Call it with the share done. A terminal gets one line that changes, a file a few lines."""

    def __init__(self, label: str) -> None:
        self._label = label
        self._live = sys.stderr.isatty()
        self._speak_at = time.monotonic() + QUIET_S
        self._shown: int | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._live and self._shown is not None:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)

    def __call__(self, share: float) -> None:
        percent = int(100 * share)
        if not self._live:
            percent -= percent % LOG_STEP_PERCENT
        if percent != self._shown and time.monotonic() >= self._speak_at:
            self._shown = percent
            start, end = ("\r", "") if self._live else ("", "\n")
            print(f"{start}{self._label}: {percent}%", end=end, file=sys.stderr, flush=True)
