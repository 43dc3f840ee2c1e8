"""What allocation does with a thruster before the verdict on it is sure."""

import numpy as np
import pytest

from ftc.health.belief import Belief
from ftc.health.monitor import HealthMonitor
from ftc.settings import Settings


def test_a_suspended_thruster_is_turned_round_once_it_is_found_reversed():
    belief = Belief(1, 0.1)
    belief.suspect(0.0, 0.0, stop=True)
    for t, faulty, w, used in ((0.1, 0.01, 1.0, 0.0), (0.5, 0.98, -0.9, -1.0)):
        belief.review(t, faulty, 1.0)
        belief.update(t, faulty, w, 0.3, 0.0)
        assert belief.w == used


def test_a_second_jolt_moves_the_suspension_and_does_not_add_one():
    monitor = HealthMonitor(Settings())
    monitor.probes_until = 1.0
    for index in (1, 2):
        monitor._symptoms[0].jolt = lambda index=index: -np.eye(4)[index]
        monitor._act_on_jolt()
        monitor._conclude(monitor._decision.weigh())
        assert monitor.w_hat == tuple(1 - np.eye(4)[index])


@pytest.mark.parametrize(("faulty", "stopped"), [(0.97, False), (0.9999, True)])
def test_only_a_sure_reversal_counts_toward_stopping_a_thruster_for_good(faulty, stopped):
    belief = Belief(1, 0.1)
    belief.update(1.0, faulty, -0.9, 0.3, 0.0)
    assert belief.w == -1
    belief.update(2.0, 0.01, 1.0, 0.1, 0.0)
    assert belief.w == (0 if stopped else 1)


@pytest.mark.parametrize(("w", "used"), [(-0.9, -1), (-0.6, 1), (0.3, 1)])
def test_a_thruster_is_turned_round_as_soon_as_its_sign_is_known(w, used):
    belief = Belief(1, 0.1)
    belief.update(1.0, 0.98, w, 0.5, 0.0)
    assert belief.w == used
