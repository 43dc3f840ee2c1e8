"""A TCP router that leaves Nagle's algorithm on, as BlueOS 1.5's does."""

import contextlib
import fcntl
import socket
import struct
import termios

import pytest

from hil.link.connection import Link


def unacknowledged(connection):
    return struct.unpack("i", fcntl.ioctl(connection, termios.TIOCOUTQ, bytes(4)))[0]


@pytest.mark.skipif(not hasattr(socket, "TCP_QUICKACK"), reason="only Linux has TCP_QUICKACK")
def test_a_router_without_nodelay_is_never_left_waiting_for_an_acknowledgement():
    with socket.create_server(("127.0.0.1", 0)) as server:
        link = Link(f"tcp:127.0.0.1:{server.getsockname()[1]}")
        link.write(b"hello")
        with contextlib.closing(link), server.accept()[0] as router:
            waiting = 0
            for tick in range(60):
                router.send(b"attitude")
                assert link.read(10.0) == b"attitude"
                # Until this is 0, the router holds back its next sample.
                waiting += unacknowledged(router) > 0
                if tick % 2:
                    link.write(b"command")
                    router.recv(100)
    assert waiting <= 6
