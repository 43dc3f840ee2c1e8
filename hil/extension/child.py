"""Keep one program running, and end it if it hangs. BlueOS notices only a container that exits."""

import contextlib
import logging
import os
import signal
import subprocess
import threading
import time
from collections.abc import Callable, Mapping, Sequence

START_S = 90.0
"""From a start to the first sign of life. A Pi that is booting is slow."""
STOP_S = 5.0
"""From a signal to SIGKILL."""
FIRST_RETRY_S, LAST_RETRY_S = 2.0, 60.0
STEADY_S = 120.0
"""A program that has run for this long has its failures forgotten."""
_DIES_WITH_US = ("setpriv", "--pdeathsig", "KILL")
_LONGEST_LINE = 4096
_log = logging.getLogger(__name__)


class Child:
    """Call `keep` several times a second, and `feed` on each sign of life."""

    def __init__(
        self,
        name: str,
        watchdog_s: float,
        environment: Mapping[str, str],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self.failures = 0
        """In a row, with no steady run between."""
        self.cause = ""
        """Of the last of them."""
        self._name, self._watchdog_s, self._environment = name, watchdog_s, environment
        self._clock = clock
        self._process: subprocess.Popen[bytes] | None = None
        self._reader: threading.Thread | None = None
        self._command: Sequence[str] | None = None
        self._last_line = ""
        self._started_at = self._feed_by = self._retry_at = 0.0
        self._kill_at: float | None = None
        self._hung = False

    @property
    def pid(self) -> int | None:
        return self._process.pid if self._process else None

    def feed(self) -> None:
        self._feed_by = self._clock() + self._watchdog_s

    def forgive(self) -> None:
        self.failures, self.cause, self._retry_at = 0, "", 0.0

    def keep(self, command: Sequence[str] | None) -> None:
        """Run `command`, once any other has ended. None runs nothing."""
        now = self._clock()
        if self._process and (status := self._process.poll()) is not None:
            self._clear_away(status)
        if self._process is None:
            if command and now >= self._retry_at:
                self._start(command)
        elif self._kill_at is not None:
            if now >= self._kill_at:
                self._process.kill()
        elif now > self._feed_by:
            self._hung = True
            self._end(self._process, signal.SIGABRT)  # It prints where it hangs.
        elif command != self._command:
            self._end(self._process, signal.SIGTERM)
        elif now - self._started_at > STEADY_S:
            self.forgive()

    def _start(self, command: Sequence[str]) -> None:
        self._command, self._kill_at, self._hung, self._last_line = command, None, False, ""
        self._started_at = self._clock()
        self._feed_by = self._started_at + START_S
        try:
            self._process = subprocess.Popen(
                [*_DIES_WITH_US, *command],
                env={**os.environ, "PYTHONFAULTHANDLER": "1", **self._environment},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                process_group=0,
            )
        except OSError as error:
            self._fail(f"it could not be started: {error}")
            return
        self._reader = threading.Thread(target=self._relay, args=[self._process], daemon=True)
        self._reader.start()

    def _relay(self, process: subprocess.Popen[bytes]) -> None:
        assert process.stdout
        with process.stdout as lines:
            while line := lines.readline(_LONGEST_LINE):
                if text := line.decode(errors="replace").rstrip():
                    self._last_line = text
                    _log.info("%s: %s", self._name, text)

    def _end(self, process: subprocess.Popen[bytes], number: signal.Signals) -> None:
        self._kill_at = self._clock() + STOP_S
        process.send_signal(number)

    def _clear_away(self, status: int) -> None:
        assert self._process and self._reader
        with contextlib.suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)  # Whatever it started itself.
        self._process = None
        self._reader.join(1.0)
        if self._hung:
            self._fail("it stopped responding")
        elif self._kill_at is not None:
            return
        elif status < 0:
            self._fail(f"it was ended by signal {-status}")
        else:
            last_word = self._last_line.removeprefix("rov-ftc: ") if status else ""
            self._fail(last_word or f"it exited with status {status}")

    def _fail(self, cause: str) -> None:
        wait_s = min(FIRST_RETRY_S * 2 ** min(self.failures, 10), LAST_RETRY_S)
        self.failures, self.cause, self._retry_at = self.failures + 1, cause, self._clock() + wait_s
        _log.warning("The %s failed (%s), and starts again in %.0f s", self._name, cause, wait_s)
