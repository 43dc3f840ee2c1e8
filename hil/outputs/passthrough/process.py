"""The guardian as a process of its own, and the controller's end of the pipe to it."""

import contextlib
import logging
import os
import select
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

from hil.errors import RunError
from hil.link.connection import Link
from hil.outputs.passthrough.guardian import Guardian
from hil.outputs.passthrough.journal import Journal

_POLL_S = 0.02
_FROZEN_S = 1.0
_START_S = 60.0
_RESTORE_S = 5.0
"""After this long, the guardian leaves the repair to whoever next reads the journal."""
_PACKET = 32768
_ALIVE = b"\0"
"""It begins every packet to the controller, and alone says that the guardian still turns."""


class GuardedLink:
    """Like a `Link`, through the guardian. Raises RunError if the guardian dies or freezes."""

    def __init__(self, url: str, system: int, state_folder: Path) -> None:
        self._socket, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        arguments = [url, str(system), str(state_folder), str(theirs.fileno())]
        root = str(Path(__file__).resolve().parents[3])
        path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), root]))
        with theirs:
            # Its own session keeps Ctrl-C and Ctrl-Z, which go to a whole group, away from it.
            self.process = subprocess.Popen(
                [sys.executable, "-P", "-m", __name__, *arguments],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                env=os.environ | {"PYTHONPATH": path},
                start_new_session=True,
            )
        self._socket.setblocking(False)
        self._deadline = time.monotonic() + _START_S

    def read(self, timeout_s: float) -> bytes:
        select.select([self._socket], [], [], timeout_s)
        packets, closed = _drain(self._socket)
        if closed:
            raise RunError("the passthrough guardian died")
        if packets:
            self._deadline = time.monotonic() + _FROZEN_S
        elif time.monotonic() > self._deadline:
            self.process.kill()
            raise RunError("the passthrough guardian froze")
        return b"".join(packet[len(_ALIVE) :] for packet in packets)

    def write(self, data: bytes) -> None:
        if data:
            _offer(self._socket, data)

    def close(self) -> None:
        """Wait for the guardian to restore the vehicle and end."""
        self._socket.close()
        try:
            self.process.wait(_RESTORE_S + 1)
        except subprocess.TimeoutExpired:
            self.process.kill()
            self.process.wait()


def _drain(pipe: socket.socket) -> tuple[list[bytes], bool]:
    """The packets that wait, and whether the other end has closed."""
    packets: list[bytes] = []
    while True:
        try:
            packet = pipe.recv(2 * _PACKET)
        except BlockingIOError:
            return packets, False
        except ConnectionResetError:
            continue  # It closed with our packets unread; its last ones may still wait.
        if not packet:
            return packets, True
        packets.append(packet)


def _offer(pipe: socket.socket, packet: bytes) -> None:
    """A reader that is frozen or gone loses the packet, and never holds up the writer."""
    with contextlib.suppress(OSError):
        pipe.send(packet)


def _guard(guardian: Guardian, link: Link, pipe: socket.socket) -> None:
    """Relay until the controller's end closes."""
    closed = False
    while not closed:
        select.select([pipe.fileno(), *link.filenos()], [], [], _POLL_S)
        packets, closed = _drain(pipe)
        down, up = guardian.exchange(link.read(0), b"".join(packets), time.monotonic())
        link.write(down)
        for start in range(0, len(up) + 1, _PACKET):
            _offer(pipe, _ALIVE + up[start : start + _PACKET])


def _main(url: str, system: str, state_folder: str, descriptor: str) -> None:
    # systemd signals the whole service at once. This process must outlast the controller.
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP, signal.SIGABRT):
        signal.signal(number, signal.SIG_IGN)
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    pipe = socket.socket(fileno=int(descriptor))
    pipe.setblocking(False)
    link, guardian = Link(url), Guardian(Journal(Path(state_folder)), url, int(system))
    try:
        _guard(guardian, link, pipe)
    finally:
        guardian.let_go()
        deadline = time.monotonic() + _RESTORE_S
        while guardian.vehicle_is_changed and time.monotonic() < deadline:
            link.write(guardian.exchange(link.read(_POLL_S), b"", time.monotonic())[0])
        guardian.close()


if __name__ == "__main__":
    _main(*sys.argv[1:])
