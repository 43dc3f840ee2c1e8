"""`rov-ftc selftest` as an owner runs it. tests/hil/flight/test_selftest.py has the test itself."""

import contextlib
import io
import json
import re
import subprocess
import sys

import pytest

from hil.cli import selftest
from hil.cli.main import main
from hil.service import status
from tests.hil.service.web.served import until


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def tests(monkeypatch):
    """The verdicts that a service has yet to give."""
    verdicts = []

    def test(show):
        show(0.5, "Comparing")
        return {"verdict": verdicts.pop()}

    monkeypatch.setattr(selftest, "_through_service", lambda _: test)
    return verdicts


@pytest.mark.parametrize(("verdict", "code"), [("healthy", 0), ("fault", 1), ("none", 1)])
def test_only_a_healthy_vehicle_exits_0(tests, capsys, verdict, code):
    tests.append(verdict)
    assert main(["selftest", "--yes", "--json"]) == code
    out, err = capsys.readouterr()
    assert (json.loads(out), err) == ({"verdict": verdict}, " 40%  Comparing\n")


@pytest.mark.parametrize(
    ("stdin", "typed", "code"),
    [(Terminal, "y\n", 0), (Terminal, "\n", 1), (Terminal, "", 1), (io.StringIO, "y\n", 2)],
)
def test_nothing_turns_unless_somebody_agrees(tests, monkeypatch, stdin, typed, code):
    tests.append("healthy")
    monkeypatch.setattr(sys, "stdin", stdin(typed))
    assert main(["selftest", "--json"]) == code
    assert bool(tests) == bool(code)


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ([], 1, "with --connect URL"),
        (["--config", "paper"], 2, "--config goes with --connect"),
        (["--connect", "tcp:127.0.0.1"], 2, "tcp:"),
    ],
)
def test_what_is_wrong_is_said_before_it_asks(
    tmp_path, monkeypatch, capsys, arguments, code, words
):
    monkeypatch.setattr(status, "SERVICE_RUNTIME_DIR", tmp_path)
    assert main(["selftest", *arguments]) == code
    assert words in capsys.readouterr().err


@contextlib.contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "hil", *arguments]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.terminate()


def test_it_reaches_a_vehicle_alone_and_through_the_service_and_never_arms(capsys):
    with running("sitl", "--builtin", "4.5", "--port", "0", "--station-port", "0") as sitl:
        url = next(found[0] for line in sitl.stdout if (found := re.search(r"tcp:\S+", line)))
        with running("selftest", "--yes", "--json", "--connect", url) as alone:
            result = json.load(alone.stdout)
            assert (alone.wait(), result["verdict"]) == (1, "none")
        assert result["reason"].startswith("the vehicle is disarmed")
        with running("run", "--connect", url):
            until(lambda: status.read_status()["service"] == "running")
            assert main(["selftest", "--yes"]) == 1
        assert capsys.readouterr().out.startswith("Cannot tell: the vehicle is disarmed")
