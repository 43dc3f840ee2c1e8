"""The pilot's word, and ArduSub's own failsafes."""

import math

import pytest

from ftc.signals import wrap
from hil.link.framing import Sender
from sitl.mav import Mode
from sitl.router import Router
from sitl.scenario import Fault
from sitl.station import Station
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


def test_a_disarm_stops_everything(fly, record_property):
    rig = fly().engage(2)
    rig.station.disarm()
    stopped = seconds_until(rig.router, lambda: motors(rig.vehicle) == NEUTRAL)
    record_property("neutral, s", stopped)
    assert stopped <= OURS_ENDS_S
    assert stays(rig.router, lambda: set(rig.vehicle.pwm) == {1500}, 4)
    assert rig.log.causes() == ["disarmed"]
    assert not rig.vehicle.armed


def test_another_mode_gives_the_pilot_the_thrusters(fly, record_property):
    rig = fly().engage(2)
    rig.station.set_mode(Mode.MANUAL)
    ended = seconds_until(rig.router, lambda: motors(rig.vehicle) == NEUTRAL)
    rig.station.sticks(forward=0.5)
    taken = ended + seconds_until(rig.router, lambda: motors(rig.vehicle) != NEUTRAL)
    record_property("ours ends, s", ended)
    record_property("ArduSub's begins, s", taken)
    assert ended <= OURS_ENDS_S
    assert taken <= ARDUSUB_HAS_THEM_S
    rig.station.sticks()
    rig.run(2)
    assert (rig.vehicle.mode, rig.engaged, motors(rig.vehicle)) == (Mode.MANUAL, False, NEUTRAL)
    rig.station.set_mode(Mode.POSHOLD)
    rig.engage()


@passthrough_only
def test_a_late_report_of_passthrough_is_checked_not_believed(fly):
    rig, autopilot = fly().engage(2), Sender(1, 1)
    rig.station.set_mode(Mode.ALT_HOLD)
    rig.run(1.5)
    autopilot.mav.param_value_send(b"SERVO2_FUNCTION", 64, 4, 1, 65535)
    rig.process.inbound = lambda data: data + b"".join(autopilot.take())
    rig.station.set_mode(Mode.POSHOLD)
    rig.engage()


def test_ardusub_does_not_lunge_after_the_pose_has_moved(fly, record_property):
    rig = fly().engage(8)
    start = rig.pose
    rig.station.sticks(forward=1, yaw=0.7)
    rig.run(10)
    rig.station.sticks()
    rig.run(8)
    assert math.dist(rig.pose[:2], start[:2]) > 1.5
    assert abs(wrap(rig.pose[2] - start[2])) > 1
    here, rig.process.frozen = rig.pose, True
    hand_back(rig.router)
    metres, degrees = rig.strays(10, here)
    record_property("strays, m", metres)
    record_property("strays, °", degrees)
    assert metres < 0.6
    assert degrees < 45
    assert rig.vehicle.mode == Mode.POSHOLD


def test_a_pilot_flies_home_on_three_thrusters(fly):
    rig = fly().engage(10)
    rig.world.add_fault(Fault(2))
    assert rig.run_until(lambda: rig.log.named("fault"), 20)
    rig.run(5)
    north, east, heading = rig.pose
    rig.station.sticks(forward=-1)
    rig.run(10)
    rig.station.sticks()
    rig.run(4)
    course = math.atan2(north - rig.pose[0], east - rig.pose[1])
    assert math.dist(rig.pose[:2], (north, east)) > 1.5
    assert abs(wrap(math.pi / 2 - course - heading)) < math.radians(10)
    assert rig.station.values["FTC_W2"] < 0.1
    assert rig.station.values["FTC_W1"] == 1
    assert "FTC_RES" in rig.station.values


@pytest.mark.parametrize("lost", ["connected", "joystick"])
def test_losing_the_topside_disarms_as_without_us(board, fly, path, lost, record_property):
    station = Station(pilot=True)
    alone = Router(board(), station)
    alone.run(5)
    setattr(station, lost, False)
    start = alone.vehicle.t
    if not alone.run_until(lambda: not alone.vehicle.armed, 10):
        pytest.skip("this firmware has no failsafe for it in SITL")
    stock = alone.vehicle.t - start
    rig = fly().engage(2)
    setattr(rig.station, lost, False)
    disarmed = seconds_until(rig.router, lambda: not rig.vehicle.armed)
    record_property("disarmed, s", disarmed)
    record_property("without rov-ftc, s", stock)
    # The guardian's own overrides hide the loss from ArduSub for the 2 s it takes to see it.
    assert disarmed <= stock + (3.0 if path == "passthrough" else 1.0)
    rig.run(0.1)
    assert stays(rig.router, lambda: motors(rig.vehicle) == NEUTRAL, 2)


@pytest.mark.parametrize("trouble", ["leak", "battery"])
def test_ardusubs_failsafe_wins(fly, trouble, record_property):
    surface = {"FS_LEAK_ENABLE": 2, "BATT_FS_LOW_ACT": 3, "BATT_LOW_TIMER": 1}
    rig = fly(params=surface).engage(2)
    if trouble == "leak":
        rig.vehicle.set_leak(True)
    else:
        rig.station.set_param("BATT_LOW_VOLT", 20)
    seconds_until(rig.router, lambda: rig.vehicle.mode == Mode.SURFACE, 15)
    depth = rig.world.position[2]
    ended = seconds_until(rig.router, lambda: motors(rig.vehicle) not in rig.log.pwms)
    record_property("ours ends, s", ended)
    assert ended <= OURS_ENDS_S
    assert stays(rig.router, lambda: rig.vehicle.mode == Mode.SURFACE, 4)
    assert not rig.engaged
    assert rig.world.position[2] < depth - 0.2
