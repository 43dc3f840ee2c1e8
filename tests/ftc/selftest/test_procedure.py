"""The self-test on the fast simulator. `rov-ftc bench --part selftest` has the campaign."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ftc.frame import HEAVY, HORIZONTAL
from ftc.sample import Sample
from ftc.selftest import obstacles, verdict
from ftc.selftest.procedure import SelfTest
from ftc.selftest.reading import Reading
from ftc.selftest.shares import shares
from ftc.settings import Settings
from sitl.bench import selftest as bench
from sitl.bench.selftest_cases import make_case
from sitl.scenario import Fault, Scenario, ThrusterModel


def fly(scenario):
    return bench.fly(scenario, 0.04, Settings())


def test_it_names_each_kind_of_fault_at_once_and_stays_in_place():
    faults = (Fault(2, w=0.6), Fault(3, kind="lost_propeller"), Fault(8, kind="reversed"))
    wiring = ThrusterModel(outputs=(5, 2, 3, 4, 1, 6, 7, 8))
    scenario = Scenario(fault=faults, thrusters=wiring, turbulence=0.0)
    run = fly(scenario)
    assert bench.mistakes(scenario, run.verdict) == []
    assert [t.swapped_with for t in run.verdict.thrusters if t.swapped_with] == [5, 1]
    assert run.verdict.thrusters[2].cause == "lost propeller"
    assert run.verdict.model is None
    assert run.seconds < 40
    assert np.linalg.norm(run.path[:, :2] - run.path[0, :2], axis=1).max() < 0.5
    assert np.abs(run.path[:, 3:5]).max() < math.radians(30)
    assert bench.mistakes(replace(scenario, fault=faults[1:]), run.verdict) == [2]


def test_the_standard_frame_gives_a_baseline_and_a_jam():
    scenario = Scenario(frame="standard", fault=(Fault(4, kind="jam"),))
    found = fly(scenario).verdict
    assert bench.mistakes(scenario, found) == []
    assert found.thrusters[3].cause == "jam"
    assert found.model.gain[3] == 1
    assert found.model.inertia[0] == pytest.approx(17 / scenario.thrusters.installed, rel=0.25)


def test_a_late_starter_is_not_taken_for_a_weak_one():
    found = fly(Scenario(fault=(Fault(6, kind="late_start", delay_s=0.35),))).verdict
    assert [t.late for t in found.thrusters] == [n == 6 for n in range(1, 9)]
    assert found.thrusters[5].start_s == pytest.approx(0.43, abs=0.12)


@pytest.mark.parametrize(
    ("row", "seed", "reason", "within_s"),
    [
        ("on deck", 1, obstacles.ON_DECK, 3.0),
        ("verticals dry", 1, obstacles.VERTICALS_DRY, 3.0),
        ("tied up", 1, obstacles.VERTICALS_DRY, 3.0),
        ("tied up", 100, obstacles.HELD, 25.0),
    ],
    ids=range(4),
)
def test_it_says_why_it_cannot_tell(row, seed, reason, within_s):
    run = bench.fly(*make_case(row, seed), Settings())
    assert (run.verdict.outcome, run.verdict.reason) == ("none", reason)
    assert run.seconds < within_s
    assert {t.w for t in run.verdict.thrusters} == {None}


def test_a_weak_vertical_is_named_on_a_hull_that_floats_level():
    scenario = replace(make_case("healthy, at the surface", 1)[0], fault=(Fault(5, w=0.5),))
    assert bench.mistakes(scenario, fly(scenario).verdict) == []


def test_verticals_that_a_list_lifts_into_the_air_are_not_blamed():
    found = fly(make_case("healthy, listing at the surface", 20003)[0]).verdict
    assert (found.outcome, found.reason) == ("none", verdict.AIR)


@pytest.mark.parametrize(
    ("step_s", "acceleration", "reason"),
    [(0.02, None, obstacles.NO_ACCELEROMETER), (0.2, (0.0, 0.0, 0.0), obstacles.GAPS)],
    ids=range(2),
)
def test_poor_readings_end_it(step_s, acceleration, reason):
    test = SelfTest(HEAVY)
    for k in range(10):
        sample = Sample(k * step_s, (0.0,) * 8, acceleration, (0.0, 0.0, 0.0), None)
        force = test.step(Reading(sample, (0.0, 0.0, 0.0), 2.0))
    assert test.verdict.reason == reason
    assert not any(force)


def test_it_needs_a_whole_vehicle():
    with pytest.raises(ValueError, match="horizontal"):
        SelfTest(HORIZONTAL)


def test_two_weak_thrusters_do_not_set_the_standard():
    strength = 1.3 * np.array([0.55, 1.0, 0.6, 1.05, 1.0, 0.95, 1.05, 1.0])
    found = shares(strength, 0.03**2 * np.eye(8), np.ones(3), HEAVY.groups)
    assert found.w == pytest.approx(strength / 1.3, abs=0.05)
    assert np.flatnonzero(found.faulty > 0.5).tolist() == [0, 2]
