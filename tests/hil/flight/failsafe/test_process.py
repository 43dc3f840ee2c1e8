"""The real `rov-ftc run` process, in real time, on real sockets."""

import contextlib
import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest

from hil.cli.main import main
from hil.outputs import gate
from hil.resources import state_dir
from sitl.mav import Mode
from sitl.router import Router
from sitl.station import Station
from tests.hil.flight.failsafe import remixed
from tests.hil.flight.failsafe.watch import (
    ARDUSUB_HAS_THEM_S,
    NEUTRAL,
    OURS_ENDS_S,
    hand_back,
    motors,
    passthrough_only,
    seconds_until,
    stays,
)
from tests.vehicles import REAL, on

pytestmark = on("lua-4.5", REAL)

ROOT = Path(__file__).parents[4]
START_S = 60
FRAGILE = """
import signal, sys
from hil.cli.main import main

def hang(*_):
    while True:
        pass

signal.signal(signal.SIGUSR1, hang)
signal.signal(signal.SIGUSR2, lambda *_: 1 / 0)
sys.exit(main())
"""
DEATHS = {
    "SIGKILL": signal.SIGKILL,
    "SIGSTOP": signal.SIGSTOP,
    "SIGTERM": signal.SIGTERM,
    "hang": signal.SIGUSR1,
    "exception": signal.SIGUSR2,
}
DRIVING = 100 * gate.VERSION + gate.GateState.DRIVING


class Child:
    def __init__(self, folder, url, path, *options, env=None, prelude=""):
        folder.mkdir()
        self.out, self.errors = folder / "run", folder / "stderr"
        config = folder / "config.toml"
        config.write_text(f'[output]\npath = "{path}"\n')
        arguments = ["run", "--connect", url, "--config", config, "--out", self.out, *options]
        with self.errors.open("w") as errors:
            self.process = subprocess.Popen(
                [sys.executable, "-c", prelude + FRAGILE, *arguments],
                cwd=ROOT,
                stderr=errors,
                env=env,
            )

    def count(self, name):
        events = self.out / "events.jsonl"
        lines = events.read_text().split("\n")[:-1] if events.exists() else []
        return sum(json.loads(line)["event"] == name for line in lines)

    @property
    def engaged(self):
        return self.count("engaged") > self.count("released")

    @property
    def guardian(self):
        pid = self.process.pid
        return int(Path(f"/proc/{pid}/task/{pid}/children").read_text())


class Bench:
    """A vehicle in real time with a pilot, and the processes that were started on it."""

    def __init__(self, vehicle, path, folder, pilot=True):
        self.vehicle, self.path, self.station = vehicle, path, Station(pilot)
        self.router = Router(vehicle, self.station, speedup=1.0)
        self.children = []
        self._folder = folder

    def start(self, url, *options, **keywords):
        folder = self._folder / f"child{len(self.children)}"
        self.children.append(Child(folder, url, self.path, *options, **keywords))
        return self.children[-1]

    def wait(self, condition):
        for _ in range(10 * START_S):
            if condition():
                return
            self.router.run(0.1)
        pytest.fail("\n".join(child.errors.read_text() for child in self.children))

    def drive(self, child):
        """Wait until it has had the thrusters for a second on end."""

        def driving():
            taken = self.path == "passthrough" or self.station.values.get("FTC_GATE") == DRIVING
            return taken and child.engaged

        self.wait(lambda: driving() and (self.router.run(1.0) or driving()))
        return child

    def functions(self):
        names = [f"SERVO{output}_FUNCTION" for output in range(1, 5)]
        for name in names:
            self.station.read_param(name)
        self.wait(lambda: all(name in self.station.params for name in names))
        return [self.station.params[name] for name in names]

    def close(self):
        for child in self.children:
            child.process.kill()
            child.process.wait()
        self.router.run(0.5 if self.path == "passthrough" else 0)
        self.router.close()


@pytest.fixture
def bench(board, path, tmp_path):
    with contextlib.closing(Bench(board(), path, tmp_path)) as bench:
        yield bench


@pytest.mark.parametrize("death", DEATHS)
def test_however_the_process_ends_ardusub_has_the_thrusters(bench, death, record_property):
    child = bench.drive(bench.start(bench.router.tcp().url))
    child.process.send_signal(DEATHS[death])
    ended, taken = hand_back(bench.router)
    record_property("ours ends, s", ended)
    record_property("ArduSub's begins, s", taken)
    assert ended <= OURS_ENDS_S
    assert taken <= (ARDUSUB_HAS_THEM_S if bench.path == "passthrough" else OURS_ENDS_S)
    bench.router.run(0.5)
    assert bench.functions() == [33, 34, 35, 36]
    if death in ("SIGTERM", "exception"):
        bench.wait(lambda: child.process.poll() is not None)
        assert child.process.returncode == (0 if death == "SIGTERM" else 1)


