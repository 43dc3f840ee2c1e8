"""Row by row, what the spectra are too coarse for: the instant at which a thrust changed.

A tug gives the same jolt as a loss of thrust. So a jolt dates a fault, and never names one.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ftc.health.cells import CELL_S, Array
from ftc.hindsight.fit import LEAST_NOISE, THRUST_ERROR, Fit
from ftc.hindsight.spectra import HOP
from ftc.hindsight.terms import Terms

SPAN = 3
"""A jolt is whole within this many rows."""
CORRELATION = 8.0
"""This many rows count as one."""
JOLT = 12.0
"""The log-likelihood ratio from which one is worth a word."""
PLAUSIBLE = 4.0
"""An onset is ruled out if its log-likelihood is this far under the best one's."""
UNSEEN = 0.2
"""The odds that a fault sets in with no jolt."""
VAGUE_S = 0.5

_AROUND = (np.abs(np.arange(-16, 17)) > SPAN).astype(np.float64)
_AROUND /= _AROUND.sum()


class Onset(NamedTuple):
    """When a fault began, in the record's time."""

    t: float
    earliest: float
    latest: float
    from_start: bool = False
    """It was there in the first second that could be used, and may be older."""


class _Rows(NamedTuple):
    t: Array
    w: Array
    steady: Array
    thrust: Array
    residual: Array
    """This and `thrust` are changes over `SPAN` rows."""
    noise: Array
    """The least variance of the residual."""


def date(fit: Fit, index: int, shares: tuple[float, float], start: float, end: float) -> Onset:
    """When, from `start` to `end`, a thruster went from one share to the other."""
    effect, parts = fit.model.effect(fit.x)[:, index], []
    for rows in _rows(fit, start, end):
        given = np.outer(rows.thrust[:, index], effect)
        before, after = (rows.residual + (rows.w[:, [index]] - w) * given for w in shares)
        variance = rows.noise + np.minimum(_around(before**2), _around(after**2))
        jolt = np.outer((shares[1] - shares[0]) * rows.steady[:, index], effect)
        fits = _gain(before, after, variance) / CORRELATION, _gain(after, after - jolt, variance)
        parts.append(np.column_stack([rows.t, *fits])[(start <= rows.t) & (rows.t <= end)])
    t, later, jolts = np.vstack(parts).T
    # A gap may lie between two rows, and hide the jolt.
    unseen = UNSEEN * np.maximum(np.diff(t, prepend=t[0]) / CELL_S, 1.0)
    odds = np.cumsum(later[::-1])[::-1] + np.logaddexp(jolts, np.log(unseen))
    plausible = np.flatnonzero(odds > odds.max() - PLAUSIBLE)
    best, earliest, latest = t[[odds.argmax(), max(plausible[0] - 1, 0), plausible[-1]]].tolist()
    return Onset(best, earliest - VAGUE_S, latest + VAGUE_S)


def last_jolts(fit: Fit) -> Array:
    """For each thruster, the last time at which it seemed to lose most of its thrust at once."""
    effect = fit.model.effect(fit.x)
    last = np.full(effect.shape[1], -math.inf)
    for rows in _rows(fit, -math.inf, math.inf):
        weight = 1 / (rows.noise + _around(rows.residual**2))
        score, information = (weight * rows.residual) @ effect, weight @ effect**2
        whole = (weight * rows.residual**2).sum(1, keepdims=True)
        explained = score**2 / (information + 1e-12)
        lost = -score * np.sign(rows.steady) / (information * np.abs(rows.steady) + 1e-12)
        found = (explained > np.maximum(2 * JOLT, 0.8 * whole)) & (np.abs(lost - 1) < 0.6)
        found &= explained == explained.max(1, keepdims=True)
        last = np.maximum(last, np.where(found, rows.t[:, None], -math.inf).max(0))
    return last


def _rows(fit: Fit, start: float, end: float) -> Iterator[_Rows]:
    model, kept = fit.model, slice(HOP // 2, -HOP // 2)
    for page in fit.shelf:
        terms = Terms.of(page)
        if terms.t[0] > end or terms.t[-1] < start:
            continue
        w = fit.w[np.maximum(np.searchsorted(fit.starts, terms.t, "right") - 1, 0)]
        thrust, effect = model.thrust(terms, fit.x), model.effect(fit.x)
        residual = terms.acceleration - (w * thrust) @ effect.T - model.reaction(terms, fit.x)
        thrust, residual = (_convolved(x, np.ones(SPAN)) for x in (thrust, residual))
        noise = LEAST_NOISE**2 + (2 * THRUST_ERROR * thrust) ** 2 @ effect.T**2
        noise[terms.has_linear == 0, :3] = math.inf
        yield _Rows(*(x[kept] for x in (terms.t, w, terms.steady, thrust, residual, noise)))


def _gain(old: Array, new: Array, variance: Array) -> Array:
    """The log-likelihood ratio for each row, with heavy tails."""
    costs = [4 * np.log1p((residual**2 / variance).sum(1) / 8) for residual in (old, new)]
    gain: Array = costs[0] - costs[1]
    return gain


def _around(squares: Array) -> Array:
    return _convolved(squares, _AROUND)


def _convolved(values: Array, kernel: Array) -> Array:
    padded = np.pad(values, [(len(kernel) // 2,) * 2, (0, 0)], "reflect")
    result: Array = np.lib.stride_tricks.sliding_window_view(padded, len(kernel), 0) @ kernel
    return result
