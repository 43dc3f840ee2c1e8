"""`rov-ftc sitl` as a process, with other programs on real loopback sockets."""

import contextlib
import os
import re
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import pytest
from pymavlink import mavutil

from hil.cli.main import main
from hil.config.schema import load
from hil.outputs import gate
from sitl import ardusub as launcher
from sitl.mav import Mode, Splitter, decode, mavlink
from sitl.scenario import Scenario
from tests.vehicles import REAL

ROOT = Path(__file__).parents[2]
OWN_PORTS = ["--port", "0", "--station-port", "0"]
PATIENCE_S = 120


def eventually(condition):
    deadline = time.monotonic() + PATIENCE_S
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return result


def is_running(pid):
    with contextlib.suppress(FileNotFoundError, ProcessLookupError):
        return Path(f"/proc/{pid}/stat").read_text().rpartition(") ")[2][0] != "Z"
    return False


class Program:
    def __init__(self, log, *arguments):
        self._log = log
        with log.open("w") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "hil", *map(str, arguments)],
                cwd=ROOT,
                stdout=output,
                stderr=subprocess.STDOUT,
            )

    @property
    def output(self):
        return self._log.read_text()

    @property
    def url(self):
        return self.prints(r"run --connect (\S+)\s")[1]

    @property
    def children(self):
        pid = self.process.pid
        return [int(n) for n in Path(f"/proc/{pid}/task/{pid}/children").read_text().split()]

    def prints(self, pattern):
        eventually(lambda: self.process.poll() is not None or re.search(pattern, self.output))
        found = re.search(pattern, self.output)
        assert found, self.output
        return found

    def status(self):
        return self.process.wait(PATIENCE_S)


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """The temporary folder of every process, on a computer that has no ArduSub of its own."""
    folder = tmp_path / "scratch"
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    monkeypatch.setenv("PATH", os.defpath)
    monkeypatch.delenv("ARDUSUB", raising=False)
    return folder


@pytest.fixture
def start(tmp_path):
    programs = []

    def start(*arguments):
        programs.append(Program(tmp_path / f"{len(programs)}.log", *arguments))
        return programs[-1]

    yield start
    for program in programs:
        program.process.kill()
        program.process.wait()


@pytest.fixture(params=["built-in", REAL])
def simulate(request, start):
    choice = ["--ardusub", request.getfixturevalue("ardusub")] if request.param == "ardusub" else []
    return lambda *options: start("sitl", *choice, *OWN_PORTS, *options)


@pytest.fixture
def connect(monkeypatch):
    monkeypatch.setenv("MAVLINK20", "1")
    with contextlib.ExitStack() as stack:
        yield lambda url: stack.enter_context(contextlib.closing(mavutil.mavlink_connection(url)))


def hears(client, kind, match=lambda _: True):
    return eventually(lambda: any(map(match, iter(lambda: client.recv_match(type=kind), None))))


def executable(path, text):
    path.write_text(text)
    path.chmod(0o755)
    return path


def refusal(capsys, *options):
    status = main(["sitl", *OWN_PORTS, "--duration", "0.1", *map(str, options)])
    return status, capsys.readouterr().err


def test_rov_ftc_and_two_other_clients_share_the_vehicle(simulate, start, connect):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as station:
        station.bind(("127.0.0.1", 0))
        station.settimeout(PATIENCE_S)
        simulator = simulate("--pilot", "--station-port", station.getsockname()[1])
        companion = start("run", "--connect", simulator.url)
        simulator.prints("Armed, POSHOLD")
        seen = set()
        while not {(1, "FTC: Engaged"), (gate.COMPONENT, "FTC_W1")} <= seen:
            for message in map(decode, Splitter().feed(station.recv(2048))):
                label = getattr(message, "text", None) or getattr(message, "name", None)
                seen.add((message.get_srcComponent(), label))
        onlooker = connect(simulator.url)
        assert hears(onlooker, "NAMED_VALUE_FLOAT", lambda value: value.name == "FTC_W1")
        onlooker.mav.command_long_send(
            1, 1, mavlink.MAV_CMD_DO_SET_MODE, 0, 1, Mode.MANUAL, *[0] * 5
        )
        simulator.prints("Armed, MANUAL")
        companion.prints("Released")


def test_the_scenario_is_narrated_until_the_duration_is_over(simulate, connect, tmp_path, scratch):
    scenario = tmp_path / "mine.toml"
    scenario.write_text("[start]\nheading_deg = -30\n[[fault]]\nthruster = 3\nat_s = 2\nw = 0.5\n")
    simulator = simulate("--scenario", scenario, "--pilot", "--speedup", 10, "--duration", 60)
    connect(simulator.url)
    assert simulator.status() == 0
    assert "2.0 s  Thruster 3: step to 50%" in simulator.output
    assert float(simulator.prints(r"heading (\S+) deg")[1]) == pytest.approx(-30, abs=3)
    assert not list(scratch.iterdir())


