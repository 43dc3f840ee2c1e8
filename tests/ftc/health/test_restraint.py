"""What is not a fault leaves Ŵ alone, and what cannot be told is said to be so."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from ftc.settings import Settings
from sitl.bench.cases import SOAK, make_case
from sitl.bench.trial import run_case
from sitl.scenario import (
    Battery,
    Current,
    CurrentChange,
    Dvl,
    Fault,
    Gap,
    Pull,
    ThrusterModel,
    Waves,
)
from tests.ftc.health.dive import HEALTHY, NEAR, STRONG, Dive

FASTER = Current(0.7, change=(CurrentChange(25.0, 1.0, -105.0, 0.5),))


@pytest.mark.parametrize(
    "sea",
    [
        {"current": FASTER},
        # Along the line of thruster 3, and at the stern like it.
        {"current": STRONG, "pull": (Pull(25.0, 30.0, 10.0, 115.0, 0.1),)},
    ],
    ids=["current", "tether"],
)
def test_a_sudden_change_of_load_is_reported_as_a_disturbance(sea):
    dive = Dive(**sea).until(24)
    assert not dive.said("disturbance")
    assert len(dive.until(36).said("disturbance")) == 1
    assert dive.last.w_hat == HEALTHY and not dive.said("fault")


@pytest.mark.parametrize(
    "sea",
    [
        {"current": Current(0.7, turn_deg_s=2.0, gust_m_s=0.1)},
        {"waves": Waves(0.25, 5.0)},
        {"current": STRONG, "battery": Battery(16.5, 400.0, 0.04)},
        {"current": STRONG, "dvl": Dvl(noise_m_s=0.02, gap=(Gap(2, 2), Gap(19, 3)))},
    ],
    ids=["gusts", "waves", "battery", "dvl"],
)
def test_the_sea_the_battery_and_the_dvl_are_not_faults(sea):
    dive = Dive(interval=10, **sea).until(35)
    assert len(dive.probes()) >= 2
    assert dive.untouched


def test_rough_use_of_the_sticks_is_not_a_fault():
    dive = Dive(current=Current(0.4), interval=5)
    for k, sticks in enumerate([(1, 0, 0), (-1, 1, 1), (0, -1, -1), (0, 0, 0)] * 2, 1):
        dive.until(3 * k, sticks=sticks)
    assert dive.untouched


def test_a_hull_rolled_by_hard_sway_does_not_have_its_thrusters_misread():
    dive = Dive(hull="von_benzon", hull_error=0.3, seed=2, current=Current(0.3), interval=1)
    dive.until(8)
    for k in range(1, 4):
        dive.until(8 + 5 * k, sticks=(0, (-1) ** k, 0))
    assert dive.untouched


def test_thrusters_ten_percent_apart_are_healthy():
    faults = [Fault(n, 0.0, w=0.9 / 1.1) for n in (1, 3)]
    dive = Dive(*faults, thrusters=ThrusterModel(), interval=5)
    assert dive.until(25).untouched


def test_a_loss_shared_by_all_four_names_none_of_them():
    dive = Dive(*(Fault(n, 10.0, w=0.5) for n in (1, 2, 3, 4)), interval=8).until(30)
    assert ["all thrusters" in doubt.detail for doubt in dive.said("inconclusive")] == [True]
    assert dive.untouched


def test_a_small_loss_from_the_start_is_not_named_and_its_recovery_blames_no_other():
    faults = Fault(2, 0.0, w=0.81), Fault(2, 22.0, "recovery")
    dive = Dive(*faults, thrusters=ThrusterModel(), interval=5)
    assert dive.until(40).untouched


def test_a_vehicle_that_cannot_move_gives_no_verdict():
    dive = Dive()
    dive.sim.world.held = True
    for k in range(1200):
        state = dive.sim.state()._replace(t=k * 0.02)
        dive.sim.state = lambda state=state: state
        dive.steps.append((state.t, dive.sim.tick()))
        del dive.sim.state
    assert dive.said("inconclusive") and dive.untouched
    assert max(dive.last.confidence) < 0.5


def test_routine_probes_are_brief_and_gentle_and_come_at_the_interval():
    dive = Dive(interval=20).until(12)
    errors = [dive.until(12 + k / 10).last.error for k in range(200)]
    (engaging, over), (routine, end) = dive.probes()
    assert engaging < 1.0 and routine - over == approx(20, abs=1) and end - routine < 5.0
    assert max(math.hypot(north, east) for north, east, _ in errors) < 0.05
    assert max(abs(heading) for *_, heading in errors) < math.radians(2)


def test_with_routine_probes_off_only_a_suspicion_is_probed():
    dive = Dive(Fault(1, 25.0), current=Current(0.7), interval=0).until(25)
    assert not any(any(step.probe) for _, step in dive.steps)
    assert dive.until(38).named() == {1}


@pytest.mark.parametrize(("true_w", "named"), [(0.6, {2}), (0.0, {2}), (1.0, set())])
def test_saved_health_is_confirmed_before_it_is_believed(true_w, named):
    dive = Dive(Fault(2, 0.0, w=true_w), interval=0).until(0.01, suspicion=(1.0, 0.5, 1.0, 1.0))
    assert dive.until(0.5).last.w_hat == HEALTHY
    assert dive.until(28).named() == named
    assert len(dive.probes()) == 1 + len(named), "a change of Ŵ is followed up"
    assert dive.last.w_hat == approx((1, true_w, 1, 1), abs=NEAR)


def test_a_tug_along_a_thruster_may_stop_it_for_a_moment_but_never_names_it():
    outcome = run_case(replace(make_case(SOAK, 111), duration_s=50.0), Settings())
    assert (outcome.false_alarms, outcome.findings["fault"]) == (0, 0)
    dive = Dive(current=Current(0.7), pull=(Pull(12.0, 30.0, 12.0, -65.0, 0.02),)).until(20)
    assert {step.w_hat for _, step in dive.steps} == {HEALTHY, (1, 1, 0, 1)}
    assert dive.last.w_hat == HEALTHY and not dive.said("fault")
