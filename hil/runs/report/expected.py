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
USUAL_WORST = 2.0
"""The square of the worst axis's residual, in variances, when nothing knocks the vehicle."""
_STEPS = 5
"""In a cell."""


def _hann(cells: int) -> Array:
    window = np.hanning(cells + 2)[1:-1]
    return np.pad(window / window.sum(), (21 - cells) // 2)


BAND = _hann(3) - _hann(21)
"""It passes from about 0.5 to 2 Hz, with no delay."""
_AROUND = _hann(21)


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
    """Of the residual when nothing knocks the vehicle; infinite where nothing was measured."""

    def along(self, index: int, residual: Array) -> tuple[Array, Array]:
        """The force of one thruster that best explains a residual, N, and one over its variance.

        A fault's jolt lies along the thruster's line. A bump does not, and so counts for little.
        """
        effect = self.effect[:, index]
        weight = (effect**2 / self.variance).sum(1)
        force = (effect * residual / self.variance).sum(1) / (weight + 1e-12)
        rest = ((residual - force[:, None] * effect) ** 2 / self.variance).max(1)
        return force, weight / np.maximum(np.convolve(rest, _AROUND, "same") / USUAL_WORST, 1.0)


class Stretch:
    """Samples on an even grid. `usable` is False in and near a gap or an obstacle."""

    def __init__(self, frame: Frame, samples: Sequence[Sample]) -> None:
        self._matrix = frame.matrix
        self._thrust: Array | None = None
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

    def fit(self, beliefs: Sequence[Array]) -> tuple[Fit, Array]:
        """With the one of `beliefs` that fits best, which is returned too.

        Each is cells × thrusters: the share of its thrust that each gives.
        """
        if self._thrust is None:
            thrusts = map(self._lagged, LAGS_S)
            self._thrust = min(thrusts, key=lambda thrust: self._fit(thrust, beliefs[0])[0])
        fits = [(*self._fit(self._thrust, w), w) for w in beliefs]
        return min(fits, key=lambda fit: fit[0])[1:]

    def _fit(self, thrust: Array, w: Array) -> tuple[float, Fit]:
        """Least squares, in which a rough moment, such as a bump, counts for little."""
        usable = self.usable
        wrench = band(thrust * w) @ self._matrix.T
        sizes = np.sqrt((wrench[usable] ** 2).mean(0)) + 1e-6
        response, residual = np.zeros((6, 6)), np.zeros_like(self.measured)
        variance, misfit = np.full_like(residual, np.inf), 0.0
        for axis in self._axes:
            # Drag and the righting moment follow the integral of the thrust.
            drag = np.cumsum(wrench[:, axis])
            terms = np.column_stack([wrench / sizes, drag / (drag[usable].std() + 1e-6)])
            prior = np.diag(np.where(np.arange(7) == axis, 1e-3, COUPLING_CELLS))
            measured, weight = self.measured[:, axis], 1.0 * usable
            for _ in range(2):
                weighted = terms.T * weight / weight[usable].mean()
                scale = np.linalg.solve(weighted @ terms + prior, weighted @ measured)
                expected = terms @ scale
                squares = usable * (measured - expected) ** 2
                usual = np.median(squares[usable]) + 1e-6
                rough = np.convolve(squares + (THRUST_ERROR * expected) ** 2, _AROUND, "same")
                weight = usable / (usual + rough)
            response[axis], residual[:, axis] = scale[:6] / sizes, measured - expected
            calm = 2 * usual + THRUST_ERROR**2 * np.convolve(expected**2, _AROUND, "same")
            variance[usable, axis] = calm[usable]
            misfit -= np.log(weight[usable]).sum()
        return misfit, Fit(thrust, response @ self._matrix, residual, variance)

    def _lagged(self, lag_s: float) -> Array:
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
