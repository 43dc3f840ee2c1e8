"""`rov-ftc extension` as BlueOS runs it, used only through its page. All of it is on loopback."""

import contextlib
import http.client
import json
import os
import signal
import socket
import stat
import subprocess
import sys
import threading
import time

import pytest

from hil.extension.endpoint import ask_armed
from hil.outputs.gate import GateState
from sitl.mav import Mode
from sitl.router import Router
from sitl.scenario import Current, Fault, Scenario, Start
from sitl.station import Station
from tests.hil.extension.mock_blueos import free_port
from tests.hil.extension.test_child import is_gone
from tests.vehicles import REAL, on

PATIENCE_S = 150


class Host:
    """Stands for BlueOS: it starts and kills the extension, and routes by the mock's endpoints."""

    def __init__(self, folder, blueos):
        self.folder, self.blueos = folder, blueos
        self.process = self.router = self.udp = None
        self.http_port, self.tcp_port = (free_port(socket.SOCK_STREAM) for _ in range(2))
        self.udp_port = free_port()
        self.arguments = [
            *("--blueos", blueos.url, "--connect", f"tcp:127.0.0.1:{self.tcp_port}"),
            *("--http", f"127.0.0.1:{self.http_port}", "--udp-port", str(self.udp_port)),
        ]
        self.live = {}
        """The page's latest answer, from a thread, so that the vehicle never waits for it."""
        self._closed = threading.Event()
        threading.Thread(target=self._follow, daemon=True).start()

    def launch(self, **options):
        folders = {"STATE_DIRECTORY": self.folder / "var", "RUNTIME_DIRECTORY": self.folder / "run"}
        command = [sys.executable, "-m", "hil", "extension", *self.arguments]
        return subprocess.Popen(command, env=os.environ | folders, **options)

    def start(self):
        with (self.folder / "log").open("a") as log:
            self.process = self.launch(stderr=log)

    def kill(self):
        self.process.kill()
        self.process.wait()
        self.wait(lambda: not self.live)

    def signal_service(self, number):
        os.kill(json.loads((self.folder / "run/status.json").read_text())["pid"], number)

    def power_up(self, vehicle, station):
        self.router = Router(vehicle, station, speedup=1.0)
        self.tcp = self.router.tcp(self.tcp_port)

    def ask(self, path, body=None):
        connection = http.client.HTTPConnection("127.0.0.1", self.http_port, timeout=PATIENCE_S)
        with contextlib.closing(connection):
            method, data = ("GET", None) if body is None else ("POST", json.dumps(body))
            connection.request(method, path, data, {"Content-Type": "application/json"})
            with connection.getresponse() as response:
                return response.status, json.loads(response.read())

    def post(self, action, **body):
        answers = []
        request = f"/api/{action}", body | {"confirm": True}
        threading.Thread(target=lambda: answers.append(self.ask(*request))).start()
        self.wait(lambda: answers)
        assert answers[0][0] < 300, answers

    def job(self, kind):
        self.post(kind)
        self.wait(lambda: self.live["jobs"].get(kind, {}).get("state", "running") != "running")
        job = self.ask("/api/jobs")[1][kind]
        assert job["state"] == "done", job
        return job["result"]

    @property
    def status(self):
        status = self.live.get("status", {})
        return status if status.get("service") == "running" else {}

    def shows(self, **wanted):
        self.wait(lambda: wanted.items() <= self.status.items())

    def tells(self, text):
        self.wait(lambda: any(text in notice for notice in self.live.get("notices", [])))

    def wait(self, condition):
        deadline = time.monotonic() + PATIENCE_S
        while not condition():
            assert time.monotonic() < deadline, f"{self.live}\n{(self.folder / 'log').read_text()}"
            if self.router and self.blueos.changes and not self.udp:
                self.tcp.drop_clients()
                self.udp = self.router.udp(self.blueos.endpoints[-1]["argument"])
            (self.router.run if self.router else time.sleep)(0.05)

    def close(self):
        self._closed.set()
        if self.process:
            self.process.kill()
            self.process.wait()
        if self.router:
            self.router.close()

    def _follow(self):
        while not self._closed.wait(0.3):
            try:
                self.live = self.ask("/api/live")[1]
            except (OSError, ValueError, http.client.HTTPException):
                self.live = {}


