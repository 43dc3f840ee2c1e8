"""When ArduSub's thrusters are probed, and how, given what the monitor believes."""

import numpy as np
import pytest

from ftc.frame import HEAVY, STANDARD
from ftc.health.checkup import Checkup
from ftc.health.monitor import HealthMonitor
from ftc.health.symptoms import Symptoms
from ftc.settings import Settings


class Bench:
    def __init__(self, frame=HEAVY, holding=False, load=0.0):
        self.monitor = HealthMonitor(Settings(), frame)
        self.checkup, self.t, self.holding = Checkup(Settings(), self.monitor), 0.0, holding
        self.load, self.doubts = np.broadcast_to(load, len(frame)), np.zeros(len(frame))
        self.monitor.doubt_of = lambda motors: self.doubts[list(motors)].max()

    def run(self, seconds):
        """The probe at each step."""
        count = len(self.load)
        limits, forces = ((-40.0,) * count, (40.0,) * count), [np.zeros(count)]
        for _ in range(round(seconds / 0.04)):
            self.t += 0.04
            sent = tuple(self.load + forces[-1])
            forces.append(self.checkup.step(self.t, sent, limits, True, None, self.holding)[0])
        return np.array(forces[1:])

    def rest_for_long(self):
        while self.run(20).any():
            pass


@pytest.mark.parametrize("load", [(17.0, 7.0, -4.0, -12.0), (28.0, 28.0, -18.0, -18.0)])
def test_verticals_get_tones_and_no_preload(load):
    bench = Bench(load=(0.0,) * 4 + load)
    bench.doubts[5] = 0.5
    forces = bench.run(3)
    assert not forces[:, :4].any() and (forces[:, 4:].std(0) > 1).all()
    assert np.abs(forces.mean(0)).max() < 0.5


@pytest.mark.parametrize(
    ("frame", "holding", "suspects", "dead", "relieved"),
    [
        (HEAVY, True, [5], [], [5]),
        (HEAVY, False, [5], [], []),
        (HEAVY, True, [5, 6], [], []),
        (HEAVY, True, [5], [4], []),
        (STANDARD, True, [5], [], []),
    ],
    ids=["alone", "piloted", "one of two", "one already dead", "no spare"],
)
def test_a_suspect_is_relieved_only_if_the_rest_can_carry_it(
    frame, holding, suspects, dead, relieved
):
    bench, ones = Bench(frame, holding), (1.0,) * len(frame)
    bench.doubts[suspects] = 0.5
    bench.monitor.w_hat = tuple(float(i not in dead) for i in range(len(frame)))
    assert bench.run(1).any()
    assert [i for i, w in enumerate(bench.checkup.relieved(ones)) if not w] == relieved
    bench.doubts[:] = 0
    bench.run(1)
    assert bench.checkup.relieved(ones) == ones


def test_nor_is_it_if_they_would_run_out_of_thrust():
    bench = Bench(holding=True, load=(0.0,) * 4 + (28.0, 28.0, -18.0, -18.0))
    bench.doubts[5] = 0.5
    assert bench.run(1).any() and all(bench.checkup.relieved((1.0,) * 8))


@pytest.mark.parametrize("holding", [True, False])
def test_a_hold_at_full_thrust_makes_no_probe_of_the_verticals(holding):
    bench = Bench(holding=holding, load=(39.0, 39.0, -39.0, -39.0) + (0.0,) * 4)
    bench.doubts[5] = 0.5
    assert bench.run(1).any() != holding


def test_a_doubt_of_one_groups_supply_is_none_of_the_other_group():
    monitor = HealthMonitor(Settings(), HEAVY)
    monitor._judge_supply([[0.001, 1.0, 0.1], [0.4, 0.5, 0.2]])
    assert [monitor.doubt_of(group) for group in HEAVY.groups] == [0.001, 0.4]


def test_a_doubt_that_stays_is_probed_ever_less_and_a_new_one_at_once():
    bench = Bench()
    bench.doubts[0] = 0.01
    bench.rest_for_long()
    assert not bench.run(5).any()
    bench.doubts[1] = 0.3
    assert bench.run(0.5).any()


@pytest.mark.parametrize(("follows", "missed"), [(0.0, {1}), (0.8, set()), (1.0, set())])
def test_a_step_that_the_hull_does_not_follow_points_to_its_thruster(follows, missed):
    symptoms, step = Symptoms(HEAVY, HEAVY.groups[0]), np.array([4.0, 4, -4, -4, 0, 0, 0, 0])
    unexplained = HEAVY.matrix[:, 1] * (follows - 1) * step[1]
    symptoms.listen(unexplained, step, np.ones(8))
    assert symptoms.missed(step) == missed