@pytest.mark.parametrize("death", ["SIGKILL", "SIGTERM"])
def test_however_it_ends_in_a_remix_stock_is_back(launch, tmp_path, death, record_property):
    prelude = f"import {remixed.__name__} as remixed; remixed.stage_diagnosis()"
    vehicle = launch(remixed.scenario())
    with contextlib.closing(Bench(vehicle, "gate", tmp_path, pilot=False)) as bench:
        child = bench.start(bench.router.tcp().url, prelude=prelude)
        bench.station.set_mode(Mode.ALT_HOLD)
        bench.wait(lambda: child.count("link_up") and (vehicle.armed or bench.station.arm()))
        remixed.fly_ahead_and_down(bench.station)
        bench.wait(lambda: stays(bench.router, lambda: remixed.is_remixed(vehicle), 1.5))
        child.process.send_signal(DEATHS[death])
        stock_s = seconds_until(bench.router, lambda: remixed.is_stock(vehicle))
    record_property("stock, s", stock_s)
    assert stock_s <= remixed.STOCK_IS_BACK_S


def free_udp_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@pytest.mark.parametrize(
    ("path", "kind"),
    [*(("gate", kind) for kind in ("tcp", "serial", "udpin", "udpout")), ("passthrough", "tcp")],
)
def test_it_carries_on_after_the_link_breaks(bench, kind, tmp_path):
    router = bench.router
    if kind == "serial":
        endpoint = router.serial(tmp_path / "ttyACM0")
    elif kind == "tcp":
        endpoint = router.tcp()
    else:
        endpoint = router.udp(free_udp_port(), server=kind == "udpout")
    child = bench.drive(bench.start(endpoint.url))
    engagements = child.count("engaged")
    router.remove(endpoint)
    if kind == "serial":
        endpoint.unplug()
    elif kind == "tcp":
        endpoint.drop_clients()
    bench.wait(lambda: child.count("link_lost"))
    if kind == "serial":
        endpoint.plug()
    router.add(endpoint)
    bench.drive(child)
    assert child.count("engaged") > engagements


def test_a_second_process_refuses_to_start(bench, tmp_path):
    url = bench.router.tcp().url
    first = bench.drive(bench.start(url))
    elsewhere = os.environ | {"XDG_STATE_HOME": str(tmp_path / "another computer")}
    for second in (bench.start(url), bench.start(url, env=elsewhere)):
        bench.wait(lambda second=second: second.process.poll() is not None)
        assert second.process.returncode == 1
        assert "another rov-ftc is already running" in second.errors.read_text()
        assert second.count("engaged") == 0
    bench.drive(first)


@passthrough_only
@pytest.mark.parametrize("death", ["SIGKILL", "SIGSTOP"])
def test_the_controller_repairs_after_its_guardian(bench, death, record_property):
    child = bench.drive(bench.start(bench.router.tcp().url))
    os.kill(child.guardian, DEATHS[death])
    ended, taken = hand_back(bench.router)
    record_property("ours ends, s", ended)
    record_property("ArduSub's begins, s", taken)
    bench.wait(lambda: child.process.poll() is not None)
    assert child.process.returncode == 1
    assert "guardian" in child.errors.read_text()
    assert bench.functions() == [33, 34, 35, 36]


@passthrough_only
@pytest.mark.parametrize("mender", ["repair", "run"])
def test_the_journal_mends_the_vehicle_after_a_power_cut(bench, mender):
    url = bench.router.tcp().url
    child = bench.drive(bench.start(url))
    bench.router.run(1.0)
    guardian = child.guardian
    child.process.send_signal(signal.SIGSTOP)
    os.kill(guardian, signal.SIGKILL)
    child.process.kill()
    child.process.wait()
    bench.vehicle.reboot()
    bench.router.speedup = None
    bench.router.run(15)
    bench.router.speedup = 1.0
    assert bench.functions() == [63, 64, 65, 66]
    if mender == "run":
        bench.path = "gate"
        bench.start(url)
    else:
        command = [sys.executable, "-m", "hil", "repair"]
        with subprocess.Popen(command, cwd=ROOT) as repair:
            bench.wait(lambda: repair.poll() is not None)
        assert repair.returncode == 0
    bench.wait(lambda: not list(state_dir().glob("passthrough/*.json")))
    assert bench.functions() == [33, 34, 35, 36]


def test_a_killed_mission_disarms_and_does_not_restart(bench, tmp_path, capsys, record_property):
    bench.router.remove(bench.station)
    url, vehicle = bench.router.tcp().url, bench.vehicle
    child = bench.start(url, "--mission", "demo")
    bench.wait(lambda: child.engaged and (bench.router.run(1.0) or child.engaged))
    child.process.kill()
    child.process.wait()
    record_property("disarmed, s", seconds_until(bench.router, lambda: not vehicle.armed, 6.0))
    assert main(["run", "--connect", url, "--mission", "demo"]) == 1
    assert "never restarts by itself" in capsys.readouterr().err
    bench.router.run(0.1)
    assert stays(bench.router, lambda: not vehicle.armed and motors(vehicle) == NEUTRAL, 1.0)
