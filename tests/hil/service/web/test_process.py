"""The page beside a real `rov-ftc run`, whose vehicle is a socket that says nothing."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from hil.cli.main import main
from hil.service.status import read_status
from hil.service.web.process import PAGE_NICE, serving
from tests.hil.service.web.served import fetch, until


@pytest.fixture
def service():
    """The process, and the page's process id and port."""
    with socket.socket(type=socket.SOCK_DGRAM) as vehicle:
        vehicle.bind(("127.0.0.1", 0))
        url = f"udpout:127.0.0.1:{vehicle.getsockname()[1]}"
        command = [sys.executable, "-m", "hil", "run", "--connect", url, "--http", "127.0.0.1:0"]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as run:
            try:
                line = next(line for line in run.stderr if "The page is at" in line)
                child = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text()
                yield run, int(child), int(re.search(r":(\d+)/", line)[1])
            finally:
                run.kill()


def has_ended(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] == "Z"
    except (FileNotFoundError, ProcessLookupError):
        return True


def test_the_page_gives_way_and_ends_with_its_parent(service):
    run, page, port = service
    until(lambda: json.loads(fetch(port, "GET", "/api/status").data).get("pid") == run.pid)
    assert os.getpriority(os.PRIO_PROCESS, page) >= PAGE_NICE
    run.kill()
    until(lambda: has_ended(page))


def test_the_loop_turns_on_with_the_page_frozen_or_dead(service):
    run, page, _ = service

    def turns():
        before = until(lambda: read_status().get("written_monotonic_s"))
        until(lambda: read_status()["written_monotonic_s"] > before)

    for number in (signal.SIGSTOP, signal.SIGKILL):
        os.kill(page, number)
        turns()
    run.terminate()
    assert run.wait() == 0


def test_the_demo_shows_its_flight_and_leaves_no_status():
    command = [sys.executable, "-m", "hil", "demo", "--http", "127.0.0.1:0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            port = int(re.search(r":(\d+)/", demo.stdout.readline())[1])
            until(lambda: json.loads(fetch(port, "GET", "/api/live").data)["thrusters"])
            assert read_status()["service"] == "absent"
        finally:
            demo.terminate()
            demo.communicate()


def test_nothing_listens_unless_asked(monkeypatch):
    monkeypatch.delattr(socket, "create_server")
    with serving(None) as url:
        assert url is None


@pytest.mark.parametrize("given", ["8765", ":8765", "127.0.0.1", "127.0.0.1:70000", "a b:1"])
def test_an_address_must_name_its_host(given, capsys):
    with pytest.raises(SystemExit, match="2"):
        main(["run", "--connect", "udpin:127.0.0.1:1", "--http", given])
    assert "is not HOST:PORT" in capsys.readouterr().err


def test_a_port_in_use_is_named_before_anything_starts(capsys, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        where = f"127.0.0.1:{taken.getsockname()[1]}"
        assert main(["run", "--connect", f"tcp:{where}", "--http", where]) == 1
    assert f"cannot serve the page on {where}: Address already in use" in capsys.readouterr().err
    assert not list(tmp_path.rglob("runs"))
