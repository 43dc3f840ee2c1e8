"""Allocation and the whole controller, on frames other than the paper's."""

import math
from random import Random

import numpy as np
import pytest
from scipy.optimize import linprog

from ftc import (
    HEAVY,
    HORIZONTAL,
    Allocator,
    Command,
    Controller,
    Diagnosis,
    Frame,
    HealthMonitor,
    Settings,
    State,
    Thruster,
)
from ftc.control import active_set, diagonal_pairs
from ftc.geometry import PAPERS, geometry_of, to_body, to_navigation
from ftc.health.settings import DiagnosisSettings
from ftc.thrust import Thrusters
from tests.ftc.control.test_controller import QUIET, ZERO, Told
from tests.ftc.frames import SIX, SKEWED, THREE

DT = 0.02


def named(value):
    return getattr(value, "name", None)


def cases(count, thrusters):
    """Limits on force, a wrench and a preload. Round numbers make ties."""
    random = Random(thrusters)
    for _ in range(count):
        draw = random.choice([random.uniform, lambda a, b: 10.0 * random.randint(a // 10, b // 10)])
        ends = [
            random.choice([(-40, 40), (0, 0), (draw(-20, 20),) * 2, (draw(-60, 0), draw(0, 60))])
            for _ in range(thrusters)
        ]
        scale = random.choice([0.1, 1, 1, 100])
        tau = scale * draw(-90, 90), scale * draw(-90, 90), draw(-50, 50) / random.choice([2, 20])
        yield *zip(*ends, strict=True), tau, random.choice([0.0, 3.0])


def test_the_closed_form_and_the_general_method_agree():
    for low, high, tau, preload in cases(2000, 4):
        problem = PAPERS.least_forces(tau), preload, low, high
        general = active_set.nearest(PAPERS, *problem)
        assert general == pytest.approx(diagonal_pairs.nearest(*problem), abs=1e-6)


def test_the_closed_form_is_used_only_where_it_fits():
    swapped = Frame("swapped", HORIZONTAL.thrusters[::-1])
    frames = HORIZONTAL, swapped, HEAVY, SIX, THREE
    assert [f for f in frames if diagonal_pairs.fits(geometry_of(f))] == [HORIZONTAL]


@pytest.mark.parametrize("frame", [SIX, THREE, SKEWED, HEAVY], ids=named)
def test_each_priority_is_served_as_well_as_the_earlier_ones_allow(frame):
    """A convex cost is least where no allowed move goes against its gradient: a linear program."""
    geometry = geometry_of(frame)
    matrix = geometry.matrix
    for low, high, tau, preload in cases(40, len(frame)):
        demand, given, saturated = Allocator(low, high, frame=frame).allocate(tau, preload)
        force, bounds = np.array(demand), list(zip(low, high, strict=True))
        assert np.all((low <= force) & (force <= high))
        assert matrix @ force == pytest.approx(given, abs=1e-6)
        assert saturated == (given != tau)
        lack = matrix @ force - tau
        for gradient, kept in [
            (lack[2] * matrix[2], 0 * matrix),
            (lack[:2] @ matrix[:2], matrix[2:]),
            (force - preload * np.array(geometry.idle), matrix),
        ]:
            gradient /= max(np.abs(gradient).max(), 1.0)
            best = linprog(gradient, A_eq=kept, b_eq=kept @ force, bounds=bounds)
            assert gradient @ force == pytest.approx(best.fun, abs=1e-4)


@pytest.mark.parametrize("frame", [SIX, THREE, SKEWED, HEAVY], ids=named)
def test_reach_is_where_saturation_begins(frame):
    count, random = len(frame), np.random.default_rng(1)
    allocator = Allocator([-30] * count, [40] * count, random.uniform(0.2, 1, count), frame=frame)
    for direction in random.normal(size=(20, 3)):
        edge = allocator.reach(direction) * direction
        assert [allocator.allocate(edge * k).saturated for k in (0.999, 1.001)] == [False, True]


def dive(controller, health, seconds, at=12.0):
    """Hold station in a current of about 1 m/s. From `at`, the thrusters are as `health` says."""
    matrix, count = controller.frame.matrix[[0, 1, 5]], len(health)
    command = Command(np.full(count, -40), np.full(count, 40))
    eta, nu, thrust, steps = np.zeros(3), np.zeros(3), np.zeros(count), []
    for t in np.arange(0, seconds, DT):
        steps.append(controller.step(State(t, eta, nu), command))
        thrust += 0.25 * (np.multiply(health if t >= at else 1, steps[-1].force) - thrust)
        slip = nu - to_body((-0.8, -0.5, 0.0), eta[2])
        nu += DT * (matrix @ thrust - (40, 55, 1.5) * slip * abs(slip)) / (19, 21, 0.5)
        eta += DT * np.array(to_navigation(nu, eta[2]))
    return steps


def faults(steps):
    return {f.thruster for step in steps for f in step.findings if f.kind == "fault"}


@pytest.mark.parametrize(
    ("frame", "motor", "w"),
    [
        (SIX, 5, 0.0),
        (SIX, 2, 0.4),
        (SKEWED, 4, 0.0),
        (Frame("verticals first", HEAVY.thrusters[::-1]), 6, 0.0),
    ],
    ids=named,
)
def test_a_new_table_is_held_through_a_fault_which_is_named(frame, motor, w):
    health = [w if i == motor else 1.0 for i in range(1, len(frame) + 1)]
    steps = dive(Controller(Settings(), frame=frame), health, 35)
    assert faults(steps) == {motor}
    last = steps[-1]
    assert last.w_hat == pytest.approx(health, abs=0.1)
    assert math.hypot(*last.error[:2]) < 0.02 and abs(last.error[2]) < math.radians(2)
    assert last.authority == "full"
    vertical = [i for i, thruster in enumerate(frame.thrusters) if thruster.direction[2]]
    assert not any(abs(step.force[i]) > 1e-9 for step in steps for i in vertical)


def test_the_papers_diagnosis_takes_a_frame():
    settings = Settings(diagnosis=DiagnosisSettings(method="mce"))
    steps = dive(Controller(settings, frame=SIX), (1, 1, 1, 1, 0.2, 1), 80, at=50.0)
    assert faults(steps) == {5}
    assert steps[-1].w_hat[4] == pytest.approx(0.2, abs=0.05)


@pytest.mark.parametrize(
    ("frame", "w_hat", "authority"),
    [
        (SIX, (0, 0, 1, 1, 1, 0), "full"),
        (THREE, (0, 1, 1), "heading_released"),
        (THREE, (1, 1, 0), "heading_released"),
        (Frame("twin", (*THREE.thrusters, THREE.thrusters[1])), (0, 1, 1, 1), "heading_released"),
        (Frame("twin", (*THREE.thrusters, THREE.thrusters[1])), (0, 1, 0, 1), "drifting"),
    ],
    ids=named,
)
def test_what_is_given_up_follows_from_the_layout_and_not_the_count(frame, w_hat, authority):
    told = Told()
    told.diagnosis = Diagnosis(w_hat)
    controller = Controller(QUIET, told, frame=frame)
    command = Command([-40] * len(frame), [40] * len(frame))
    steps = [controller.step(State(tick / 20, ZERO, ZERO), command) for tick in range(60)]
    assert steps[-1].authority == authority
    assert steps[-1].confidence == (0,) * len(frame)


def test_each_thruster_of_a_table_gets_a_pulse_width():
    thrusters, force = Thrusters(Settings().thrusters, frame=SIX), (5, -5, 10, -10, 20, -20)
    assert thrusters.to_force(thrusters.to_pwm(force)) == pytest.approx(force, abs=0.2)


def test_a_table_may_hold_lists_and_arrays():
    table = [Thruster(t.place, list(t.position), np.array(t.direction)) for t in SIX.thrusters]
    frame = Frame("six", table)
    assert Controller(Settings(), health=HealthMonitor(Settings(), frame), frame=frame).frame == SIX
    assert Allocator([-1] * 6, [1] * 6, frame=frame).geometry is geometry_of(SIX)


@pytest.mark.parametrize(
    ("table", "said"),
    [
        ((), "does not span"),
        (SIX.thrusters[4:] * 2, "does not span"),
        (HEAVY.thrusters[2:], "does not span"),
        ((*SIX.thrusters, Thruster("x", (0, math.nan, 0), (1, 0, 0))), "7's position"),
        ((*SIX.thrusters, Thruster("x", (0, 0, 0), (1, 1, 0))), "7's direction"),
    ],
)
def test_a_frame_that_cannot_hold_a_pose_is_refused(table, said):
    with pytest.raises(ValueError, match=said):
        Controller(Settings(), frame=Frame("bad", table))


def test_a_health_stage_for_another_frame_is_refused():
    with pytest.raises(ValueError, match="health is for frame 'horizontal', not 'six'"):
        Controller(Settings(), health=HealthMonitor(Settings()), frame=SIX)
