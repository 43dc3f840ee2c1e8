"""A hull that is held, or has no power, teaches the diagnosis nothing false."""

import pytest

from ftc.settings import Settings
from sitl.bench.runaway import WITHIN_M, Guarded
from sitl.scenario import Current, Fault, Grip, Scenario
from tests.ftc.health.dive import HEALTHY, UNEVEN, Dive

CURRENT = Current(0.3)


@pytest.mark.parametrize("held_s", [0.8, 1.5, 6.0])
@pytest.mark.parametrize(("hull", "thruster"), [("wu", 2), ("von_benzon", 3)])
def test_a_reversed_thruster_is_corrected_once_the_hull_is_let_go(hull, thruster, held_s):
    fault, grip = Fault(thruster, kind="reversed"), Grip(0.0, held_s)
    scenario = Scenario(hull=hull, thrusters=UNEVEN, current=CURRENT, fault=(fault,), grip=(grip,))
    run = Guarded(scenario, Settings()).run(held_s + 6)
    assert run.guard.cause is None and run.farthest < WITHIN_M
    assert run.step.w_hat == tuple(-1 if n == thruster else 1 for n in (1, 2, 3, 4))


@pytest.mark.parametrize("at_s", [0.0, 12.0])
def test_a_held_hull_is_told_as_such_until_it_is_let_go(at_s):
    dive = Dive(current=CURRENT, grip=(Grip(at_s, 6.0),), interval=1).until(at_s + 5)
    assert dive.sim.health.supply_trouble.startswith("no thruster answers")
    dive.until(at_s + 15)
    assert [finding.detail[:19] for finding in dive.said("inconclusive")] == ["no thruster answers"]
    assert not dive.sim.health.supply_trouble and not dive.said("fault")
    assert dive.last.w_hat == HEALTHY and min(dive.last.confidence) > 0.9


def test_a_hull_held_for_longer_than_a_probe_is_probed_when_it_is_let_go():
    dive = Dive(Fault(2, 0.0), grip=(Grip(0.0, 30.0),)).until(38)
    assert dive.named() == {2} and not dive.sim.health.supply_trouble


def test_a_thruster_that_stays_dead_when_the_power_returns_is_named():
    cut = [Fault(n, 0.0) for n in (1, 2, 3, 4)]
    back = [Fault(n, 3.0, "recovery") for n in (1, 2, 4)]
    dive = Dive(*cut, *back).until(9)
    assert dive.named() == {3} and not dive.sim.health.supply_trouble


def test_what_is_learnt_of_the_hull_is_not_changed_by_holding_it():
    free, held = (Dive(grip=grip).until(15).sim.health.vehicle for grip in ((), (Grip(0.0, 4.0),)))
    for axis in (0, 1, 5):
        assert held.inertia[axis] == pytest.approx(free.inertia[axis], rel=0.15)
