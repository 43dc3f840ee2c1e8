import itertools
import json
import socket
import stat
import subprocess
import sys
from types import SimpleNamespace

import pytest

from hil.errors import RunError
from hil.flight.records import Status
from hil.resources import runtime_dir
from hil.service import requests, status
from hil.service.requests import Requests, SelfTestRequest, find_service

IDLE = Status("standby", "", 1.0, "1-abc", None, (1.0,) * 4, (0.0,) * 4, True, {}, {})


class Job:
    progress, text, result = 0.25, "Testing", None

    def stop(self, reason):
        self.result = {"reason": reason}


@pytest.fixture
def service(tmp_path, monkeypatch):
    """In a folder whose path is too long for a socket's address."""
    folder, jobs, clock = tmp_path / ("long" * 30), [], itertools.count()
    monkeypatch.setattr(status, "SERVICE_RUNTIME_DIR", folder)

    def begin():
        if any(job.result is None for job in jobs):
            raise RunError("one is under way")
        jobs.append(Job())
        return jobs[-1]

    def turn(count=1):
        for _ in range(count):
            served.serve(0.25 * next(clock))

    status.write_status(folder, IDLE)
    with Requests(folder, begin) as served:
        yield SimpleNamespace(jobs=jobs, turn=turn, folder=folder)


def test_an_asker_follows_the_test_to_its_result(service):
    assert stat.S_IMODE(find_service().stat().st_mode) == 0o660
    with SelfTestRequest() as request:
        for _ in range(round(8 * requests.SILENCE_S)):
            service.turn()
            assert request.poll() is None
        assert (request.progress, request.text) == (0.25, "Testing")
        with SelfTestRequest() as second:
            service.turn()
            with pytest.raises(RunError, match="one is under way"):
                second.wait()
        service.jobs[0].result = {"verdict": "healthy"}
        service.turn()
        assert request.wait() == {"verdict": "healthy"}


def test_the_test_stops_on_the_turn_after_its_asker_is_killed(service):
    code = (
        "import sys, pathlib; from hil.service.requests import SelfTestRequest as R;"
        "r = R(pathlib.Path(sys.argv[1])); print(flush=True); input()"
    )
    status.write_status(service.folder, IDLE)
    patient = "import hil.service.status as s; s.STALE_AFTER_S = 1e9;"
    command = [sys.executable, "-c", patient + code, service.folder]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as asker:
        asker.stdout.readline()
        service.turn()
        assert service.jobs[0].result is None
        asker.kill()
        asker.wait()
    service.turn()
    assert "has gone" in service.jobs[0].result["reason"]


def test_the_test_stops_when_its_asker_hangs(service):
    with SelfTestRequest() as request:
        service.turn(round(4 * requests.SILENCE_S) + 3)
        assert "has hung" in request.wait()["reason"]


@pytest.mark.parametrize(
    ("line", "words"),
    [
        (b"\xff\n", "not understood"),
        (b'{"version": 1, "ask": "arm"}\n', "not understood"),
        (b'{"version": 2, "ask": "selftest"}\n', "version 2"),
        (b"[" * 2000, "too long"),
    ],
    ids=range(4),
)
def test_a_bad_request_starts_nothing(service, monkeypatch, line, words):
    monkeypatch.chdir(service.folder)
    with socket.socket(socket.AF_UNIX) as asker:
        asker.connect(find_service().name)
        asker.sendall(line)
        service.turn()
        assert words in json.loads(asker.recv(4096))["error"]
    assert not service.jobs


def test_a_missing_service_is_named_and_its_socket_is_cleared(tmp_path, monkeypatch):
    monkeypatch.setattr(status, "SERVICE_RUNTIME_DIR", tmp_path / "none")
    with pytest.raises(RunError, match="not running"):
        SelfTestRequest()
    status.write_status(runtime_dir(), IDLE)
    with pytest.raises(RunError, match="takes no requests"):
        SelfTestRequest()
    monkeypatch.chdir(runtime_dir())
    with socket.socket(socket.AF_UNIX) as killed:
        killed.bind("requests-1.sock")
    with Requests(runtime_dir(), Job):
        assert list(runtime_dir().glob("*.sock")) == [find_service()]
    assert not list(runtime_dir().glob("*.sock"))
