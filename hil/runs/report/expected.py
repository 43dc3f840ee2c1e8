"""The motion that the thrust should have given over a stretch of samples, beside what it gave.

A linear fit to the stretch itself, in a band above the sea's. It shows a verdict, and makes none.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.frame import Frame
from ftc.sample import Sample

Array = NDArray[np.float64]

CELL_S = 0.1
LONGEST_GAP_S = 0.25
LEAST_CELLS = 50
LAGS_S = (0.02, 0.06, 0.11, 0.18, 0.3)
COUPLING_CELLS = 20.0
"""That one axis's thrust does not move another counts as much as this many cells."""
THRUST_ERROR = 0.2
_STEPS = 5
"""In a cell."""


def _hann(cells: int) -> Array:
    window = np.hanning(cells + 2)[1:-1]
    return np.pad(window / window.sum(), (21 - cells) // 2)


BAND = _hann(3) - _hann(21)
"""It passes from about 0.5 to 2 Hz, with no delay."""


def band(values: Array) -> Array:
    """Along the first axis."""
    half = len(BAND) // 2
    padded = np.pad(values, [(half, half), (0, 0)], "edge")
    passed: Array = np.lib.stride_tricks.sliding_window_view(padded, len(BAND), axis=0) @ BAND
    return passed


class Fit(NamedTuple):
    thrust: Array
    """Cells × thrusters: what each gives if healthy, N. This alone is not filtered."""
    effect: Array
    """Axes × thrusters: the acceleration for one newton."""
    residual: Array
    """Cells × axes: measured less expected acceleration."""
    variance: Array
    """Of the residual; infinite where nothing was measured."""


class Stretch:
    """Samples on an even grid. `usable` is False in and near a gap or an obstacle."""

    def __init__(self, frame: Frame, samples: Sequence[Sample]) -> None:
        self._matrix = frame.matrix
        nothing = (np.nan,) * 3
        rows = np.array(
            [
                (x.t, *(x.acceleration or nothing), *x.gyro, *x.force)
                for x in samples
                if not x.obstacle and len(x.force) == len(frame)
            ]
        ).reshape(-1, 7 + len(frame))
        rows[~(np.abs(rows) < 1e9)] = np.nan
        rows = rows[~np.isnan(rows[:, [0, 4, 5, 6]]).any(1)]
        rows = rows[rows[:, 0] >= np.maximum.accumulate(rows[:, 0])]
        cells = int((rows[-1, 0] - rows[0, 0]) / CELL_S) if len(rows) else 0
        self.t = np.zeros(0)
        self.usable = np.zeros(0, bool)
        if not LEAST_CELLS <= cells <= 10 * len(rows):
            return
        t, linear = rows[:, 0], ~np.isnan(rows[:, 1:4]).any(1)
        has_linear = linear.mean() > 0.5
        edges = t[0] + CELL_S * np.arange(cells + 1)
        self.t = edges[:-1] + CELL_S / 2
        steps = t[0] + CELL_S / _STEPS * (np.arange(cells * _STEPS) + 0.5)
        values = np.nan_to_num(rows)
        turning = np.diff(_at(edges, t, values[:, 4:7]), axis=0) / CELL_S
        self.measured = band(np.hstack([_means(_at(steps, t, values[:, 1:4])), turning]))
        """Cells × the six axes, m/s² and rad/s²."""
        self._axes = [axis for axis in frame.axes if axis >= 3 or has_linear]
        self._force = _at(steps, t, values[:, 7:])
        sound = t[linear] if has_linear else t
        after = np.searchsorted(sound, self.t)
        waits = np.diff(sound, prepend=-np.inf, append=np.inf)
        holes = np.pad(waits[after] > LONGEST_GAP_S, len(BAND) // 2, constant_values=True)
        self.usable = np.convolve(holes, np.ones(len(BAND)), "valid") == 0

    def fit(self, w: Array) -> Fit:
        """`w`, cells × thrusters, is the share of its thrust that each is believed to give."""
        fits = [self._fit(w, lag_s) for lag_s in LAGS_S]
        return min(fits, key=lambda fit: fit[0])[1]

    def _fit(self, w: Array, lag_s: float) -> tuple[float, Fit]:
        thrust, usable = self._thrust(lag_s), self.usable
        wrench = band(thrust * w) @ self._matrix.T
        sizes = np.sqrt((wrench[usable] ** 2).mean(0)) + 1e-6
        response, residual = np.zeros((6, 6)), np.zeros_like(self.measured)
        variance, misfit = np.full_like(residual, np.inf), 0.0
        for axis in self._axes:
            # Drag and the righting moment follow the integral of the thrust.
            drag = np.cumsum(wrench[:, axis])
            terms = np.column_stack([wrench / sizes, drag / (drag[usable].std() + 1e-6)])
            prior = np.diag(np.where(np.arange(7) == axis, 1e-3, COUPLING_CELLS))
            known, measured = terms[usable], self.measured[:, axis]
            scale = np.linalg.solve(known.T @ known + prior, known.T @ measured[usable])
            response[axis], expected = scale[:6] / sizes, terms @ scale
            residual[:, axis] = measured - expected
            noise = (1.5 * np.median(np.abs(residual[usable, axis]))) ** 2 + 1e-6
            activity = np.convolve(expected**2, _hann(11), "same")
            variance[usable, axis] = noise + THRUST_ERROR**2 * activity[usable]
            misfit += np.log((residual[usable, axis] ** 2).mean() + 1e-9)
        return misfit, Fit(thrust, response @ self._matrix, residual, variance)

    def _thrust(self, lag_s: float) -> Array:
        """It is the rotor's speed that lags, and thrust goes with its square."""
        kernel = np.exp(-np.arange(0, 5 * lag_s, CELL_S / _STEPS) / lag_s)
        asked = np.sign(self._force) * np.sqrt(np.abs(self._force))
        padded = np.pad(asked, [(len(kernel) - 1, 0), (0, 0)], "edge")
        speed = np.column_stack([np.convolve(x, kernel / kernel.sum(), "valid") for x in padded.T])
        return _means(speed * np.abs(speed))


def _at(times: Array, t: Array, values: Array) -> Array:
    return np.column_stack([np.interp(times, t, column) for column in values.T])


def _means(steps: Array) -> Array:
    means: Array = steps.reshape(-1, _STEPS, steps.shape[1]).mean(1)
    return means
