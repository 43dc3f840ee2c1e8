"""What the test is told at one instant."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.sample import Sample
from ftc.signals import Vec3

Flags = NDArray[np.bool_]


class Reading(NamedTuple):
    sample: Sample
    """With its acceleration. Its `obstacle` is ignored: the test has its own."""
    attitude: Vec3
    """Roll, pitch and yaw, rad."""
    depth: float
    """m."""
    amps: float | None = None
    """The battery's current, if it has been measured anew since the last reading."""
