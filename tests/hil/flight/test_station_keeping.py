"""The main job, end to end through MAVLink and the gate, measured on the true pose."""

import math

import pytest

from ftc.signals import wrap
from hil.config import load_config
from hil.link import requests
from hil.link.framing import mavlink
from sitl.scenario import Current, Fault, Scenario, Start, ThrusterModel
from tests.hil.rig import Rig
from tests.vehicles import REAL, on

SETTLE_S = 20
"""Let go in 1 m/s, the hull pitches for a while, and the first probe takes 5 s."""
BUILT_IN = "lua-4.7"
VERTICAL = (-1, 1, 1, -1)


def strong_current(heading_deg=70, toward_deg=-120, directions=(-1, -1, 1, 1), **more):
    return Scenario(
        start=Start(heading_deg=heading_deg),
        current=Current(more.pop("speed", 1.0), toward_deg),
        thrusters=ThrusterModel(directions=directions + VERTICAL),
        **more,
    )


def rms_error(rig, seconds):
    """From the pose at the start: (m, degrees)."""
    station, poses = rig.pose, []
    rig.run_until(lambda: poses.append(rig.pose), seconds)
    metres = math.hypot(*(math.dist(pose[:2], station[:2]) for pose in poses))
    angle = math.hypot(*(wrap(pose[2] - station[2]) for pose in poses))
    return metres / math.sqrt(len(poses)), math.degrees(angle) / math.sqrt(len(poses))


def stock(vehicle):
    """POSHOLD has had the vehicle for a while, and rov-ftc is not running."""
    rig = Rig(vehicle)
    rig.process.frozen = True
    assert rig.run_until(lambda: vehicle.armed, 20)
    rig.run(SETTLE_S)
    return rig


@pytest.fixture
def survives(launch, record_property):
    """Asserts that the vehicle keeps its station when a thruster dies."""

    def lose(thruster, scenario):
        rig = Rig(launch(scenario)).engage(SETTLE_S)
        station, died_s = rig.pose, rig.world.t
        rig.world.add_fault(Fault(thruster, died_s))
        errors, named_s = [], math.inf
        while rig.world.t < died_s + 25:
            metres, degrees = rig.strays(0.1, station)
            believed_m = math.hypot(*rig.log.ticks[-1].step.error[:2])
            errors.append((rig.world.t - died_s, metres, degrees, believed_m))
            if rig.log.named("fault"):
                named_s = min(named_s, rig.world.t - died_s)
        _, metres, degrees, _ = map(max, zip(*errors, strict=True))
        # A DVL's noise alone drifts the estimate by 3.9 cm RMS in 25 s, and 6 cm in these runs.
        # So 5 cm can be asked only of the error that the vehicle can know of.
        away = (t for t, m, deg, believed in errors if believed > 0.05 or m > 0.1 or deg > 1)
        back_s = max(away) + 0.1
        record_property("peak_m", metres)
        record_property("peak_deg", degrees)
        record_property("named_s", named_s)
        record_property("back_s", back_s)
        assert metres <= 0.25
        assert degrees <= 10
        assert back_s <= 20
        assert {event.fields["thruster"] for event in rig.log.named("fault")} == {thruster}
        assert rig.log.ticks[-1].pwm[thruster - 1] == 1500
        assert not rig.log.causes()
        assert not rig.log.named("authority")

    return lose


@on(REAL)
@pytest.mark.parametrize("seed", [11, 12, 13])
def test_healthy_it_holds_no_worse_than_poshold(launch, record_property, seed):
    theirs = rms_error(stock(launch(strong_current(seed=seed), script=None)), 70)
    rig = Rig(launch(strong_current(seed=seed))).engage(SETTLE_S)
    ours = rms_error(rig, 70)
    for name, (metres, degrees) in ("poshold", theirs), ("ours", ours):
        record_property(f"{name}_cm", 100 * metres)
        record_property(f"{name}_deg", degrees)
    assert ours[0] <= theirs[0]
    assert not rig.log.named("fault")


