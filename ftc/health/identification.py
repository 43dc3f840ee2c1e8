"""Algorithms 2 and 3: which one or two thrusters explain a change of the command (eq. 28)."""

import itertools
import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ftc.geometry import PAPERS, Geometry
from ftc.signals import PerThruster, Vec3
from ftc.vectors import add, dot

MOST_LOSS = 1.1
"""A dead thruster has δW = 1, and noise scatters its estimate to both sides of that."""
TINY = 1e-12


class Hypothesis(NamedTuple):
    rmse: float
    thrusters: tuple[int, ...]
    """Indices, from 0."""
    losses: tuple[float, ...]
    """δW for each: the share of its believed thrust that it has lost."""


def m_tau(forces: PerThruster, geometry: Geometry = PAPERS) -> tuple[Vec3, ...]:
    """The columns of M_τ = T·diag(F) (eq. 24), from the forces allocated, N."""
    columns = zip(forces, geometry.columns, strict=True)
    return tuple((f * x, f * y, f * n) for f, (x, y, n) in columns)


def single_fault(columns: Sequence[Vec3], b_tau: Vec3) -> Hypothesis | None:
    """Algorithm 2. None if no column points the way of `b_tau`."""
    return _best(
        _judge(columns, b_tau, (i,), (dot(column, b_tau) / dot(column, column),))
        for i, column in enumerate(columns)
        if dot(column, column) > TINY
    )


def double_fault(columns: Sequence[Vec3], b_tau: Vec3) -> Hypothesis | None:
    """Algorithm 3. None if no pair of columns spans `b_tau` with two real losses."""
    fits = []
    for (i, a), (j, b) in itertools.combinations(enumerate(columns), 2):
        aa, ab, bb, at, bt = dot(a, a), dot(a, b), dot(b, b), dot(a, b_tau), dot(b, b_tau)
        determinant = aa * bb - ab * ab
        if determinant > TINY:
            losses = (bb * at - ab * bt) / determinant, (aa * bt - ab * at) / determinant
            fits.append(_judge(columns, b_tau, (i, j), losses))
    return _best(fits)


def _judge(
    columns: Sequence[Vec3], b_tau: Vec3, thrusters: tuple[int, ...], losses: tuple[float, ...]
) -> Hypothesis:
    rest = b_tau
    for i, loss in zip(thrusters, losses, strict=True):
        rest = add(rest, columns[i], -loss)
    return Hypothesis(math.sqrt(dot(rest, rest) / 3), thrusters, losses)


def _best(fits: Iterable[Hypothesis]) -> Hypothesis | None:
    real = (fit for fit in fits if all(0 < loss <= MOST_LOSS for loss in fit.losses))
    return min(real, default=None)
