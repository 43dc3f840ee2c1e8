"""Fit the model to a whole record, and gather what each part of it says of each thruster.

The noise is learnt too, for each axis in each band of each window. So calm water lets slow, gentle
thrust count, while waves, a tug or a bump silence only the bands and the seconds that they fill.
"""

from typing import NamedTuple

import numpy as np

from ftc.health.cells import CELL_S, Array
from ftc.hindsight.model import Model
from ftc.hindsight.spectra import BANDS, HOP, KEPT, Shelf, spectra, windows
from ftc.hindsight.terms import Terms

MOST_EPOCHS = 256
"""A change is sought between epochs. Each is one window, or several in a long record."""
LEAST_NOISE = np.array([0.002, 0.002, 0.002, 0.004, 0.004, 0.004])
"""In one cell, on each axis, m/s² and rad/s²."""
USUAL_WEIGHT = 3.0
"""A band's usual noise counts as much as this many of a window's own residuals."""
THRUST_ERROR = 0.1
"""The share of the thrust in a band that the model gets wrong at random."""
WASH, SAG, SMALL = 0.15, 0.25, 0.7
"""How far these stray in one window: a thruster's gain, an axis's response, a small thrust."""
STRAY_WEIGHT, LEAST_STRAY = 10.0, 0.08
"""The first two are learnt, and these guesses count as this many windows."""
SURE_N = 2.0
"""Under this force, a propeller may not turn at all, and its gain strays far more."""
CORRELATION = 1.5
"""This many residuals count as one."""

_SIZES = np.diff(BANDS)[:, None]
_CHANGE = 2 * np.sin(np.pi / (4 * HOP) * (BANDS[:-1] + BANDS[1:]))[:, None]
"""What taking the change from row to row does to each band."""


class Evidence(NamedTuple):
    """A Gaussian likelihood of steps in the shares, with the model's unknowns integrated out.

    Each array is for steps that begin with an epoch and last to the end.
    """

    score: Array
    """Epochs × members, at no steps."""
    information: Array
    """Epochs × members × members, were the model known."""
    shared: Array
    """Epochs × members × unknowns: the root of the information that the model takes."""
    epoch_s: float