@on(REAL)
def test_poshold_is_swept_away_when_a_thruster_dies(launch, record_property):
    rig = stock(launch(strong_current(), script=None))
    rig.world.add_fault(Fault(1, rig.world.t))
    metres, degrees = rig.strays(60)
    record_property("peak_m", metres)
    record_property("peak_deg", degrees)
    assert metres > 1


@on(BUILT_IN, REAL)
@pytest.mark.parametrize("thruster", [1, 2, 3, 4])
def test_any_one_thruster_may_die(survives, thruster):
    survives(thruster, strong_current())


@on(BUILT_IN, REAL)
@pytest.mark.parametrize(
    ("heading_deg", "toward_deg", "directions", "thruster"),
    [(180, -10, (1, 1, 1, 1), 1), (-179, 90, (1, -1, -1, 1), 2), (-60, -40, (-1, 1, -1, -1), 3)],
)
def test_at_any_heading_and_with_any_motor_directions(
    survives, heading_deg, toward_deg, directions, thruster
):
    survives(thruster, strong_current(heading_deg, toward_deg, directions))


@on(BUILT_IN, REAL)
def test_the_same_tuning_holds_the_other_hull(survives):
    survives(1, strong_current(hull="von_benzon", speed=0.4))


@on(BUILT_IN, REAL)
def test_it_takes_over_from_poshold_in_a_current_without_a_bump(launch, record_property):
    rig = stock(launch(strong_current()))
    rig.process.frozen = False
    metres, degrees = rig.engage().strays(8)
    record_property("peak_cm", 100 * metres)
    record_property("peak_deg", degrees)
    assert metres < 0.04
    assert degrees < 2


@on(BUILT_IN, REAL)
def test_the_pilot_flies_home_on_three_thrusters(launch):
    rig = Rig(launch(strong_current(0, 120, speed=0.5, fault=(Fault(2, 10),)))).engage(SETTLE_S)
    north, east, _ = rig.pose
    rig.station.sticks(forward=1.0)
    rig.run(10)
    rig.station.sticks()
    rig.run(6)
    assert rig.pose[0] - north > 2
    assert abs(rig.pose[1] - east) < 0.3
    assert rig.strays(4)[0] < 0.05
    assert [event.fields["thruster"] for event in rig.log.named("fault")] == [2]


@on(BUILT_IN, REAL)
def test_it_is_steady_on_the_slowest_streams_that_it_accepts(launch, monkeypatch):
    monkeypatch.setitem(requests.RATES_HZ, mavlink.MAVLINK_MSG_ID_ATTITUDE, 21)
    monkeypatch.setitem(requests.RATES_HZ, mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED, 7)
    rig = Rig(launch(strong_current())).engage(SETTLE_S)
    metres, degrees = rig.strays(10)
    assert rig.companion.status().rates_hz["ATTITUDE"] < 23
    assert metres < 0.05
    assert degrees < 1
    assert max(abs(tick.state.nu[2]) for tick in rig.log.ticks[-100:]) < math.radians(3)
    assert not rig.log.causes()


@on(REAL)
def test_it_holds_and_moves_sitls_own_hull(launch, record_property):
    vehicle = launch(Scenario(), model="vectored_6dof")
    rig = Rig(vehicle, load_config("vectored_6dof")).engage(8)
    start = rig.pose
    rig.station.sticks(forward=1.0, yaw=0.5)
    rig.run(4)
    rig.station.sticks()
    rig.run(6)
    assert math.dist(rig.pose[:2], start[:2]) > 0.5
    metres, degrees = rig.strays(10)
    record_property("peak_cm", 100 * metres)
    record_property("peak_deg", degrees)
    assert metres < 0.1
    assert degrees < 2
    assert not rig.log.causes()
    assert not rig.log.named("fault")
