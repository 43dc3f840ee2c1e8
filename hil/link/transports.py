"""UDP, TCP and serial as non-blocking byte pipes. Each raises OSError when it is broken."""

import re
import socket
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Protocol

import serial

from hil.errors import InputError

DEFAULT_BAUD = 115200
_CHUNK = 65536
_CONNECT_TIMEOUT_S = 0.5
_PEER_TIMEOUT_S = 10.0
_MOST_PEERS = 8
_FORMS = "use udpin:HOST:PORT, udpout:HOST:PORT, tcp:HOST:PORT or /dev/DEVICE[,BAUD]"


class Transport(Protocol):
    def fileno(self) -> int: ...

    def receive(self) -> bytes:
        """Some of what is waiting. Call it only when `fileno` is readable."""

    def send(self, data: bytes) -> None: ...

    def close(self) -> None: ...


class Stream:
    """A connected stream socket."""

    def __init__(self, sock: socket.socket) -> None:
        sock.setblocking(False)
        self._socket = sock

    def fileno(self) -> int:
        return self._socket.fileno()

    def receive(self) -> bytes:
        if data := self._socket.recv(_CHUNK):
            return data
        raise ConnectionResetError("closed by the other end")

    def send(self, data: bytes) -> None:
        # Commands go stale, so a full buffer is a broken link and not a reason to queue.
        if self._socket.send(data) < len(data):
            raise BlockingIOError("the other end has stopped reading")

    def close(self) -> None:
        self._socket.close()


class Tcp(Stream):
    def __init__(self, host: str, port: int) -> None:
        super().__init__(socket.create_connection((host, port), _CONNECT_TIMEOUT_S))
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def receive(self) -> bytes:
        data = super().receive()
        # A router without TCP_NODELAY holds its next frames until these are acknowledged, which
        # Linux puts off for 40 ms. The option does not last, so it is set after each read.
        if hasattr(socket, "TCP_QUICKACK"):
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
        return data


class Udp(Stream):
    """Sends to one address, or listens on one and answers whoever has spoken lately."""

    def __init__(self, host: str, port: int, listen: bool) -> None:
        super().__init__(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
        self._listen = listen
        self._peers: dict[Any, float] = {}
        try:
            (self._socket.bind if listen else self._socket.connect)((host, port))
        except OSError:
            self.close()
            raise

    def receive(self) -> bytes:
        if not self._listen:
            return self._socket.recv(_CHUNK)
        data, peer = self._socket.recvfrom(_CHUNK)
        if peer not in self._peers:
            oldest = time.monotonic() - _PEER_TIMEOUT_S
            self._peers = {old: seen for old, seen in self._peers.items() if seen > oldest}
        if peer in self._peers or len(self._peers) < _MOST_PEERS:
            self._peers[peer] = time.monotonic()
        return data

    def send(self, data: bytes) -> None:
        if not self._listen:
            self._socket.send(data)
            return
        for peer in self._peers:
            self._socket.sendto(data, peer)


class Serial:
    def __init__(self, device: str, baud: int) -> None:
        self._port = serial.Serial(device, baud, timeout=0, write_timeout=0.05, exclusive=True)

    def fileno(self) -> int:
        return int(self._port.fileno())

    def receive(self) -> bytes:
        return bytes(self._port.read(_CHUNK))

    def send(self, data: bytes) -> None:
        self._port.write(data)

    def close(self) -> None:
        self._port.close()


def opener(url: str) -> Callable[[], Transport]:
    """Check a URL in pymavlink's spelling, and return the function that opens it."""
    if match := re.fullmatch(r"(/[^,]+)(?:,([1-9]\d{2,7}))?", url):
        if Path(match[1]).is_file() or Path(match[1]).is_dir():
            raise InputError(f"{match[1]} is not a serial device; for a log, use rov-ftc replay")
        return partial(Serial, match[1], int(match[2] or DEFAULT_BAUD))
    match = re.fullmatch(r"(?:(udpin|udpout|udp|tcp):)?([\w-]{1,63}(?:\.[\w-]{1,63})*):(\d+)", url)
    if not match or match[2] in ("udpin", "udpout", "udp", "tcp"):
        raise InputError(f"cannot connect to {url!r}: {_FORMS}")
    scheme, host, port = match[1], match[2], int(match[3])
    if not 0 < port < 65536:
        raise InputError(f"cannot connect to {url!r}: a port is from 1 to 65535")
    if scheme == "tcp":
        return partial(Tcp, host, port)
    return partial(Udp, host, port, listen=scheme != "udpout")
