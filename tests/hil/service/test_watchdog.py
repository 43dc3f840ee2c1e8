import contextlib
import os
import socket

import pytest

from hil.service.watchdog import Notifier


@pytest.fixture(params=["path", "abstract"])
def manager(request, tmp_path_factory, monkeypatch):
    """A real notify socket. Calling the fixture's value takes the messages that are waiting."""
    name = str(tmp_path_factory.mktemp("n") / "socket")
    abstract = request.param == "abstract"
    monkeypatch.setenv("NOTIFY_SOCKET", "@" * abstract + name)
    monkeypatch.setenv("WATCHDOG_USEC", "4000000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as listener:
        listener.bind("\0" * abstract + name)

        def take():
            messages = []
            with contextlib.suppress(BlockingIOError):
                while True:
                    messages.append(listener.recv(4096, socket.MSG_DONTWAIT).decode())
            return messages

        yield take


def test_the_life_of_a_service(manager):
    notifier = Notifier()
    notifier.ready()
    notifier.status("waiting")
    notifier.status("waiting")
    notifier.status("one\nREADY=1")
    notifier.stopping()
    assert manager() == ["READY=1", "STATUS=waiting", "STATUS=one READY=1", "STOPPING=1"]


def test_a_fast_loop_feeds_the_watchdog_a_few_times_per_time_out(manager):
    ticks = iter(range(256))
    notifier = Notifier(clock=lambda: next(ticks) / 64)
    for _ in range(256):
        notifier.feed()
    assert manager() == ["WATCHDOG=1"] * 8


def test_another_process_does_not_feed_the_watchdog(manager, monkeypatch):
    monkeypatch.setenv("WATCHDOG_PID", "1")
    Notifier().feed()
    assert manager() == []


def test_a_full_queue_blocks_nothing_and_ready_is_not_lost(manager):
    notifier = Notifier()
    for count in range(2000):
        notifier.status(str(count))
    notifier.ready()
    assert "READY=1" not in manager()
    notifier.feed()
    assert manager() == ["READY=1", "WATCHDOG=1"]