class Fit:
    def __init__(self, model: Model, shelf: Shelf) -> None:
        self.model, self.shelf = model, shelf
        self.x = model.mean.copy()
        hops, self.end = [], 0.0
        for t in (Terms.of(page).t for page in shelf):
            hops.append(t[HOP // 2 : -HOP : HOP].copy())
            self.end = float(t[-1])
        starts = np.concatenate([[], *hops])
        self._per_epoch = -(-len(starts) // MOST_EPOCHS) or 1
        self.starts: Array = starts[:: self._per_epoch]
        """The time at which each epoch begins."""
        self.shares = np.ones((len(self.starts), sum(model.groups.shape)))
        """Epochs × members, which are the thrusters and then each group's supply."""
        self.strays = np.array([WASH, SAG])
        self.usual = (3 * LEAST_NOISE * _CHANGE) ** 2
        """Bands × axes: the variance in a calm window."""
        self.root = np.zeros((len(self.x),) * 2)
        """Of the covariance of `x`, given `w`."""
        self.scores = 0 * self.shares
        """What each epoch alone says of each share: the log-likelihood's slope."""
        self._cross = np.zeros((*self.shares.shape, len(self.x)))
        self._pull = 0 * self.x

    @property
    def w(self) -> Array:
        """Epochs × thrusters: each one's share, times that of its supply."""
        own, supplies = np.split(self.shares, [self.model.groups.shape[1]], 1)
        w: Array = own * (supplies @ self.model.groups)
        return w

    def weigh(self, without: range = range(0), learn: bool = True) -> Evidence:
        """One pass over the record, linearised at `x` and `w`, and without these epochs."""
        w, groups, strayed = self.w, self.model.groups, np.zeros((2, 2))
        count, size = w.shape[1], len(self.x)
        by_w = np.zeros((len(w), count, count + size + 1))
        total, calm, first = np.zeros((size, size + 1)), np.zeros((2, *self.usual.shape)), 0
        for page in self.shelf:
            epochs = (first + np.arange(len(page) // HOP - 1)) // self._per_epoch
            moments = self._without_strays(page, self._moments(page, w[epochs], calm), strayed)
            moments[(without.start <= epochs) & (epochs < without.stop)] = 0
            np.add.at(by_w, epochs, moments[:, :count])
            total += moments[:, count:-1, count:].sum(0)
            first += len(epochs)
        if learn:
            self.usual = np.maximum(calm[0] / (calm[1] + 1e-9), (LEAST_NOISE * _CHANGE) ** 2)
            squares = strayed[0] + STRAY_WEIGHT * np.square([WASH, SAG])
            self.strays = np.maximum(np.sqrt(squares / (strayed[1] + STRAY_WEIGHT)), LEAST_STRAY)

        own, supplies = np.split(self.shares, [count], 1)
        chain = np.hstack([(supplies @ groups)[:, None] * np.eye(count), own[:, None] * groups])
        by_w = chain @ by_w
        precision, lost = self.model.precision, 1 - self.shares[..., None]
        self.root = np.linalg.inv(np.linalg.cholesky(precision + total[:, :-1])).T
        information, self._cross = by_w[..., :count] @ chain.swapaxes(1, 2), by_w[..., count:-1]
        self.scores = by_w[..., -1]
        self._pull = total[:, -1] + precision @ (self.model.mean - self.x)
        pull = self._pull - (self._cross * lost).sum((0, 1))
        shared = _onwards(self._cross) @ self.root
        score = _onwards(by_w[..., -1] - (information @ lost)[..., 0])
        score -= shared @ (pull @ self.root)
        return Evidence(score, _onwards(information), shared, self._per_epoch * HOP * CELL_S)

    def move(self, shares: Array) -> float:
        """Take these, and the `x` that goes with them. Gives the largest change."""
        pull = self._pull - (self._cross * (shares - self.shares)[..., None]).sum((0, 1))
        step = self.root @ (pull @ self.root)
        response = float(np.abs(step[self.model.response]).max())
        self.x = self.x + step
        moved, self.shares = float(np.abs(shares - self.shares).mean(0).max()), shares
        return max(moved, response)

    def _moments(self, page: Array, w: Array, calm: Array) -> Array:
        """For each window: the weighted products of the derivatives and the residual.

        `calm` gathers the next `usual`.
        """
        count, terms = w.shape[1], Terms.of(spectra(page))
        residual, jacobian = self.model.linearised(terms, self.x, np.repeat(w, KEPT, 0))
        measured = np.ones((len(w), 1, 6))
        measured[:, 0, :3] = windows(Terms.of(page).has_linear).min(1, keepdims=True)
        squares = _in_bands(residual**2)
        thrust = _in_bands((jacobian[..., :count] ** 2).sum(-1)) / _SIZES
        scale = self.usual + THRUST_ERROR**2 * thrust
        weight = measured * (USUAL_WEIGHT + _SIZES) / (USUAL_WEIGHT * scale + squares)
        # A window says as much of the usual noise as that is of all that was expected in it.
        share = self.usual / scale
        calm[0] += (share * self.usual * weight * squares).sum(0)
        calm[1] += (share * measured * _SIZES).sum(0)
        root = np.repeat(np.sqrt(weight / CORRELATION), _SIZES[:, 0], 1).reshape(-1, 6, 1)
        rows = np.concatenate([jacobian, residual[..., None]], -1)
        rows = (rows * root).reshape(len(w), KEPT * 6, -1)
        moments: Array = rows.swapaxes(1, 2) @ rows
        return moments

    def _without_strays(self, page: Array, moments: Array, strayed: Array) -> Array:
        """Integrate out what strays within a window. `strayed` gathers the next `strays`."""
        model, count = self.model, self.model.groups.shape[1]
        local = [*range(count), *(count + k for k in model.response + model.small)]
        wash, sag = self.strays.tolist()
        force = windows(Terms.of(page).steady ** 2).mean(1)
        spread = np.full((len(moments), len(local)), SMALL)
        spread[:, :count] = wash * (1 + SURE_N**2 / (force + 0.1))
        spread[:, count : count + 6] = sag * np.abs(self.x[model.response])
        cross = moments[:, local] * spread[..., None]
        covariance = np.linalg.inv(cross[..., local] * spread[:, None] + np.eye(len(local)))
        own = covariance @ cross
        seen = np.array([own[..., -1] ** 2, 1 - covariance.diagonal(0, 1, 2)]).sum(1)
        strayed += np.add.reduceat(seen, [0, count, count + 6], 1)[:, :2] * [self.strays**2, (1, 1)]
        without: Array = moments - cross.swapaxes(1, 2) @ own
        return without


def _in_bands(values: Array) -> Array:
    """Windows × bands × axes: sums."""
    sums: Array = np.add.reduceat(values.reshape(-1, KEPT, 6), BANDS[:-1] - BANDS[0], 1)
    return sums


def _onwards(values: Array) -> Array:
    return np.cumsum(values[::-1], 0)[::-1]
