"""The guard alone, with no diagnosis to help it, unless a test says otherwise."""

from itertools import combinations, product
from random import Random

import numpy as np
import pytest

from ftc.control.hull import hull_forces
from ftc.control.runaway import RunawayGuard
from ftc.geometry import wrench
from ftc.health.settings import DiagnosisSettings
from ftc.settings import Settings
from ftc.signals import State
from hil.config import locate
from hil.config.schema import load
from sitl.bench import runaway
from sitl.scenario import Current, CurrentChange, Fault, Pull, Scenario

UNDIAGNOSED = Settings(diagnosis=DiagnosisSettings(method="off"))
WITHIN_M = 1.5
CURRENT = Current(speed_m_s=0.3)
hulls = pytest.mark.parametrize("hull", ["wu", "von_benzon"])


class Guarded(runaway.Guarded):
    def __init__(self, scenario, settings=UNDIAGNOSED):
        super().__init__(scenario, settings)


@hulls
def test_every_sign_pattern_is_stopped_in_time(hull):
    for signs in product((1, -1), repeat=4):
        faults = tuple(Fault(i + 1, kind="reversed") for i in range(4) if signs[i] < 0)
        run = Guarded(Scenario(hull=hull, current=CURRENT, fault=faults)).run(10)
        assert run.farthest < WITHIN_M, signs
        assert bool(run.guard.cause) == bool(faults), signs


@hulls
def test_every_swap_of_two_outputs_is_stopped_or_holds(hull):
    for swap in combinations((1, 2, 3, 4), 2):
        run = Guarded(Scenario(hull=hull, current=CURRENT, thrusters=runaway.swapped(*swap))).run(
            15
        )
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


@pytest.mark.parametrize(
    ("seed", "index"),
    [
        pytest.param(3, 29, id="one diagonal answers, and the other drives away"),
        pytest.param(3, 110, id="a swap on a hull that is heavy in yaw"),
    ],
)
def test_the_benchmarks_hardest_cases(seed, index):
    case = list(runaway.cases(seed))[index]
    figures = runaway.summarise(case.kind, [runaway.run_case(case, Settings())])
    assert figures["wrong"] == 0


@pytest.mark.parametrize(("settings", "corrected"), [(UNDIAGNOSED, False), (Settings(), True)])
def test_the_benchmark_tells_coasting_after_a_correction_from_running_away(settings, corrected):
    case = next(case for case in runaway.cases(0) if case.kind == runaway.LET_GO)
    cause, farthest, uncorrected = runaway.measure_case(case, settings)
    assert (cause is None, uncorrected < farthest) == (corrected, corrected)
    outcomes = [(None, 1.6, 1.2), ("thrust", 1.7, 1.7), (None, 0.4, 0.3)]
    figures = runaway.summarise(case.kind, outcomes)
    assert (figures["wrong"], figures["uncorrected"]) == (2, 1)


def scripted(force, answer, w_hat=lambda t: (1.0,) * 4, start_m_s=0.0):
    """The guard's own model of the hull, under a fixed demand. It gets `answer(t)` of its thrust.

    Gives the guard and the distance at which it stopped the thrusters, or else that after 5 s.
    """
    guard, hull, limits = RunawayGuard(Settings()), Settings().hull, ((-40.0,) * 4, (40.0,) * 4)
    step = Guarded(Scenario()).run(0.02).step
    position, nu, thrust = np.zeros(3), np.array([start_m_s, 0.0, 0.0]), np.zeros(3)
    in_flight = [thrust] * 2
    for t in np.arange(0.0, 5.0, 0.02).tolist():
        sent = tuple(np.clip(force, *guard.limits(limits)))
        step = step._replace(error=tuple(-position), force=sent, w_hat=w_hat(t))
        guard.update(0.02, State(t, tuple(position), tuple(nu)), 0.0, step)
        if guard.cause:
            break
        in_flight.append(np.array(wrench(sent)))
        thrust = thrust + 0.18 * (in_flight.pop(0) - thrust)
        drag = np.subtract(hull_forces(hull, nu, nu), hull_forces(hull, *[(start_m_s, 0, 0)] * 2))
        nu = nu + 0.02 * (np.multiply(answer(t), thrust) - drag) / hull.mass
        position[:2] += 0.02 * nu[:2]
    return guard, position[0]


def test_after_a_reversal_thrust_that_answers_but_pushes_away_is_stopped():
    guard, distance = scripted(
        (10.0, 10.0, -10.0, -10.0), lambda t: 1.0, lambda t: (1.0, 1.0, 1.0, 1.0 if t else -1.0)
    )
    assert guard.cause == "thrust" and distance < WITHIN_M


@pytest.mark.parametrize(("braking_m_s2", "stopped"), [(1.0, False), (0.1, True), (-1.0, True)])
def test_after_a_correction_a_vehicle_may_coast_on_only_while_it_brakes(braking_m_s2, stopped):
    guard, step = RunawayGuard(Settings()), Guarded(Scenario()).run(0.02).step
    north, speed = 0.0, 1.0
    for t in np.arange(0.0, 2.1, 0.02).tolist():
        corrected = t > 1.2
        speed -= 0.02 * braking_m_s2 * corrected
        north += 0.02 * speed
        w_hat = (-1.0 if corrected else 1.0, 1.0, 1.0, 1.0)
        step = step._replace(error=(-north, 0.0, 0.0), force=(0.0,) * 4, w_hat=w_hat)
        guard.update(0.02, State(t, (north, 0.0, 0.0), (speed, 0.0, 0.0)), 0.0, step)
    assert north > WITHIN_M and (guard.cause == "thrust") == stopped


@pytest.mark.parametrize(("surge", "blamed"), [(-1.0, True), (-3.0, False)])
def test_an_answer_that_no_thruster_could_give_is_not_blamed_on_thrust(surge, blamed):
    guard, _ = scripted(
        (-10.0, -10.0, 10.0, 10.0), lambda t: (surge * (1.55 < t < 2.7), 0, 0), start_m_s=0.35
    )
    assert (guard.cause == "thrust") == blamed


def test_running_ahead_of_a_moving_reference_is_not_losing_ground():
    guard, limits = RunawayGuard(Settings()), ((-40.0,) * 4, (40.0,) * 4)
    step = Guarded(Scenario()).run(0.1).step._replace(force=(-20.0, -20.0, 20.0, 20.0))
    for tick in range(200):
        t = 0.02 * tick
        step = step._replace(eta_d=(t - 0.2, 0.0, 0.0), error=(-0.2, 0.0, 0.0))
        guard.update(0.02, State(t, (t, 0.0, 0.0), (1.0, 0.0, 0.0)), 0.0, step)
        assert guard.limits(limits) == limits
