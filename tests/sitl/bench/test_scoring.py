"""The cases cover what the benchmarks claim, and the score cannot be had for nothing."""

import math
from dataclasses import replace

import pytest
from pytest import approx

from ftc.settings import Settings
from ftc.signals import Finding
from sitl.bench.campaign import percentile, summarise
from sitl.bench.cases import ROWS, Case, loads, make_case
from sitl.bench.trial import Outcome, Score
from sitl.fast import FastSim
from sitl.scenario import Current, Fault, Scenario, ThrusterModel

QUIET = FastSim(Scenario(), Settings()).tick()
CASE = Case("test", Scenario(fault=(Fault(2, 10.0, w=0.5),)), 0.03, 60.0)
TRUTH = (1.0, 0.5, 1.0, 1.0)


def score(script, case=CASE):
    """`script` gives, for some whole seconds, a new Ŵ and the findings."""
    scoring, w_hat, t = Score(case), QUIET.w_hat, 0
    while not scoring.decided:
        t += 1
        w_hat, *findings = script.get(t, (w_hat,))
        scoring.add(t, QUIET._replace(w_hat=w_hat, findings=tuple(findings)), TRUTH)
    return scoring.outcome


def test_the_right_answer_is_timed_from_the_fault_to_the_reallocation():
    outcome = score({13: ((1, 0.6, 1, 1),), 16: ((1, 0.52, 1, 1), Finding("fault", 2, 0.52))})
    assert (outcome.right, outcome.reallocation_s, outcome.seconds) == (True, 3, 26)
    assert outcome.w_error == approx(0.02)


def test_silence_is_wrong_and_never_reallocates():
    outcome = score({})
    assert (outcome.right, outcome.reallocation_s, outcome.w_error) == (False, None, 0.5)


def test_a_wrong_name_is_not_forgiven_when_it_is_taken_back():
    wrong = ((0.5, 1, 1, 1), Finding("fault", 1, 0.5))
    outcome = score({12: wrong, 15: (TRUTH, Finding("recovered", 1), Finding("fault", 2, 0.5))})
    assert (outcome.right, outcome.false_alarms, outcome.false_reallocations) == (False, 1, 1)


def test_an_alarm_before_the_fault_is_false():
    assert not score({5: (TRUTH, Finding("fault", 2, 0.5))}).right


def test_a_run_without_a_fault_is_right_until_it_names_one():
    quiet = replace(CASE, scenario=Scenario())
    assert score({}, quiet).right
    assert not score({5: (TRUTH, Finding("fault", 2, 0.5))}, quiet).right


def test_runs_that_never_reallocate_count_against_the_percentiles():
    runs = [Outcome(True, 0.01, 2.0, seconds=9, cpu_s=1)] * 9 + [Outcome(seconds=9, cpu_s=1)]
    summary = summarise(runs, range(50, 60))
    assert (summary["reallocation_median_s"], summary["reallocation_95_s"]) == (2.0, None)
    assert (summary["right"], summary["failed_seeds"]) == (9, [59])
    assert percentile(range(1, 201), 0.95) == 190


@pytest.mark.parametrize("row", ROWS)
def test_a_row_and_a_seed_make_one_case(row):
    assert make_case(row, 7) == make_case(row, 7) != make_case(row, 8)


def test_the_cases_span_the_stated_ranges():
    cases = [make_case("three faults", seed) for seed in range(300)]
    scenarios = [case.scenario for case in cases]

    def span(values):
        values = list(values)
        return min(values), max(values)

    assert span(case.delay_s for case in cases) == (0.02, 0.06)
    assert span(s.thrusters.lag_s for s in scenarios) == approx((0.04, 0.15), abs=0.003)
    assert span(s.start.heading_deg for s in scenarios) == approx((-180, 180), abs=10)
    assert span(f.w for s in scenarios for f in s.fault) == approx((0, 0.6), abs=0.01)
    for hull, strong in (("wu", 1.0), ("von_benzon", 0.4)):
        speeds = (s.current.speed_m_s / strong for s in scenarios if s.hull == hull)
        assert span(speeds) == approx((0, 1), abs=0.05)
    assert {len({fault.thruster for fault in s.fault}) for s in scenarios} == {3}


def test_the_loads_are_those_that_really_hold_the_vehicle():
    """On thrusters that give what they are asked for, as a propeller in a current does not."""
    scenario = Scenario(current=Current(0.8), thrusters=ThrusterModel(dynamics="first_order"))
    sim = FastSim(scenario, Settings())
    forces = [sim.tick().force for _ in range(750)][-200:]
    means = [abs(math.fsum(column)) / 200 for column in zip(*forces, strict=True)]
    assert means == approx(loads(scenario), abs=0.5)


def test_a_healthy_vertical_thruster_that_is_named_is_a_false_alarm():
    quiet = replace(CASE, scenario=Scenario())
    assert score({5: (QUIET.w_hat, Finding("fault", 7, 0.5))}, quiet).false_alarms == 1
