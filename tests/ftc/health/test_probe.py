"""The preload of a probe on the vertical thrusters."""

import numpy as np
import pytest

from ftc.frame import HEAVY
from ftc.health.probe import Probe

VERTICALS = HEAVY.part(HEAVY.groups[1])
LIMITS = ((-40.0,) * 4, (40.0,) * 4)


@pytest.mark.parametrize("load", [(17.0, 7.0, -4.0, -12.0), (3.0, 1.0, -3.0, -5.0)])
@pytest.mark.parametrize("suspect", range(4))
def test_it_takes_the_load_off_a_suspect_and_moves_nothing(load, suspect):
    probe = Probe(VERTICALS, 0.0, 4.0)
    for began in (0.0, 3.5):  # The second is in the next leg.
        probe.aim(began, np.ones(4), np.array(load), LIMITS, np.eye(4)[suspect])
        preload = np.mean([probe.force(began + t) for t in np.arange(0, 3, 0.02)][25:], axis=0)
        assert abs(load[suspect] + preload[suspect]) < 5
        assert np.abs(VERTICALS.matrix[3:] @ preload).max() < 0.1


@pytest.mark.parametrize("suspect", range(4))
def test_under_a_heavy_load_it_takes_no_thruster_to_its_limit(suspect):
    probe, load = Probe(VERTICALS, 0.0, 4.0), np.array((28.0, 28.0, -18.0, -18.0))
    probe.aim(0.0, np.ones(4), load, LIMITS, np.eye(4)[suspect])
    preload = np.mean([probe.force(t) for t in np.arange(0, 3, 0.02)][25:], axis=0)
    assert np.abs(load + preload).max() < 36
    assert np.abs(VERTICALS.matrix[3:] @ preload).max() < 0.1
