"""Others that are component 191 too, and how the record of an engagement ends."""

import contextlib
import signal

import pytest

from hil.errors import RunError
from hil.link.heartbeat import LISTEN_S
from hil.outputs import gate
from hil.service import loop
from hil.vehicle.clock import Timer
from sitl.builtin import BuiltinVehicle
from sitl.mav import Outbox, mavlink
from sitl.scenario import Scenario
from tests.hil.rig import Log, Process, Rig
from tests.hil.setup.line import Line


class MavlinkServer(Outbox):
    def __init__(self, system):
        super().__init__(system, gate.COMPONENT)
        self._timer = Timer(1.0)

    def exchange(self, data, now):
        if self._timer.due(now, now):
            kind = (mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID)
            armed = mavlink.MAV_MODE_FLAG_SAFETY_ARMED
            self.mav.heartbeat_send(*kind, armed, 0, mavlink.MAV_STATE_STANDBY)
        return self.take()


def rig_on(path="gate"):
    return Rig(BuiltinVehicle(Scenario(), gate.script() if path == "gate" else None), path=path)


@pytest.mark.parametrize("path", ["gate", "passthrough"])
def test_mavlink_server_is_not_a_second_rov_ftc_but_a_second_rov_ftc_is(path):
    rig = rig_on(path)
    rig.router.add(MavlinkServer(1))
    rig.engage(2)
    assert (rig.engaged, rig.log.causes()) == (True, [])
    rig.router.add(Process(rig.config, Log(), passive=True))
    with pytest.raises(RunError, match="another rov-ftc"):
        rig.run(LISTEN_S)


def test_the_guardian_does_not_take_mavlink_server_for_the_topside():
    rig = rig_on("passthrough")
    rig.station.set_param("FS_PILOT_INPUT", 0)
    rig.router.add(MavlinkServer(255))
    rig.engage(1)
    rig.station.connected = False
    assert rig.run_until(lambda: not rig.engaged, 3)


def stop():
    signal.raise_signal(signal.SIGTERM)


def fail():
    raise RunError("the disk is on fire")


@pytest.mark.parametrize(
    ("end", "cause", "said"), [(stop, "shut_down", "was stopped"), (fail, "failed", "on fire")]
)
def test_the_record_says_how_the_service_ended_an_engagement(monkeypatch, end, cause, said):
    rig = rig_on().engage(1)
    rig.router.remove(rig.process)
    line = Line(rig.router)
    line.read = lambda _: end() or b""
    monkeypatch.setattr(loop, "Link", lambda _: line)
    monkeypatch.setattr(loop.gc, "freeze", lambda: None)
    monkeypatch.setattr(loop.time, "monotonic", lambda: rig.vehicle.t)
    line.close = lambda: None
    with contextlib.suppress(RunError):
        loop.serve(rig.companion, line.url, rig.config, guarded=False)
    assert rig.log.causes() == [cause] and said in rig.log.named("released")[0].text
    rig.run(0.2)
    assert any("Released" in text for text in rig.station.texts)
