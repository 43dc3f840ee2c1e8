"""Thin any number of samples to a bounded number, keeping every extreme."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating[Any]]

MAX_BINS = 24_000
FIRST_WIDTH_S = 1 / 128


class Envelope:
    """The least and greatest value of each column in bins of time, which widen as needed.

    `t` (bins,) is when each bin's first sample came; `low` and `high` are (bins, columns), and NaN
    where a bin has no value. Empty bins are left out. Its memory is taken at the start.
    """

    def __init__(self, columns: int) -> None:
        self.width_s = FIRST_WIDTH_S
        self.t: Floats = np.empty(0)
        self._low = np.full((MAX_BINS, columns), np.nan, np.float32)
        self._high = self._low.copy()

    @property
    def low(self) -> Floats:
        return self._low[: len(self.t)]

    @property
    def high(self) -> Floats:
        return self._high[: len(self.t)]

    def add(self, t: Floats, values: Floats) -> None:
        """Take in samples that are in order of time, and not before the earlier ones."""
        filled = len(self.t)
        self.t = np.concatenate([self.t, t])
        while len(starts := self._starts()) > MAX_BINS:
            self.width_s *= 2
        self.t = self.t[starts]
        # Bins before the first one that takes in another sample stay as they are.
        same = min(int(np.count_nonzero(starts == np.arange(len(starts)))) - 1, filled)
        for side, extreme in ((self._low, np.fmin), (self._high, np.fmax)):
            for column, new in zip(side.T, values.T, strict=True):
                samples = np.concatenate([column[same:filled], new])
                column[same : len(starts)] = extreme.reduceat(samples, starts[same:] - same)

    def _starts(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.diff(self.t // self.width_s, prepend=-np.inf))
