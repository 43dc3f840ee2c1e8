"""The warning that one more dead thruster would lose the hold."""

import math

import pytest
from pytest import approx

from ftc.control.allocation import Allocator
from ftc.control.hull import hull_forces
from ftc.control.margin import USABLE, Capability, MarginMonitor
from ftc.geometry import to_body
from ftc.settings import Settings
from ftc.signals import Command, State, Step

LIMITS = ((-40.0,) * 4, (40.0,) * 4)
HULL = Settings().hull
AHEAD_N = USABLE * 40 * math.sqrt(2)
"""The most load that three thrusters hold, straight ahead."""
ZERO, ONES = (0.0, 0.0, 0.0), (1.0,) * 4
STEP = Step(ZERO, ZERO, ZERO, ZERO, 0, 1, ONES, ONES, (0,) * 4, (0,) * 4, False, "full", True, ())


def hold(monitor, since, until, surge, sticks=ZERO):
    """The times of the warnings."""
    return [
        t
        for t in (k / 10 for k in range(since * 10, until * 10))
        if monitor.step(
            State(t, ZERO, ZERO), Command(*LIMITS, sticks), STEP._replace(tau_c=(surge(t), 0, 0))
        )
    ]


def test_the_worst_failure_halves_the_polar():
    polar = Capability(*LIMITS).polar(8)
    assert polar.now == approx([80 * math.sqrt(2), 80] * 4, rel=1e-3)
    assert polar.after_failure == approx([force / 2 for force in polar.now], rel=1e-3)


@pytest.mark.parametrize("load", [(30, 5, 1), (-20, 25, -3), (5, -60, 0), (45, 30, 4), (0, 0, 14)])
def test_it_holds_just_when_allocation_could_after_any_failure(load):
    w_hat, needed = (1.0, 0.7, -1.0, 1.0), tuple(value / USABLE for value in load)
    short = {
        n + 1
        for n in range(4)
        if Allocator(*LIMITS, (*w_hat[:n], 0, *w_hat[n + 1 :])).allocate(needed).saturated
    }
    margin = Capability(*LIMITS, w_hat).margin(load, 0.0, HULL)
    assert margin.worst in short if short else margin.holds
    assert margin.holds == (not short)


@pytest.mark.parametrize(("bearing", "turn"), [(45, 45), (-40, -40), (140, -40)])
def test_the_advice_is_to_lie_along_the_current(bearing, turn):
    flow = to_body((1.54 * math.sqrt(USABLE), 0.0, 0.0), -math.radians(bearing))
    margin = Capability(*LIMITS).margin(hull_forces(HULL, flow, flow), 1.0, HULL)
    assert not margin.holds and margin.heading == approx(1.0 + math.radians(turn))


def test_the_advice_counts_on_no_thrusters_stronger_side():
    ahead = Capability((-40.0, -40.0, -52.0, -52.0), (52.0, 52.0, 40.0, 40.0))
    assert ahead.margin((60.0, 0.0, 0.0), 0.0, HULL).holds
    assert ahead.margin((-60.0, 0.0, 0.0), 0.0, HULL)[::2] == (approx(-0.12, abs=0.01), None)


def test_no_heading_is_advised_if_none_would_do():
    assert Capability(*LIMITS).margin((70.0, 20.0, 0.0), 0.0, HULL).heading is None
    for w_hat in ((0.0, 1.0, 1.0, 1.0), (0.0,) * 4):
        margin = Capability(*LIMITS, w_hat).margin(ZERO, 0.0, HULL)
        assert (margin.spare, margin.heading) == (-1.0, None)


def test_a_load_that_wanders_about_the_limit_is_told_once_and_again_only_after_a_calm():
    monitor = MarginMonitor(Settings())
    assert not hold(monitor, 0, 20, lambda t: 0.5 * AHEAD_N)
    assert monitor.margin.spare == approx(0.5, abs=0.01)
    assert len(hold(monitor, 20, 300, lambda t: AHEAD_N * (1 + 0.3 * math.sin(t / 8)))) == 1
    assert not hold(monitor, 300, 345, lambda t: 0.5 * AHEAD_N) and not monitor.warned
    assert len(hold(monitor, 345, 370, lambda t: 1.2 * AHEAD_N)) == 1


def test_advice_that_was_taken_and_does_not_do_is_taken_back_once():
    monitor, told = MarginMonitor(Settings()), []
    for t in (k / 10 for k in range(900)):
        heading, load = (0.0, (28.0, 28.0, 0.0)) if t < 30 else (told[0].heading, (60.0, 0.0, 0.0))
        state, step = State(t, (0.0, 0.0, heading), ZERO), STEP._replace(tau_c=load)
        told += filter(None, [monitor.step(state, Command(*LIMITS), step)])
    assert [margin.heading for margin in told] == [approx(math.pi / 4, abs=0.1), None]


def test_the_pilots_own_thrust_is_no_load_and_a_move_repeats_no_warning():
    monitor = MarginMonitor(Settings())
    assert not hold(monitor, 0, 30, lambda t: 100.0, (1, 0, 0)) and monitor.margin is None
    assert hold(monitor, 30, 45, lambda t: 100.0) == [approx(40, abs=1)]
    assert not hold(monitor, 45, 90, lambda t: 0.0, (1, 0, 0))
    assert not hold(monitor, 90, 110, lambda t: 100.0)
