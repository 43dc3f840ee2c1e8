"""Allocation for any layout: sequential least squares, by the primal active-set method.

Each stage comes as near to its goal as the limits allow, and keeps what earlier stages won.
Every iterate is within the limits.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ftc.geometry import NEGLIGIBLE, Geometry
from ftc.signals import PerThruster

Array = NDArray[np.float64]

_YAW, _FORCE, _NORM = range(3)
_PASSES = 8
"""For each thruster, in one stage. It bounds the time, should ties make the method cycle."""


def nearest(
    geometry: Geometry,
    wanted: PerThruster,
    preload: float,
    low: Sequence[float],
    high: Sequence[float],
) -> PerThruster:
    """The forces from `low` to `high` that best stand in for the least-norm ones, `wanted`, N."""
    goal = np.add(wanted, np.multiply(preload, geometry.idle))
    force = np.minimum(np.maximum(goal, low), high)
    if (force != goal).any():
        for stage in _YAW, _FORCE, _NORM:
            force = _descend(geometry, stage, force, goal, low, high)
    return tuple(force.tolist())


def _descend(
    geometry: Geometry,
    stage: int,
    force: Array,
    goal: Array,
    low: Sequence[float],
    high: Sequence[float],
) -> Array:
    held: dict[int, float] = {}
    """The thrusters kept at a limit: 1 for the upper one, -1 for the lower, 0 if they are one."""
    for _ in range(_PASSES * len(force)):
        to_step, to_pull = _operators(geometry, stage, frozenset(held))
        step = to_step @ (goal - force)
        moves = enumerate(zip(force.tolist(), step.tolist(), strict=True))
        room = [(((high if s > 0 else low)[i] - f) / s, i) for i, (f, s) in moves if abs(s) > 1e-12]
        share, first = min(room, default=(1.0, 0))
        force = np.minimum(np.maximum(force + min(share, 1.0) * step, low), high)
        if share < 1:
            held[first] = np.sign(step[first]) if low[first] < high[first] else 0.0
            continue
        pull = to_pull @ (goal - force)
        outward, loosest = min(((side * pull[i], i) for i, side in held.items()), default=(0.0, 0))
        if outward > -NEGLIGIBLE:
            break
        del held[loosest]
    return force


@lru_cache(maxsize=2048)
def _operators(geometry: Geometry, stage: int, held: frozenset[int]) -> tuple[Array, Array]:
    """From what the forces lack to the best step, and to the multiplier of each held limit."""
    matrix, indices = geometry.matrix, sorted(held)
    each = np.eye(matrix.shape[1])
    cost, kept = ((matrix[2:], matrix[:0]), (matrix[:2], matrix[2:]), (each, matrix))[stage]
    constraints = np.vstack([each[indices], kept, np.zeros(len(each))])
    inverse = _inverse(constraints)
    free = each - inverse @ constraints
    to_step = _inverse(cost @ free) @ cost
    # A thruster that cannot move must not seem to, or its limit would be held twice over.
    to_step[free.diagonal() < NEGLIGIBLE] = 0.0
    to_pull = np.zeros_like(each)
    to_pull[indices] = inverse.T[: len(indices)] @ cost.T @ cost
    return to_step, to_pull


def _inverse(matrix: Array) -> Array:
    """The pseudo-inverse. numpy's cut-off is relative, and would invert a matrix of rounding."""
    left, sizes, right = np.linalg.svd(matrix, full_matrices=False)
    real = sizes > NEGLIGIBLE
    inverse: Array = right[real].T / sizes[real] @ left[:, real].T
    return inverse
