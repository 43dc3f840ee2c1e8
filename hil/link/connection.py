"""A link to the vehicle that owns its time-outs and reconnects with back-off."""

import contextlib
import logging
import select
import time

from hil.link.transports import Transport, opener

FIRST_RETRY_S = 0.1
LAST_RETRY_S = 2.0
SILENCE_S = 5.0
"""An autopilot sends a heartbeat each second, so a link that falls silent is opened again."""
_MOST_READS = 2000
_MOST_BYTES = 1 << 18
_log = logging.getLogger(__name__)


class Link:
    """Bytes in and out. A broken link reads as silence and drops what is written to it."""

    def __init__(self, url: str) -> None:
        self.url = url
        self.problem = ""
        """Why the link last failed; empty once data flows."""
        self._open = opener(url)
        self._transport: Transport | None = None
        self._retry_at = 0.0
        self._retry_s = FIRST_RETRY_S
        self._heard_at: float | None = None

    @property
    def connected(self) -> bool:
        return self._transport is not None

    def filenos(self) -> list[int]:
        """What to wait on for this link to be readable."""
        transport = self._connect()
        return [transport.fileno()] if transport else []

    def read(self, timeout_s: float) -> bytes:
        """Wait up to `timeout_s` for data, then take all that waits, so that none grows old."""
        transport = self._connect()
        if transport is None:
            time.sleep(timeout_s)
            return b""
        data = b""
        try:
            for _ in range(_MOST_READS):
                if len(data) > _MOST_BYTES or not select.select([transport], [], [], timeout_s)[0]:
                    break
                data += transport.receive()
                timeout_s = 0.0
        except OSError as error:
            self._fail(error.strerror or str(error))
            return data
        if data:
            self._heard_at, self._retry_s, self.problem = time.monotonic(), FIRST_RETRY_S, ""
        elif self._heard_at is not None and time.monotonic() - self._heard_at > SILENCE_S:
            self._fail(f"silent for {SILENCE_S:.0f} s")
        return data

    def write(self, data: bytes) -> None:
        if data and (transport := self._connect()):
            try:
                transport.send(data)
            except OSError as error:
                self._fail(error.strerror or str(error))

    def close(self) -> None:
        if self._transport is not None:
            with contextlib.suppress(OSError):
                self._transport.close()
        self._transport = self._heard_at = None

    def _connect(self) -> Transport | None:
        if self._transport is None and time.monotonic() >= self._retry_at:
            try:
                self._transport = self._open()
            except OSError as error:
                self._fail(error.strerror or str(error))
        return self._transport

    def _fail(self, problem: str) -> None:
        self.close()
        if problem != self.problem:
            _log.info("%s: %s; trying again", self.url, problem)
        self.problem = problem
        self._retry_at = time.monotonic() + self._retry_s
        self._retry_s = min(2 * self._retry_s, LAST_RETRY_S)
