"""Missions, flown with no topside."""

import math
from dataclasses import replace

import pytest

from ftc.signals import wrap
from hil.config.schema import load
from hil.flight.mission import Leg, Mission
from hil.flight.mission.runner import Stage
from hil.resources import shipped
from sitl.mav import Mode
from sitl.scenario import Fault, Start
from tests.hil.flight.failsafe.watch import (
    NEUTRAL,
    gate_only,
    in_current,
    motors,
    seconds_until,
    stays,
)
from tests.vehicles import REAL, on

pytestmark = on("lua-4.7", REAL)
LONG_HOLD = (Leg(hold_s=300),)


def finish(rig, timeout_s=120):
    assert rig.run_until(lambda: rig.companion.mission.stage is Stage.OVER, timeout_s)
    rig.run(0.25)  # The simulator learns of a disarm from a heartbeat of its own.
    (end,) = rig.log.named("mission_end")
    return end.text


def flying(fly, scenario=None, **settings):
    return fly(scenario, mission=Mission(**{"arm": True, "leg": LONG_HOLD, **settings}))


def test_it_flies_each_leg_then_disarms(fly):
    legs = (Leg(2, -1, 170, hold_s=4, depth_m=4), Leg(0, 1, -170, hold_s=4, speed_m_s=0.2))
    rig = flying(fly, leg=legs)
    north, east, _ = rig.pose
    for number, leg in enumerate(legs, 1):
        assert rig.run_until(lambda n=number: len(rig.log.named("arrived")) == n, 60)
        rig.run(3.5)
        assert math.dist(rig.pose[:2], (north + leg.north_m, east + leg.east_m)) < 0.25
        assert abs(wrap(rig.pose[2] - math.radians(leg.heading_deg))) < math.radians(4)
        assert rig.world.position[2] == pytest.approx(4, abs=0.35)
    first, second = rig.log.named("arrived")
    assert second.t - first.t > 4 + math.hypot(2, 2) / 0.2
    assert finish(rig) == "Mission complete"
    assert rig.log.named("fault") == []
    assert not rig.vehicle.armed


@gate_only
def test_the_shipped_square_is_flown_to_its_end(fly):
    missions = {p.stem: load(Mission, p) for p in (shipped("configs") / "missions").iterdir()}
    assert set(missions) == {"demo", "hold", "square"}
    rig = fly(mission=replace(missions["square"], arm=True))
    assert finish(rig, 300) == "Mission complete"
    assert len(rig.log.named("arrived")) == len(missions["square"].leg)


@gate_only
def test_without_arm_it_waits_for_someone_to(fly):
    rig = flying(fly, arm=False)
    assert stays(rig.router, lambda: not rig.vehicle.armed, 8)
    rig.station.connected = True
    rig.station.arm()
    rig.engage()
    assert rig.vehicle.mode == Mode.ALT_HOLD


@gate_only
@pytest.mark.parametrize(
    ("on_fault", "ending", "north_m"),
    [("continue", "complete", 6), ("return", "returned", 0), ("stop", "a thruster fault", None)],
)
def test_a_fault_in_transit(fly, on_fault, ending, north_m):
    scenario = in_current(fault=(Fault(2, at_s=12),))
    rig = flying(fly, scenario, on_fault=on_fault, leg=(Leg(6, hold_s=2),))
    assert rig.run_until(lambda: rig.log.named("mission_end"), 90)
    assert [event.fields["thruster"] for event in rig.log.named("fault")][:1] == [2]
    if north_m is None:
        assert 1 < rig.pose[0] < 5.9
    else:
        assert math.dist(rig.pose[:2], (north_m, 0)) < 0.4
    assert ending in finish(rig)
    assert not rig.vehicle.armed


@gate_only
def test_the_fence_ends_it(fly):
    adrift = in_current(fault=tuple(Fault(thruster, at_s=8) for thruster in (1, 2, 3, 4)))
    rig = flying(fly, adrift, fence_m=2.0, on_fault="continue")
    assert finish(rig) == "Mission ended: outside the fence"
    assert math.hypot(*rig.pose[:2]) < 3.5
    assert not rig.vehicle.armed


@gate_only
@pytest.mark.parametrize(
    ("leg", "ending"), [(Leg(20), "Mission ended: out of time"), (Leg(), "Mission complete")]
)
def test_the_time_limit_ends_it(fly, leg, ending):
    rig = flying(fly, leg=(leg,), time_limit_s=8, at_end="hold")
    assert finish(rig) == ending
    assert rig.world.t == pytest.approx(8, abs=1)


@gate_only
def test_it_can_end_at_the_surface(fly):
    rig = flying(fly, in_current(start=Start(depth_m=2)), leg=(Leg(hold_s=1),), at_end="surface")
    assert finish(rig) == "Mission complete"
    assert rig.world.position[2] < 0.5
    assert not rig.vehicle.armed


@pytest.mark.parametrize("how", ["disarm", "mode", "reboot"])
def test_once_interrupted_it_never_arms_again(fly, how):
    rig = flying(fly).engage(2)
    rig.station.connected = True
    if how == "disarm":
        rig.station.disarm()
    elif how == "mode":
        rig.station.set_mode(Mode.MANUAL)
    else:
        rig.vehicle.reboot()
    assert finish(rig).startswith("Mission ended")
    assert rig.vehicle.armed == (how == "mode")
    rig.station.disarm()
    rig.run(0.5)
    assert stays(rig.router, lambda: not rig.vehicle.armed, 8)
    assert motors(rig.vehicle) == NEUTRAL


def test_if_the_companion_freezes_ardusub_disarms(fly, record_property):
    rig = flying(fly).engage(2)
    rig.process.frozen = True
    disarmed = seconds_until(rig.router, lambda: not rig.vehicle.armed)
    record_property("disarmed, s", disarmed)
    assert disarmed < 6


@gate_only
def test_it_will_not_arm_a_vehicle_whose_failsafe_is_off(fly):
    rig = fly(mission=Mission(arm=True, leg=LONG_HOLD), params={"FS_GCS_ENABLE": 0})
    assert "set FS_GCS_ENABLE to 2" in finish(rig)
    assert rig.world.held
