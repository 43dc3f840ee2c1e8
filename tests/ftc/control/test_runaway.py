"""The guard alone, with no diagnosis to help it, unless a test says otherwise."""

from itertools import combinations, product
from random import Random

import pytest

from ftc.control.runaway import RunawayGuard
from ftc.settings import Settings
from ftc.signals import State
from hil.config import locate
from hil.config.schema import load
from sitl.scenario import Current, CurrentChange, Fault, Pull, Scenario
from tests.ftc.control.guarded import UNDIAGNOSED, Guarded

WITHIN_M = 1.5
CURRENT = Current(speed_m_s=0.3)
hulls = pytest.mark.parametrize("hull", ["wu", "von_benzon"])


@hulls
def test_every_sign_pattern_is_stopped_in_time(hull):
    for signs in product((1, -1), repeat=4):
        faults = tuple(Fault(i + 1, kind="reversed") for i in range(4) if signs[i] < 0)
        run = Guarded(Scenario(hull=hull, current=CURRENT, fault=faults)).run(10)
        assert run.farthest < WITHIN_M, signs
        assert bool(run.guard.cause) == bool(faults), signs


@hulls
def test_every_swap_of_two_outputs_is_stopped_or_holds(hull):
    for swap in combinations(range(4), 2):
        run = Guarded(Scenario(hull=hull, current=CURRENT), swap=swap).run(15)
        assert run.farthest < WITHIN_M, swap


@pytest.mark.parametrize("settings", [UNDIAGNOSED, Settings()], ids=["off", "probe"])
def test_the_shipped_backwards_scenario(settings):
    scenario = load(Scenario, locate("wired_backwards", "scenario"))
    assert Guarded(scenario, settings).run(15).farthest < WITHIN_M


@hulls
@pytest.mark.parametrize("seed", range(2))
def test_two_thrusters_that_reverse_at_random(hull, seed):
    dice, faults = Random(seed), []
    for thruster in (3, 4):
        times = sorted(dice.uniform(2, 25) for _ in range(3))
        kinds = "reversed", "recovery", "reversed"
        faults += [Fault(thruster, t, kind) for t, kind in zip(times, kinds, strict=True)]
    run = Guarded(Scenario(hull=hull, current=CURRENT, fault=tuple(faults))).run(35)
    assert run.guard.cause
    assert run.farthest < WITHIN_M


def test_a_reference_that_the_pilot_drags_along_hides_nothing():
    faults = Fault(1, kind="reversed"), Fault(4, kind="reversed")
    run = Guarded(Scenario(fault=faults)).run(10, sticks=(1.0, 0.0, 0.0))
    assert run.guard.cause == "thrust"
    assert run.farthest < WITHIN_M


@pytest.mark.parametrize(("hull", "speed"), [("wu", 2.2), ("von_benzon", 1.1)])
@pytest.mark.parametrize("toward", [70, 160, 250])
def test_an_overpowering_current_stops_nothing(hull, speed, toward):
    current = Current(change=(CurrentChange(2, speed, toward, 4),))
    run = Guarded(Scenario(hull=hull, current=current)).run(20)
    assert run.guard.cause is None
    assert run.farthest > 3


@hulls
@pytest.mark.parametrize("toward", [70, 160, 250])
def test_a_hard_pull_on_the_tether_stops_nothing(hull, toward):
    run = Guarded(Scenario(hull=hull, pull=(Pull(4, 4, 120, toward),))).run(12)
    assert run.guard.cause is None
    assert run.farthest > WITHIN_M


@pytest.mark.parametrize(("hull", "speed"), [("wu", 0.6), ("von_benzon", 0.3)])
def test_dead_thrusters_stop_nothing(hull, speed):
    for dead in (*combinations((1, 2, 3, 4), 1), *combinations((1, 2, 3, 4), 2), (1, 2, 3, 4)):
        faults = tuple(Fault(thruster, 3) for thruster in dead)
        run = Guarded(Scenario(hull=hull, current=Current(speed), fault=faults)).run(15)
        assert run.guard.cause is None, dead


def test_running_ahead_of_a_moving_reference_is_not_losing_ground():
    guard, limits = RunawayGuard(Settings()), ((-40.0,) * 4, (40.0,) * 4)
    step = Guarded(Scenario()).run(0.1).step._replace(force=(-20.0, -20.0, 20.0, 20.0))
    for tick in range(200):
        t = 0.02 * tick
        step = step._replace(eta_d=(t - 0.2, 0.0, 0.0), error=(-0.2, 0.0, 0.0))
        guard.update(0.02, State(t, (t, 0.0, 0.0), (1.0, 0.0, 0.0)), 0.0, step)
        assert guard.limits(limits) == limits