@pytest.fixture
def host(tmp_path_factory, blueos):
    with contextlib.closing(Host(tmp_path_factory.mktemp("host"), blueos)) as host:
        yield host


@on("lua-4.7")
def test_the_vehicle_is_asked_whether_it_is_armed(launch):
    vehicle, station, answers = launch(), Station(), []
    with Router(vehicle, station, speedup=5.0) as router:
        url = router.tcp().url
        for armed in (False, True):
            station.arm(armed)
            assert router.run_until(lambda armed=armed: vehicle.armed == armed, 10)
            asking = threading.Thread(target=lambda: answers.append(ask_armed(url, 0)))
            asking.start()
            router.run_until(lambda asking=asking: not asking.is_alive(), 500)
    assert answers == [False, True]


def test_it_starts_by_watching_and_leaves_nothing_behind_when_killed(host):
    host.start()
    host.shows(phase="passive")
    assert host.live["drive"] is False
    assert host.ask("/register_service")[0] == 200
    assert stat.S_IMODE((host.folder / "var").stat().st_mode) == 0o700

    second = host.launch(stderr=subprocess.PIPE)
    assert b"another extension is using" in second.communicate()[1]
    assert second.returncode == 1

    pid = json.loads((host.folder / "run/status.json").read_text())["pid"]
    host.kill()
    host.wait(lambda: is_gone(pid))
    assert host.blueos.changes == 0


@on(REAL)
@pytest.mark.timeout(900)
def test_from_a_stock_vehicle_to_a_named_fault_on_the_page(host, launch):
    # The install reboots the autopilot, which takes wherever it then is for the surface.
    scenario = Scenario(current=Current(0.4, 30), start=Start(depth_m=0.3))
    vehicle, pilot = launch(scenario, script=None), Station()
    host.power_up(vehicle, pilot)

    def arm(armed, mode=Mode.POSHOLD):
        def done():
            if vehicle.mode != mode and armed:
                pilot.set_mode(mode)
            elif vehicle.armed != armed:
                pilot.arm(armed)
            else:
                return True
            return host.router.run(0.5)

        host.wait(done)

    arm(True)
    host.start()
    host.tells("will add its MAVLink endpoint once the vehicle is disarmed")
    host.shows(phase="passive", armed=True)
    assert host.blueos.changes == 0
    first = host.status["pid"]
    arm(False)
    host.wait(lambda: host.status.get("pid", first) != first)
    host.shows(phase="passive", armed=False)
    assert (host.blueos.changes, host.tcp.clients, host.live["notices"]) == (1, 0, [])

    assert not host.job("check")["ready"]
    host.job("install")
    host.shows(armed=False)
    host.post("drive", on=True)
    host.shows(phase="standby", armed=False)
    arm(True, Mode.ALT_HOLD)
    host.shows(armed=True, mode="ALT_HOLD")
    pilot.sticks(up=-0.8)
    host.wait(lambda: vehicle.world.position[2] > 2.5)
    pilot.sticks()
    host.router.run(4)
    assert host.job("selftest")["verdict"] == "healthy"
    arm(True)
    host.shows(phase="engaged")

    host.signal_service(signal.SIGSTOP)
    host.tells("it stopped responding")
    host.shows(phase="engaged")

    host.kill()
    host.router.run(2)
    assert pilot.values["FTC_GATE"] == 100 + GateState.READY
    assert (vehicle.armed, vehicle.mode) == (True, Mode.POSHOLD)
    host.start()
    host.shows(phase="engaged")
    assert host.blueos.changes == 1

    host.router.run(20)
    vehicle.world.add_fault(Fault(thruster=2, at_s=vehicle.world.t, w=0.0))
    host.wait(lambda: host.status["thrusters"][1]["grade"] == "failed")
    blamed = [t["thruster"] for t in host.status["thrusters"] if t["grade"] in ("weak", "failed")]
    assert blamed == [2]

    host.post("drive", on=False)
    host.shows(phase="passive", armed=True)
    assert pilot.values["FTC_GATE"] == 100 + GateState.READY
    host.process.terminate()
    host.wait(lambda: host.process.poll() is not None)
    assert host.process.returncode == 0
