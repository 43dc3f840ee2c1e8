"""Tell a steady decline from scatter: a falling line that does not rest on any one reading."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtr

WINDOWS = (6, 9, 14, 20, 30)
"""How many of the latest readings a line is fitted to. A fast decline shows in the short ones."""
CHANCE = 0.001
"""Scatter alone gives so steep a line this seldom."""
LEAST_LOSS = 0.07
"""Less is within what the battery, the payload and the water do to a healthy thruster."""
MOST_CARRIED = 0.6
LEAST_SIGMA, USUAL_SIGMA = 0.015, 0.04


class Point(NamedTuple):
    share: float
    sigma: float | None
    method: str
    """Each way of measuring has an offset of its own."""


class Decline(NamedTuple):
    readings: int
    """It covers this many of the latest."""
    start: float
    end: float
    """The fitted share at each end."""


def decline(points: Sequence[Point]) -> Decline | None:
    """The surest decline among the latest of these points, which are oldest first."""
    if len(points) < WINDOWS[0]:
        return None
    # Coming back from a high reading is no loss.
    usual = float(np.median([point.share for point in points[: len(points) // 2]]))
    fits = [_weigh(points[-count:]) for count in {min(count, len(points)) for count in WINDOWS}]
    found = [
        (chance, line)
        for chance, line in fits
        if chance < CHANCE and min(line.start, usual) - line.end >= LEAST_LOSS
    ]
    return min(found)[1] if found else None


def _weigh(points: Sequence[Point]) -> tuple[float, Decline]:
    """The chance that it is scatter, without whichever reading helps it most, and the line."""
    count = len(points)
    x, y = np.arange(count, dtype=float), np.array([point.share for point in points])
    sigma = np.hypot([USUAL_SIGMA if p.sigma is None else p.sigma for p in points], LEAST_SIGMA)
    methods = np.array([[p.method == m for p in points] for m in {p.method for p in points}])
    weights = np.vstack([np.ones(count), 1 - np.eye(count)]) / sigma**2
    dx, dy = (_centred(values, weights, methods) for values in (x, y))
    spread = (weights * dx**2).sum(1) + 1e-9
    slope = (weights * dx * dy).sum(1) / spread
    freedom = np.maximum((weights > 0).sum(1) - 1 - len(methods), 1)
    # The scatter as seen: a stated error is mostly a bias, which does not hide a trend.
    residual = np.sqrt(weights) * (dy - slope[:, None] * dx)
    scatter = np.maximum((residual**2).sum(1) / freedom, np.mean((LEAST_SIGMA / sigma) ** 2))
    # A dive starts from the model that the last one left, so errors carry over.
    carried = residual[0, 1:] @ residual[0, :-1] / (residual[0] @ residual[0] + 1e-9) + 1 / count
    carried = min(max(carried, 0.0), MOST_CARRIED)
    scatter *= (1 + carried) / (1 - carried)
    chance = stdtr(freedom, slope / np.sqrt(scatter / spread))
    middle = np.average(y - slope[0] * x, weights=weights[0])
    return float(chance.max()), Decline(count, float(middle), float(middle + slope[0] * x[-1]))


def _centred(
    values: NDArray[np.float64], weights: NDArray[np.float64], methods: NDArray[np.bool_]
) -> NDArray[np.float64]:
    """For each row of weights: the values, less the mean of their own method."""
    means = (weights * values) @ methods.T / (weights @ methods.T + 1e-9)
    centred: NDArray[np.float64] = values - means @ methods
    return centred
