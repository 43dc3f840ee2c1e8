"""Both shipped units, unchanged, under a real systemd."""

import json
import re

import pytest

from hil.outputs import gate
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.scenario import Scenario
from sitl.station import Station
from tests.hil.setup.computer import UID, boot
from tests.hil.setup.line import Line

SERVICE, MISSION = "rov-ftc.service", "rov-ftc-mission@stay.service"
CHORES = """
import json, os, pathlib, socket
def allowed(chore):
    try:
        chore()
    except OSError:
        return False
    return True
print("chores", json.dumps({
    "state": allowed(pathlib.Path("/var/lib/rov-ftc/note").touch),
    "elsewhere": allowed(pathlib.Path("/srv/note").touch),
    "home": allowed(pathlib.Path("/home/pi/diary").read_text),
    "netlink": allowed(lambda: socket.socket(socket.AF_NETLINK, socket.SOCK_RAW)),
}))
"""
FETCH = "import sys, urllib.request as u; print(u.urlopen(sys.argv[1], timeout=5).read().decode())"


@pytest.fixture
def computer(tmp_path):
    vehicle = BuiltinVehicle(Scenario(), gate.script(), firmware="4.5")
    with Router(vehicle, speedup=1.0) as router, boot(tmp_path, router) as computer:
        yield computer


def await_hold(computer, unit=SERVICE, restarts=0):
    def holds():
        engaged = computer.show(unit, "StatusText") == "engaged"
        return computer.show(unit, "NRestarts") == str(restarts) and engaged

    computer.wait(holds)


def await_state(computer, unit, state):
    computer.wait(lambda: computer.show(unit, "ActiveState") == state)


def test_the_service_holds_in_its_sandbox_and_comes_back(computer):
    computer.router.add(Station(pilot=True))
    computer.write("/etc/chores.py", CHORES)
    extra = "[Service]\nExecStartPre=/usr/local/sbin/python /etc/chores.py\n"
    computer.write(f"/etc/systemd/system/{SERVICE}.d/chores.conf", extra)
    computer.systemctl("start", SERVICE)
    await_hold(computer)

    chores = json.loads(re.search("^chores (.*)", computer.journal, re.M)[1])
    assert chores == {"state": True, "elsewhere": False, "home": False, "netlink": False}
    user = ("setpriv", f"--reuid={UID}", f"--regid={UID}", "--clear-groups")
    assert "false" not in computer.run(*user, "/usr/local/sbin/python", "/etc/chores.py")[1]
    process = (computer.root / "proc" / computer.show(SERVICE, "MainPID") / "status").read_text()
    for line in (f"Uid:\t{UID}", "CapBnd:\t" + "0" * 16, "NoNewPrivs:\t1", "Seccomp:\t2"):
        assert line in process
    anyone = ("setpriv", "--reuid=1000", "--regid=1000", "--clear-groups", "env", "HOME=/home/pi")
    seen = json.loads(computer.run(*anyone, "/usr/local/sbin/rov-ftc", "status", "--json")[1])
    assert seen["service"] == "running"

    computer.systemctl("kill", "--signal=STOP", SERVICE)
    computer.wait(lambda: "Watchdog timeout" in computer.journal)
    computer.wait(lambda: computer.journal.count("Engaged") > 1)
    await_hold(computer, restarts=1)
    assert "in serve" in computer.journal

    computer.systemctl("stop", SERVICE)
    assert computer.show(SERVICE, "Result") == "success"
    assert len(list(computer.root.glob("var/lib/rov-ftc/runs/*/control.mcap"))) == 2

    computer.write("/etc/default/rov-ftc", "OPTIONS=--config /etc/absent.toml\n")
    assert computer.run("systemctl", "start", SERVICE)[0]
    await_state(computer, SERVICE, "failed")
    assert computer.show(SERVICE, "ExecMainStatus") == "2"
    assert computer.journal.count("Scheduled restart") == 1


def test_the_page_and_the_self_test_reach_the_service_in_its_sandbox(computer):
    computer.router.add(Station())
    computer.write("/etc/default/rov-ftc", "OPTIONS=--http 127.0.0.1:8765\n")
    computer.systemctl("start", SERVICE)
    fetch = ("/usr/local/sbin/python", "-c", FETCH, "http://127.0.0.1:8765/api/status")
    computer.wait(lambda: "disarmed" in computer.run(*fetch)[1])
    status, said = computer.run("/usr/local/sbin/rov-ftc", "selftest", "--yes")
    assert status == 1
    assert "the vehicle is disarmed" in said
    assert not computer.router.vehicle.armed


def test_the_stop_hook_repairs_what_a_killed_passthrough_left(computer):
    computer.router.add(Station(pilot=True))
    computer.write("/etc/rov-ftc/config.toml", '[output]\npath = "passthrough"\n')
    computer.write("/etc/default/rov-ftc", "OPTIONS=--config /etc/rov-ftc/config.toml\n")
    # With no restart, only the hook can have done it.
    computer.write(f"/etc/systemd/system/{SERVICE}.d/once.conf", "[Service]\nRestart=no\n")
    computer.systemctl("start", SERVICE)
    await_hold(computer)
    line = Line(computer.router)
    assert line.parameter("SERVO1_FUNCTION") == 63

    computer.systemctl("kill", "--signal=KILL", SERVICE)
    await_state(computer, SERVICE, "failed")
    assert [line.parameter(f"SERVO{n}_FUNCTION") for n in (1, 2, 3, 4)] == [33, 34, 35, 36]


def test_a_mission_replaces_the_service_and_never_flies_twice(computer):
    vehicle = computer.router.vehicle
    computer.write("/etc/rov-ftc/missions/stay.toml", "arm = true\n[[leg]]\nhold_s = 600\n")
    computer.systemctl("start", SERVICE)
    computer.systemctl("start", MISSION)
    await_hold(computer, MISSION)
    assert vehicle.armed
    assert computer.show(SERVICE, "ActiveState") == "inactive"

    computer.systemctl("kill", "--signal=KILL", MISSION)
    computer.wait(lambda: not vehicle.armed)
    await_state(computer, MISSION, "failed")
    assert computer.run("systemctl", "start", MISSION)[0]
    computer.wait(lambda: "never restarts by itself" in computer.journal)
    assert "Scheduled restart" not in computer.journal
    assert not computer.router.run_until(lambda: vehicle.armed, 1.0)
