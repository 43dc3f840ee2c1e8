"""Lend the service's link to `check` and `setup`, through a Unix socket beside its status.

A UDP endpoint or a serial port serves one program. The borrower hears all that the service does.
What it says goes out only while the vehicle is known to be disarmed, only if set-up needs that
kind of message, and no faster than the link's budget allows.
"""

import contextlib
import logging
import select
import socket
import time
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from hil.errors import RunError
from hil.link.framing import Frame, Parser, decode, mavlink
from hil.service.requests import socket_address
from hil.vehicle.telemetry import Telemetry

FILE_NAME = "link.sock"
RATE_HZ = 30
"""Disarmed, the service itself uses no more than the rest of the budget."""
BURST = 4
_OWNER_ONLY = 0o600
_FRESH_S = 2.5
_POLL_S = 0.004
"""With a borrower, the loop waits no longer than this, or it would add to the measured delay."""
_WELCOME_S = 3.0
_CHUNK = 1024
_MESSAGES = {
    mavlink.MAVLINK_MSG_ID_TIMESYNC,
    mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ,
    mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_LIST,
    mavlink.MAVLINK_MSG_ID_PARAM_SET,
    mavlink.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL,
}
_COMMANDS = {
    mavlink.MAV_CMD_REQUEST_MESSAGE,
    mavlink.MAV_CMD_GET_MESSAGE_INTERVAL,
    mavlink.MAV_CMD_SET_MESSAGE_INTERVAL,
    mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN,
}
_log = logging.getLogger(__name__)


class Pipe(Protocol):
    def read(self, timeout_s: float) -> bytes: ...

    def write(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Allowance:
    """A token bucket of frames."""

    def __init__(self, burst: int) -> None:
        self._burst, self._free_at = burst, 0.0

    def take(self, now: float) -> bool:
        if now < self._free_at - (self._burst - 1) / RATE_HZ:
            return False
        self._free_at = max(self._free_at, now) + 1 / RATE_HZ
        return True


class SharedLink:
    """The service's side: its link, with one borrower at a time. The borrower never blocks it.

    While the vehicle is armed there is no borrower, and sharing makes no system call.
    """

    def __init__(
        self,
        link: Pipe,
        folder: Path,
        telemetry: Telemetry,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._link, self._path = link, folder / FILE_NAME
        self._telemetry, self._clock = telemetry, clock
        self._listener = _listen(self._path)
        self._borrower: socket.socket | None = None
        self._parser, self._waiting = Parser(), deque[Frame]()
        self._allowance = Allowance(BURST)
        self._t, self._sampled_at = telemetry.clock.t, -_FRESH_S

    def read(self, timeout_s: float) -> bytes:
        if self._borrower is None:
            return self._link.read(timeout_s)
        if data := self._link.read(min(timeout_s, _POLL_S)):
            # A borrower that is slow loses bytes, as on any link. One that has gone is seen below.
            with contextlib.suppress(OSError):
                self._borrower.send(data)
        return data

    def write(self, data: bytes) -> None:
        """Call it after the telemetry has been fed, so that an arming is already known."""
        self._link.write(data)
        if self._telemetry.armed:
            self._dismiss()
        elif borrowed := self._borrowed():
            self._link.write(borrowed)

    def close(self) -> None:
        self._dismiss()
        if self._listener:
            self._listener.close()
            with contextlib.suppress(OSError):
                self._path.unlink()
        self._link.close()

    def _borrowed(self) -> bytes:
        now = self._clock()
        disarmed = self._known_disarmed(now)
        try:
            if self._borrower is None and self._listener and disarmed:
                self._borrower = self._listener.accept()[0]
                self._borrower.setblocking(False)
                # A borrower waits to hear the vehicle. Whatever came sooner may be from long ago.
                self._borrower.recv(1)
                self._dismiss()
            if self._borrower and not self._waiting:
                if not (data := self._borrower.recv(_CHUNK)):
                    self._dismiss()
                self._waiting.extend(filter(_is_for_setup, self._parser.feed(data)))
        except BlockingIOError:
            pass
        except OSError:
            self._dismiss()
        if not disarmed:
            self._waiting.clear()
        frames = []
        while self._waiting and self._allowance.take(now):
            frames.append(self._waiting.popleft().raw)
        return b"".join(frames)

    def _known_disarmed(self, now: float) -> bool:
        telemetry = self._telemetry
        if telemetry.clock.t != self._t:
            self._t, self._sampled_at = telemetry.clock.t, now
        heartbeat_s = telemetry.age(mavlink.MAVLINK_MSG_ID_HEARTBEAT) + now - self._sampled_at
        return telemetry.found and not telemetry.armed and heartbeat_s < _FRESH_S

    def _dismiss(self) -> None:
        if self._borrower:
            self._borrower.close()
            self._borrower, self._parser = None, Parser()
            self._waiting.clear()


class BorrowedLink:
    """The borrower's side, for a `hil.setup.client.Client`. Raises RunError once dismissed."""

    url = "the service's link"
    problem = ""

    def __init__(self, folder: Path) -> None:
        self._socket = socket.socket(socket.AF_UNIX)
        self._socket.settimeout(_WELCOME_S)
        # It keeps just inside the service's limit, so that nothing queues there and grows old.
        self._allowance, self._parser = Allowance(BURST - 1), Parser()
        try:
            with socket_address(folder / FILE_NAME) as address:
                self._socket.connect(address)
            self._socket.recv(1, socket.MSG_PEEK)
        except OSError as error:
            self.close()
            if isinstance(error, TimeoutError):
                raise RunError("the vehicle is armed or silent, or its link is in use") from None
            raise RunError("rov-ftc is not running, or does not share its link") from None

    def read(self, timeout_s: float) -> bytes:
        if not select.select([self._socket], [], [], timeout_s)[0]:
            return b""
        with contextlib.suppress(OSError):
            if data := self._socket.recv(1 << 18):
                return data
        raise _dismissed()

    def write(self, data: bytes) -> None:
        for frame in self._parser.feed(data):
            while not self._allowance.take(time.monotonic()):
                time.sleep(_POLL_S)
            try:
                self._socket.sendall(frame.raw)
            except OSError:
                raise _dismissed() from None

    def close(self) -> None:
        self._socket.close()


def _dismissed() -> RunError:
    return RunError("the vehicle was armed, or rov-ftc stopped. Disarm it, and try again.")


def _is_for_setup(frame: Frame) -> bool:
    if frame.msgid == mavlink.MAVLINK_MSG_ID_COMMAND_LONG:
        return (message := decode(frame)) is not None and message.command in _COMMANDS
    return frame.msgid in _MESSAGES


def _listen(path: Path) -> socket.socket | None:
    """Without its socket the service still flies, so a failure is only a warning."""
    listener = socket.socket(socket.AF_UNIX)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.unlink(missing_ok=True)
        with socket_address(path) as address:
            listener.bind(address)
        path.chmod(_OWNER_ONLY)
        listener.listen(1)
    except OSError as error:
        listener.close()
        _log.warning("The page cannot check or set up the vehicle: %s: %s", path, error)
        return None
    listener.setblocking(False)
    return listener
