"""Keep the vehicle in its place while it is tested, with no position and nobody else steering.

Thrusters are stronger one way, so equal pulses would walk it off. The impulse that they have
given so far is worked out from the fit as it improves, and paid back. Depth and attitude are
measured, and are held softly unless the autopilot holds them.
"""

import math

import numpy as np

from ftc.health.cells import Array
from ftc.selftest.reading import Reading
from ftc.signals import wrap

REPAY_S = 1.0
DEPTH_RAD_S, ATTITUDE_RAD_S, DAMPING = 1.0, 1.4, 0.7
"""Slow enough for thrusters that answer 0.3 s late."""
CLIMB_S = 0.25
MOST_N = 4.0
_WEIGHTS = np.array([1.0, 1.0, 1.0, 0.2, 0.2, 0.2])
"""Lengths in m, which make an angular acceleration comparable."""
_THRIFT = 0.008
"""An effect under this, m/s² for a newton, is not worth the force."""


class Trim:
    def __init__(self, stabilised: bool) -> None:
        self._stabilised = stabilised
        self._first: Reading | None = None
        self._last: Reading | None = None
        self._climb = 0.0
        self._wanted = np.zeros(6)
        """The acceleration that would hold depth and attitude."""

    def observe(self, reading: Reading) -> None:
        first, last = self._first or reading, self._last or reading
        self._first, self._last = first, reading
        if self._stabilised:
            return
        if math.isfinite(deeper := reading.depth - first.depth) and math.isfinite(last.depth):
            dt = reading.sample.t - last.sample.t
            self._climb += (last.depth - reading.depth - self._climb * dt) / max(CLIMB_S, dt)
            self._wanted[2] = DEPTH_RAD_S * (2 * DAMPING * self._climb - DEPTH_RAD_S * deeper)
        self._wanted[3:] = [
            -ATTITUDE_RAD_S * (2 * DAMPING * rate + ATTITUDE_RAD_S * wrap(now - then))
            for rate, now, then in zip(
                reading.sample.gyro, reading.attitude, first.attitude, strict=True
            )
        ]

    def depth_force(self, effect: Array) -> Array:
        """For while only the verticals' `effect` is known, and that roughly."""
        return _least_force(effect, self._wanted * (np.arange(6) == 2))

    def force(self, effect: Array, owed: Array) -> Array:
        """`effect` is the acceleration for a newton, and `owed` the speed given so far, m/s."""
        return _least_force(effect, np.concatenate([-owed[:2] / REPAY_S, self._wanted[2:]]))


def _least_force(effect: Array, wanted: Array) -> Array:
    effect, wanted = _WEIGHTS[:, None] * effect, _WEIGHTS * wanted
    force: Array = effect.T @ np.linalg.solve(effect @ effect.T + _THRIFT**2 * np.eye(6), wanted)
    return force / max(1.0, float(np.abs(force).max()) / MOST_N)
