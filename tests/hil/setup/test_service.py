"""The units' own commands, run as systemd would run them, against a real notify socket."""

import json
import os
import shlex
import signal
import socket
import subprocess
import time

import pytest

from hil.cli.main import main
from hil.outputs import gate
from hil.service import status
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.scenario import Scenario
from sitl.station import Station

SERVICE, MISSION = "rov-ftc.service", "rov-ftc-mission@.service"
PATIENCE_S = 60


class Manager:
    """Stands in for systemd, and steps the vehicle, if there is one yet, while it waits."""

    def __init__(self, folder, url, notify):
        self.folder, self.url, self.router = folder, url, None
        self.heard, self.processes = [], []
        self._notify = notify
        self._environment = os.environ | {
            "NOTIFY_SOCKET": notify.getsockname(),
            "WATCHDOG_USEC": "800000",
            "STATE_DIRECTORY": str(folder / "var"),
            "RUNTIME_DIRECTORY": str(folder / "run"),
        }

    @property
    def journal(self):
        return (self.folder / "journal").read_text()

    def start(self, unit, key="ExecStart"):
        lines = (self.folder / unit).read_text().splitlines()
        (command,) = (line.split("=", 1)[1] for line in lines if line.startswith(f"{key}="))
        command = command.replace("${CONNECT}", self.url).replace("$OPTIONS", "")
        command = command.replace("/etc/rov-ftc/missions/%i", str(self.folder / "mission"))
        given = " ".join(line[12:] for line in lines if line.startswith("Environment="))
        environment = self._environment | dict(pair.split("=") for pair in given.split())
        with (self.folder / "journal").open("a") as journal:
            self.processes.append(
                subprocess.Popen(
                    shlex.split(command), cwd=self.folder, env=environment, stderr=journal
                )
            )
        return self.processes[-1]

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while True:
            met = condition()
            self.listen(0.05)
            if met:
                return
            assert time.monotonic() < deadline, self.journal

    def listen(self, seconds):
        (self.router.run if self.router else time.sleep)(seconds)
        try:
            while True:
                self.heard.append(self._notify.recv(4096, socket.MSG_DONTWAIT).decode())
        except BlockingIOError:
            pass

    def exit_status(self, process):
        self.wait(lambda: process.poll() is not None)
        return process.returncode


@pytest.fixture
def port():
    """Ours, but closed to connections: an autopilot that is not up yet."""
    with socket.socket() as holder:
        holder.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@pytest.fixture
def manager(tmp_path_factory, port, monkeypatch, capsys):
    folder = tmp_path_factory.mktemp("unit")
    assert main(["setup", "--systemd-dir", str(folder)]) == 0
    capsys.readouterr()
    monkeypatch.setattr(status, "SERVICE_RUNTIME_DIR", folder / "run")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as notify:
        notify.bind(str(folder / "notify"))
        manager = Manager(folder, f"tcp:127.0.0.1:{port}", notify)
        yield manager
        for process in manager.processes:
            process.kill()
            process.wait()
        if manager.router:
            manager.router.close()


def power_up(manager, port, *peers):
    vehicle = BuiltinVehicle(Scenario(), gate.script())
    manager.router = Router(vehicle, *peers, speedup=1.0)
    manager.router.tcp(port)
    return vehicle


def test_it_waits_for_the_autopilot_holds_and_stops(manager, port, capsys):
    def operator_sees():
        main(["status", "--json"])
        seen = json.loads(capsys.readouterr().out)
        return seen["service"], seen.get("phase")

    process = manager.start(SERVICE)
    manager.wait(lambda: manager.heard.count("WATCHDOG=1") >= 20)
    assert manager.heard[0] == "READY=1"
    assert "STATUS=standby: waiting for ArduSub" in manager.heard
    assert len(manager.journal.splitlines()) <= 3

    power_up(manager, port, Station(pilot=True))
    manager.wait(lambda: "STATUS=engaged" in manager.heard)
    manager.wait(lambda: operator_sees() == ("running", "engaged"))

    process.terminate()
    assert manager.exit_status(process) == 0
    assert manager.heard[-1] == "STOPPING=1"
    assert operator_sees()[0] == "stopped"
    assert manager.exit_status(manager.start(SERVICE, "ExecStopPost")) == 0


def test_the_watchdogs_signal_leaves_a_traceback(manager):
    process = manager.start(SERVICE)
    manager.wait(lambda: "WATCHDOG=1" in manager.heard)
    process.send_signal(signal.SIGABRT)
    assert manager.exit_status(process) == -signal.SIGABRT
    assert "in serve" in manager.journal


@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM], ids=["killed", "stopped"])
def test_a_restarted_mission_does_not_arm_again(manager, port, ending):
    (manager.folder / "mission.toml").write_text("arm = true\n[[leg]]\nhold_s = 600")
    vehicle = power_up(manager, port)
    process = manager.start(MISSION)
    manager.wait(lambda: vehicle.armed)
    process.send_signal(ending)
    manager.wait(lambda: not vehicle.armed and process.poll() is not None)
    assert manager.exit_status(manager.start(MISSION)) == 1
    assert "never restarts by itself" in manager.journal
    assert not vehicle.armed
