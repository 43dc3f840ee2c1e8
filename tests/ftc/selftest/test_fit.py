"""The self-test's fit, on readings made by hand."""

import math

import numpy as np

from ftc.frame import HORIZONTAL
from ftc.health.model import INERTIA
from ftc.sample import Sample
from ftc.selftest.fit import Fit
from ftc.selftest.reading import Reading
from ftc.selftest.routing import Routing


def test_a_thruster_that_is_run_alone_and_moves_nothing_is_found_stopped():
    routing = Routing((0, 1, 2, 3), np.ones(4), INERTIA, HORIZONTAL.matrix / INERTIA[:, None], 1.0)
    fit, rest = Fit(HORIZONTAL, routing), (0.0, 0.0, 0.0)
    forces = ((k / 50, (12 + 8 * math.sin(k / 5), 0.0, 0.0, 0.0)) for k in range(200))
    fit.take([Reading(Sample(t, force, rest, rest, None), rest, 5.0) for t, force in forces])
    assert fit.x[fit.model.w][0] < 0.2
