"""Whether the hull answers its thrusters at all.

One that is held, or has no power, shows nothing of any one thruster. Fitted, its cells would teach
the filter an endless inertia, and that would hide a fault once it moved again.
"""

import math

import numpy as np

from ftc.health.cells import Array

SHARES = np.array([0.0, 1.0, 0.5])[:, None]
SPREADS = np.array([0.03, 0.2, 1.0])[:, None]
"""Of each thrust, what the hull feels: if it is still, if all is well, and with any faults."""
INERTIA_ERROR = 0.4
FAULTY = 0.1
"""The prior chance of faults, in a hull that is free."""
SWITCH = 8.0
"""The log-odds against a change between still and free, from one cell to the next."""
FADE = 0.5
"""With no evidence, the log-odds of stillness fall by this in each cell."""
MOST, LASTING = 2.0, 24.0
"""Stillness lasts once its log-likelihood ratio passes the second, at up to the first a cell."""


class Stillness:
    def __init__(self) -> None:
        self._odds = self._evidence = 0.0
        self.still = False
        """The last cell is not to be learnt from."""
        self.lasting = False
        """It stays set until the hull answers again."""

    @property
    def likely(self) -> bool:
        """It has been still for more than a moment, and a probe would settle it."""
        return self._evidence > LASTING / 4 and not self.lasting

    def update(
        self, acceleration: Array, expected: Array, asked: Array, noise: Array, weight: float
    ) -> None:
        """`expected` is the acceleration of a free hull, and `asked`, axes × thrusters, is each
        one's part in it. `noise` is its variance. The cell counts for `weight`, up to 1."""
        mean = SHARES * expected
        variance = 2 * noise + SPREADS**2 * (asked**2).sum(1) + (INERTIA_ERROR * mean) ** 2
        misfit = (acceleration - mean) ** 2 / variance + np.log(variance)
        still, sound, faulty = (-0.5 * misfit.sum(1)).tolist()
        ratio = still - float(np.logaddexp(sound + math.log1p(-FAULTY), faulty + math.log(FAULTY)))
        ratio *= weight if ratio > 0 else 1.0
        self._odds = min(max(self._odds - FADE, -SWITCH), SWITCH) + ratio
        self.still = self._odds > 0
        step = min(max(ratio, -MOST), MOST * self.still)
        self._evidence = min(max(self._evidence + step, 0.0), LASTING)
        self.lasting = self._evidence == LASTING or (self.lasting and self._evidence > LASTING / 2)
