import math
from dataclasses import replace

import numpy as np
import pytest

from ftc.geometry import T, least_forces
from ftc.health.mce import Baseline, MceDiagnoser, Threshold, residual
from ftc.settings import PAPER, MceSettings

DT = 0.1
LOAD = (21.6, -1.7, -1.25)


class SteadyVehicle:
    """Its command is at once whatever makes the real thrust equal the load, as eq. 26 assumes."""

    def __init__(self):
        self.diagnoser, self.t, self.findings = MceDiagnoser(PAPER.mce, 0.1), 0.0, []
        self.w_hat = np.ones(4)
        self.run(60, (1, 1, 1, 1))

    def run(self, seconds, w, spike=False, load=LOAD, steady=True):
        for tick in range(round(seconds / DT)):
            self.t += DT
            gain = np.array(T) @ np.diag(w / np.maximum(self.w_hat, 1e-3)) @ np.linalg.pinv(T)
            forces = least_forces(np.linalg.solve(gain, load))
            diagnosis = self.diagnoser.step(self.t, DT, forces, spike and tick == 0, steady)
            self.w_hat = np.array(diagnosis.w_hat)
            self.findings += [(self.t, finding) for finding in diagnosis.findings]


def test_eq_27_with_the_papers_c1_counts_a_degree_as_a_metre():
    assert residual((3, 4, math.radians(12)), PAPER.mce.c1) == pytest.approx(13)


@pytest.mark.parametrize("w", [(0.7, 1, 1, 1), (1, 1, 0, 1), (1, 0.5, 1, 0.8)])
def test_algorithm_1_updates_w_hat_once_at_t2(w):
    vehicle = SteadyVehicle()
    vehicle.run(60, w, spike=True)
    assert vehicle.w_hat == pytest.approx(w, abs=1e-3)
    assert [f.thruster for _, f in vehicle.findings] == [i + 1 for i in range(4) if w[i] < 1]
    assert [t for t, _ in vehicle.findings] == pytest.approx(
        [85.1] * sum(x < 1 for x in w), abs=0.11
    )


def test_a_second_loss_multiplies_the_first():
    vehicle = SteadyVehicle()
    vehicle.run(60, (0.8, 1, 1, 1), spike=True)
    vehicle.run(60, (0.2, 1, 1, 1), spike=True)
    assert vehicle.w_hat == pytest.approx((0.2, 1, 1, 1), abs=1e-3)


def test_the_spike_of_reallocation_before_t3_is_ignored():
    vehicle = SteadyVehicle()
    vehicle.run(26, (0.8, 1, 1, 1), spike=True)
    vehicle.run(60, (0.8, 1, 1, 1), spike=True)
    assert len(vehicle.findings) == 1


def test_a_change_that_no_fault_explains_leaves_w_hat_alone():
    vehicle = SteadyVehicle()
    vehicle.run(60, (1, 1, 1, 1), spike=True, load=tuple(x / 2 for x in LOAD))
    assert [finding.kind for _, finding in vehicle.findings] == ["inconclusive"]
    assert (vehicle.w_hat == 1).all()


def test_moving_off_abandons_an_identification():
    vehicle = SteadyVehicle()
    vehicle.run(10, (0.5, 1, 1, 1), spike=True)
    vehicle.run(1, (0.5, 1, 1, 1), steady=False)
    vehicle.run(60, (0.5, 1, 1, 1))
    assert not vehicle.findings


def test_the_threshold_is_learnt_from_the_quiet_residual_and_not_from_a_spike():
    threshold = Threshold(MceSettings())
    assert not any(threshold.exceeded(0.05, DT, learn=True) for _ in range(300))
    assert threshold.value == pytest.approx(4 * 0.05)
    assert all(threshold.exceeded(5.0, DT, learn=True) for _ in range(20))
    assert threshold.value == pytest.approx(4 * 0.05)


def test_the_threshold_forgets_a_rough_start_and_rises_with_the_sea():
    threshold = Threshold(MceSettings())
    for size, seconds, expected in (0.5, 5, 2.0), (0.001, 8, 0.03), (0.1, 20, 0.4):
        for _ in range(round(seconds / DT)):
            threshold.exceeded(size, DT, learn=True)
        assert threshold.value == pytest.approx(expected)


def test_the_papers_threshold_is_fixed():
    threshold = Threshold(PAPER.mce)
    assert not threshold.exceeded(0.004, DT, learn=True)
    assert all(threshold.exceeded(0.006, DT, learn=True) for _ in range(1000))


@pytest.mark.parametrize(("memory_s", "left"), [(2.0, 1 / math.e), (0.0, 1.0)])
def test_the_baseline_forgets_a_standing_error(memory_s, left):
    baseline = Baseline(replace(PAPER.mce, baseline_s=memory_s))
    seen = [baseline.remove((1.0, 0.0, -2.0), DT) for _ in range(21)]
    assert seen[-1] == pytest.approx((left, 0, -2 * left))


def test_times_out_of_order_are_refused():
    with pytest.raises(ValueError, match="t1_s"):
        MceSettings(t1_s=30.0)
