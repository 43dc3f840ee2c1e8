"""Tell systemd that the service is up and that its control loop still turns."""

import math
import os
import socket
import time
from collections.abc import Callable

_FEEDS_PER_TIMEOUT = 8
"""Often enough that a late loop still has most of the time-out left."""


class Notifier:
    """The sd_notify protocol. It never blocks or raises, and does nothing outside systemd."""

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._clock = clock
        self._feed_interval_s = _watchdog_timeout_s() / _FEEDS_PER_TIMEOUT
        self._next_feed = -math.inf
        self._ready_is_owed = False
        self._status = ""

    def ready(self) -> None:
        """Start-up is over. If systemd's queue is full, the next `feed` says so again."""
        self._ready_is_owed = bool(self._address) and not self._send("READY=1")

    def feed(self) -> None:
        """Call on every turn of the control loop; it sends only as often as the watchdog needs."""
        if self._ready_is_owed:
            self.ready()
        if self._feed_interval_s:
            now = self._clock()
            if now >= self._next_feed and self._send("WATCHDOG=1"):
                self._next_feed = now + self._feed_interval_s

    def status(self, text: str) -> None:
        """The line that `systemctl status` shows. Only a change is sent."""
        if text != self._status and self._send("STATUS=" + " ".join(text.split())):
            self._status = text

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def _send(self, message: str) -> bool:
        if not self._address:
            return False
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
        except OSError:
            return False
        return True


def _watchdog_timeout_s() -> float:
    """0 if systemd is not watching this process."""
    own_pid = str(os.getpid())
    microseconds = os.environ.get("WATCHDOG_USEC", "")
    watched = os.environ.get("WATCHDOG_PID", own_pid) == own_pid and microseconds.isdecimal()
    return int(microseconds) / 1e6 if watched else 0.0
