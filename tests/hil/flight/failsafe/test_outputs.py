"""A gate that is not there or not obeyed, and thrusters that do the wrong thing."""

import math

import pytest

from hil.link.framing import mavlink
from hil.outputs import gate
from sitl.mav import Mode
from sitl.scenario import Current, CurrentChange, Fault, Scenario, Start
from tests.hil.flight.failsafe.watch import (
    ARDUSUB_HAS_THEM_S,
    NEUTRAL,
    OURS_ENDS_S,
    forging,
    gate_only,
    in_current,
    motors,
    seconds_until,
    stays,
)
from tests.hil.rig import Rig
from tests.vehicles import LUA, REAL, on

on_4_5 = on("lua-4.5", REAL)


@gate_only
@pytest.mark.parametrize(
    ("script", "cause"),
    [
        (None, "gate_silent"),
        (gate.script().replace("REMIX_VERSION = 1,", "REMIX_VERSION = 2,"), "gate_version"),
    ],
    ids=["missing", "another_version"],
)
@on_4_5
def test_without_the_right_gate_it_names_the_fix(launch, path, script, cause):
    rig = Rig(launch(in_current(), script))
    assert not rig.run_until(lambda: rig.engaged, 8)
    assert rig.vehicle.armed
    assert rig.log.causes("standby")[-1] == cause
    assert "rov-ftc setup" in rig.companion.status().reason


@gate_only
@on(*LUA, REAL)
def test_a_gate_that_dies_leaves_no_output_stuck(fly, record_property):
    rig = fly().engage(3)
    telemetry = rig.companion.telemetry
    reported_t = telemetry.gate_t  # Just after a report, its silence takes longest to show.
    seconds_until(rig.router, lambda: telemetry.gate_t != reported_t)
    rig.vehicle.kill_gate()
    ended = seconds_until(rig.router, lambda: motors(rig.vehicle) not in rig.log.pwms)
    record_property("ours ends, s", ended)
    assert ended <= ARDUSUB_HAS_THEM_S
    rig.run(2)
    assert not rig.engaged
    assert rig.companion.status().reason.startswith("gate missing or dead")
    rig.station.disarm()
    assert seconds_until(rig.router, lambda: motors(rig.vehicle) == NEUTRAL) <= OURS_ENDS_S


@on_4_5
def test_outputs_that_are_not_ours_lock_it_out(fly, record_property):
    def third_is_someone_elses(mav, fields):
        stamp, one, two, _, *rest = fields[:10]
        mav.servo_output_raw_send(stamp, rest[-1], one, two, 1890, *rest[:-1])

    rig = fly().engage(3)
    rig.process.inbound = forging(mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW, third_is_someone_elses)
    released = seconds_until(rig.router, lambda: not rig.engaged)
    record_property("handed back, s", released)
    assert released < 0.7
    assert rig.log.causes() == ["not_obeyed"]
    rig.process.inbound = bytes
    assert stays(rig.router, lambda: not rig.engaged, 4)
    rig.station.set_mode(Mode.ALT_HOLD)
    rig.run(1)
    rig.station.set_mode(Mode.POSHOLD)
    rig.engage()


READY = ("disarmed", "topside or joystick silent")


@pytest.mark.parametrize(
    ("reversed_ones", "at_s"),
    [((1,), 15), ((3,), 0), ((1, 2, 3, 4), 15), ((1, 2, 3, 4), 0)],
    ids=["one", "one_from_the_start", "all", "all_from_the_start"],
)
@on_4_5
def test_backward_thrusters_never_spin_it_up(fly, reversed_ones, at_s, record_property):
    rig = fly(in_current(fault=tuple(Fault(n, at_s, "reversed") for n in reversed_ones)))
    # ArduSub's own POSHOLD would tumble the hull while rov-ftc is still reading parameters.
    rig.station.connected = False
    assert rig.run_until(lambda: rig.companion.status().reason in READY, 20)
    rig.station.connected = True
    rig.engage()
    rig.run_until(lambda: rig.world.t >= at_s, 20)

    def has_acted():
        return not rig.engaged or min(rig.log.ticks[-1].step.w_hat) < 0.5

    def has_told():
        return rig.log.named("fault") or rig.log.named("stopped")

    acted = seconds_until(rig.router, has_acted)
    told = seconds_until(rig.router, has_told, 16.0)
    record_property("acted, s", acted)
    record_property("told, s", acted + told)
    assert acted < 5
    rig.run(10)
    assert abs(rig.world.gyro[2]) < math.radians(30)
    if rig.log.named("stopped"):
        assert motors(rig.vehicle) == NEUTRAL
    else:
        assert {event.fields["thruster"] for event in rig.log.named("fault")} == {*reversed_ones}
        assert rig.strays(3)[0] < 0.2


def rising_current(speed_m_s, heading_deg):
    current = Current(0.3, change=(CurrentChange(15, speed_m_s, ramp_s=5),))
    return Scenario(hull="von_benzon", start=Start(heading_deg=heading_deg), current=current)


@gate_only
@pytest.mark.parametrize(
    ("speed", "heading", "dead", "authority"),
    [(0.3, 70, (1, 2), "heading_released"), (1.1, 150, (), "drifting")],
    ids=["two_dead", "too_much_current"],
)
@on_4_5
def test_too_little_thrust_is_said_and_bounded(
    fly, speed, heading, dead, authority, record_property
):
    rig = fly(rising_current(speed, heading)).engage(10)
    station, rates, distances = rig.pose, [], []

    def measure():
        rates.append(math.degrees(abs(rig.world.gyro[2])))
        distances.append(math.dist(station[:2], rig.pose[:2]))

    for thruster in dead:
        rig.world.add_fault(Fault(thruster))
        rig.run_until(measure, 10)
    rig.run_until(measure, 45)
    record_property("farthest, m", max(distances))
    record_property("at the end, m", distances[-1])
    record_property("fastest turn, °/s", max(rates))
    assert authority in [event.fields["authority"] for event in rig.log.named("authority")]
    assert max(rates) < 90
    if dead:
        assert rig.engaged
        assert distances[-1] < 0.5


@gate_only
@on_4_5
def test_full_thrust_into_a_flood_does_not_pitch_it_over(fly, record_property):
    rig, tilts = fly(rising_current(2.0, 20)).engage(), []
    rig.run_until(lambda: tilts.append(math.degrees(max(map(abs, rig.world.attitude[:2])))), 35)
    record_property("tilt, °", max(tilts))
    assert 15 < max(tilts) < 30
    assert rig.engaged
    assert rig.log.named("authority")[-1].fields["authority"] == "drifting"
    assert rig.companion.status().authority == "drifting"


@gate_only
@on_4_5
def test_a_hull_on_its_side_is_handed_back_for_good(fly):
    def rolled(mav, fields):
        mav.attitude_send(fields[0], 1.0, *fields[2:])

    rig = fly().engage(2)
    rig.process.inbound = forging(mavlink.MAVLINK_MSG_ID_ATTITUDE, rolled)
    rig.run(0.2)
    rig.process.inbound = bytes
    assert stays(rig.router, lambda: not rig.engaged, 3)
    assert rig.log.causes() == ["tilted"]
