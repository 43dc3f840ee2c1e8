"""Allocation in closed form, for four thrusters at 45° in the BlueROV2's order.

Thrusters 1 and 4 are parallel, and so are 2 and 3. The difference within a pair pushes along its
diagonal, the difference between the pairs' means turns the vehicle, and the mean of all four does
nothing. It gives what `ftc.control.active_set` does, in a fraction of the time.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ftc.geometry import NEGLIGIBLE, PAPERS, Geometry
from ftc.signals import PerThruster
from ftc.vectors import clip


@lru_cache(maxsize=16)
def fits(geometry: Geometry) -> bool:
    """Whether it is the paper's layout, with an arm of any length."""
    ours, theirs = geometry.matrix, PAPERS.matrix
    scale = [[1.0], [1.0], [ours[2, 0] / theirs[2, 0]]]
    return ours.shape == theirs.shape and bool(np.abs(ours - theirs * scale).max() < NEGLIGIBLE)


def nearest(
    wanted: PerThruster, preload: float, low: Sequence[float], high: Sequence[float]
) -> PerThruster:
    """The forces from `low` to `high` that best stand in for the least-norm ones, `wanted`, N."""
    a = _Pair.of((wanted[0] - wanted[3]) / 2, low[0], high[0], low[3], high[3])
    b = _Pair.of((wanted[1] - wanted[2]) / 2, low[1], high[1], low[2], high[2])
    # The mean of pair b less that of pair a. From here on, `mean` is pair a's.
    turn = clip(wanted[1] + wanted[2], b.least - a.most, b.most - a.least)
    b_from, b_to = b.best_from - turn, b.best_to - turn
    if a.best_to < b_from:
        mean = clip((a.best_to + b_from + b.lack - a.lack) / 2, a.best_to, b_from)
    elif b_to < a.best_from:
        mean = clip((b_to + a.best_from + a.lack - b.lack) / 2, b_to, a.best_from)
    else:
        mean = clip(preload - turn / 2, max(a.best_from, b_from), min(a.best_to, b_to))
    mean = clip(mean, max(a.least, b.least - turn), min(a.most, b.most - turn))
    f1, f4 = _split(mean, a.push, low[0], high[0], low[3], high[3])
    f2, f3 = _split(mean + turn, b.push, low[1], high[1], low[2], high[2])
    return f1, f2, f3, f4


class _Pair(NamedTuple):
    """Two parallel thrusters, with forces `mean + push` and `mean - push`."""

    push: float
    """As near to the wanted push as the pair can come."""
    lack: float
    """How far that is from the wanted one."""
    best_from: float
    best_to: float
    """Between these means, it gives that push. Outside, it loses a newton for each newton."""
    least: float
    most: float
    """The range of its mean."""

    @staticmethod
    def of(wanted: float, low1: float, high1: float, low2: float, high2: float) -> "_Pair":
        push = clip(wanted, (low1 - high2) / 2, (high1 - low2) / 2)
        return _Pair(
            push,
            abs(wanted - push),
            max(low1 - push, low2 + push),
            min(high1 - push, high2 + push),
            (low1 + low2) / 2,
            (high1 + high2) / 2,
        )


def _split(
    mean: float, push: float, low1: float, high1: float, low2: float, high2: float
) -> tuple[float, float]:
    push = clip(push, max(low1 - mean, mean - high2), min(high1 - mean, mean - low2))
    return mean + push, mean - push