def test_a_stock_vehicle_can_be_set_up(simulate, start):
    simulator = simulate("--stock", "--speedup", 3)
    setup = start("setup", "--yes", "--connect", simulator.prints(r"setup --connect (\S+)\s")[1])
    assert setup.status() == 0, setup.output
    assert "change SCR_ENABLE from 0 to 1" in setup.output


@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGKILL"])
def test_a_signal_leaves_nothing_running(simulate, scratch, name):
    before = signal.signal(signal.SIGHUP, signal.SIG_DFL)
    simulator = simulate()
    signal.signal(signal.SIGHUP, before)
    simulator.prints("Ctrl-C")
    children = simulator.children
    assert len(children) == ("real ArduSub:" in simulator.output)
    simulator.process.send_signal(signal.Signals[name])
    assert simulator.status() == (-signal.SIGKILL if name == "SIGKILL" else 0)
    assert eventually(lambda: not any(map(is_running, children)))
    assert name == "SIGKILL" or not list(scratch.iterdir())
    assert "Traceback" not in simulator.output


def test_it_outlives_its_terminal_under_nohup(start, connect):
    before = signal.signal(signal.SIGHUP, signal.SIG_IGN)
    simulator = start("sitl", *OWN_PORTS, "--pilot")
    signal.signal(signal.SIGHUP, before)
    url = simulator.url
    simulator.process.send_signal(signal.SIGHUP)
    connect(url)
    simulator.prints("Armed")


def test_a_stop_during_the_boot_ends_a_wrapper_and_what_it_started(start, tmp_path, scratch):
    note = tmp_path / "pid"
    wrapper = executable(tmp_path / "wrapper", f"#!/bin/sh\nsleep 200 &\necho $! >{note}\nwait\n")
    simulator = start("sitl", *OWN_PORTS, "--ardusub", wrapper)
    pid = int(eventually(lambda: note.exists() and note.read_text()))
    simulator.process.send_signal(signal.SIGINT)
    assert simulator.status() == 0
    assert eventually(lambda: not is_running(pid))
    assert not list(scratch.iterdir())


@pytest.mark.ardusub
def test_a_crash_of_the_autopilot_is_a_failed_run(start, ardusub, scratch):
    simulator = start("sitl", *OWN_PORTS, "--ardusub", ardusub)
    simulator.prints("Ctrl-C")
    os.kill(simulator.children[0], signal.SIGKILL)
    assert simulator.status() == 1
    assert "died of signal 9. It printed" in simulator.output
    assert not list(scratch.iterdir())


def test_it_says_when_it_falls_back_on_the_built_in_autopilot(capsys):
    assert main(["sitl", *OWN_PORTS, "--duration", "0.1"]) == 0
    assert "No ArduSub binary was found" in capsys.readouterr().out


def test_builtin_outranks_a_binary_in_the_environment(capsys, monkeypatch):
    monkeypatch.setenv("ARDUSUB", "/no/such/file")
    assert refusal(capsys) == (2, "rov-ftc: no ArduSub binary at /no/such/file (from $ARDUSUB)\n")
    assert refusal(capsys, "--builtin", "4.5") == (0, "")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("<html>404</html>", "Exec format error"),
        ("#!/bin/sh\necho oh; exit 3", "status 3. Is it ArduSub's SITL build? It printed:\n  oh"),
        ("#!/bin/sh\nexec sleep 200", "has not answered"),
    ],
)
def test_another_program_is_bad_input(capsys, monkeypatch, tmp_path, scratch, text, complaint):
    if "sleep" in text:
        monkeypatch.setattr(launcher, "SILENCE_LIMIT_S", 0.1)
    status, said = refusal(capsys, "--ardusub", executable(tmp_path / "ardusub", text))
    assert status == 2
    assert complaint in said
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    ("options", "complaint"),
    [
        (["--ardusub", ROOT], "is a folder"),
        (["--ardusub", ROOT / "README.md"], "chmod +x"),
        (["--scenario", "calm"], "calm_fouling"),
        (["--model", "vectored_6dof"], "add --ardusub"),
        (["--model", "vectored_6dof", "--scenario", "demo"], "leave out --scenario"),
    ],
)
def test_bad_input_names_the_fix(capsys, options, complaint):
    status, said = refusal(capsys, *options)
    assert status == 2
    assert complaint in said


@pytest.mark.parametrize("option", ["--speedup=0", "--speedup=nan", "--duration=x", "--port=65536"])
def test_bad_numbers_are_bad_usage(capsys, option):
    with pytest.raises(SystemExit, match="2"):
        refusal(capsys, option)
    assert f"{option.partition('=')[2]!r} is not a" in capsys.readouterr().err


def test_a_busy_port_names_the_fix(capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        status, said = refusal(capsys, "--port", taken.getsockname()[1])
    assert status == 1
    assert "already in use. Choose another with --port" in said


def test_the_manuals_scenario_loads(tmp_path):
    page, path = (ROOT / "docs/simulator.md").read_text(encoding="utf-8"), tmp_path / "a.toml"
    path.write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    assert [fault.kind for fault in load(Scenario, path).fault] == ["fouling", "seizure"]
