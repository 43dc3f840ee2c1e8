import json
import math
import subprocess
import sys
import time
from pathlib import Path

import pytest

from hil.cli.main import main
from hil.flight.records import Status
from hil.resources import runtime_dir
from hil.service import status

HOLDING = Status(
    phase="engaged",
    reason="",
    t=12.5,
    vehicle="1-abc",
    error=(0.03, -0.04, math.radians(-2.0)),
    w_hat=(1.0, 0.45, 0.0, -1.0),
    confidence=(0.0, 0.9, 0.99, 0.8),
    link_up=True,
    rates_hz={"attitude": 49.8},
    ignored={"damaged": 3, "old": 0},
)
WAITING = Status("waiting", "no autopilot", None, None, None, (1.0,) * 4, (0.0,) * 4, False, {}, {})


@pytest.fixture(autouse=True)
def service_dir(tmp_path, monkeypatch):
    monkeypatch.setattr(status, "SERVICE_RUNTIME_DIR", tmp_path / "service")
    return tmp_path / "service"


def write(folder, record=HOLDING, **changes):
    status.write_status(folder, record)
    path = folder / status.FILE_NAME
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


@pytest.fixture
def still_clock(monkeypatch):
    monkeypatch.setattr(time, "monotonic", lambda: 1000.0)


def dead_pid():
    process = subprocess.Popen([sys.executable, "-S", "-c", ""])
    process.wait()
    return process.pid


def test_state_error_health_and_link_are_shown(capsys, still_clock):
    write(runtime_dir())
    assert main(["status"]) == 0
    said = " ".join(capsys.readouterr().out.split())
    for words in (
        "State engaged",
        "0.05 m, 2.0 deg",
        "1 front right not tested yet",
        "2 front left 45%, confidence 90%",
        "3 rear right NOT RESPONDING",
        "4 rear left REVERSED",
        "Link up Rates, Hz attitude 50 Ignored 3 damaged",
    ):
        assert words in said


def test_a_service_with_no_autopilot_says_so(capsys, still_clock):
    write(runtime_dir(), WAITING)
    assert main(["status"]) == 0
    said = capsys.readouterr().out
    assert "waiting: no autopilot" in said
    assert "DOWN" in said


def test_json_is_strict_and_versioned(capsys, still_clock):
    write(runtime_dir(), HOLDING._replace(rates_hz={"attitude": math.nan}))
    assert main(["status", "--json"]) == 0
    record = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (record["version"], record["service"]) == (1, "running")
    assert [row["w"] for row in record["thrusters"]] == list(HOLDING.w_hat)


def test_old_news_is_never_shown_as_current(capsys, still_clock):
    assert main(["status"]) == 1
    assert "not running" in capsys.readouterr().out
    for changes, words in (
        ({"written_monotonic_s": 990.0}, "NOT RESPONDING"),
        ({"pid": dead_pid()}, "NOT RUNNING"),
        ({"written_monotonic_s": 5000.0}, "NOT RUNNING"),
    ):
        write(runtime_dir(), **changes)
        assert main(["status"]) == 1
        assert words in capsys.readouterr().out


def test_the_live_service_is_found_behind_a_users_own_dead_run(service_dir, still_clock):
    write(service_dir, vehicle="the service's")
    write(runtime_dir(), pid=dead_pid())
    assert status.read_status()["vehicle"] == "the service's"
    assert (service_dir / status.FILE_NAME).stat().st_mode & 0o004


def test_the_live_service_is_found_behind_a_users_own_damaged_status(service_dir, still_clock):
    write(service_dir)
    runtime_dir().mkdir(parents=True)
    (runtime_dir() / status.FILE_NAME).touch()
    assert status.read_status()["service"] == "running"


@pytest.mark.parametrize(("text", "words"), [("{", "damaged"), ('{"version": 2}', "version 2")])
def test_an_unreadable_status_is_an_error(capsys, text, words):
    runtime_dir().mkdir(parents=True)
    (runtime_dir() / status.FILE_NAME).write_text(text)
    assert main(["status"]) == 1
    assert words in capsys.readouterr().err


def test_watch_follows_changes_until_interrupted(capsys, monkeypatch, still_clock):
    updates = [HOLDING, WAITING]

    def sleep(seconds):
        if not updates:
            raise KeyboardInterrupt
        write(runtime_dir(), updates.pop())

    monkeypatch.setattr(time, "sleep", sleep)
    assert main(["status", "--watch", "--json"]) == 0
    lines = map(json.loads, capsys.readouterr().out.splitlines())
    assert [line.get("phase") for line in lines] == [None, "waiting", "engaged"]


def test_watch_ends_quietly_when_its_reader_does():
    command = [sys.executable, "-m", "hil", "status", "--watch"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=Path(__file__).parents[3], **pipes) as watch:
        watch.stdout.readline()
        watch.stdout.close()
        assert (watch.stderr.read(), watch.wait()) == (b"", 0)
