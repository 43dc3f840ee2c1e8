"""Weigh every explanation of the data by Bayes' rule: nothing, some thrusters, or the vehicle."""

import bisect
import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr, ndtr

from ftc.health.cells import Array, Indices
from ftc.health.estimator import Estimator, Jump

FAULTY_BELOW = 0.82
"""Healthy thrusters differ with their direction, their inflow and each other's wash."""
VERTICAL_BELOW = 0.75
"""No routine probe measures these, and their inflow changes as the hull tilts. So a healthy one
can seem to jump, and that is a fault only as far as it is sure to have ended under this."""
SUPPLY_BELOW = 0.6
"""A battery alone takes a fifth."""
CERTAIN = 0.999
OPEN = 0.1
"""A change of the hull alone is taken as fact once the chance of no change is under this."""
ALSO = 0.15
"""The prior chance that a fault takes one more thruster with it."""
AGAIN = 30.0
"""A faulty thruster is this many times as likely to change as a healthy one."""
MOST_AT_ONCE = 3
FAULT_MEAN, FAULT_SPREAD = 0.3, 0.55
REPAIRED_MEAN = 0.9
"""In place of `FAULT_MEAN` for a faulty thruster, which may well recover."""
REVERSALS, REVERSAL_SPREAD = 0.2, 0.2
"""The prior odds that a fault turns the thrust round, and how exactly."""
MISWIRED = 5.0
"""A fault from before the run is this many times as likely to be a reversal as a later one."""
ALL_REVERSED = 30.0
"""One mistake in the parameters reverses them all, so that is likelier again before the run."""
PAYLOAD_SPREAD = 0.4
CONTACTS = 100.0
"""A wall, the bottom, the tether's end or a load off centre is this many times as likely as a
fault. It can hide one thruster's force, but not while the others cancel that, as in a probe."""
HINT = 1.0
"""The log-likelihood ratio from which a jump is worth weighing."""
RECENT_S = 120.0
"""A thruster counts as judged while it has been measured since about this long ago."""
_ONSETS_WEIGHED = 4


class Verdict(NamedTuple):
    """Each array has the thrusters, and then the supply that each group shares."""

    faulty: Array
    """The probability of being under `FAULTY_BELOW`."""
    w: Array
    sigma: Array
    """The share of healthy thrust and its standard deviation, supposing a fault."""
    jump: Jump | None
    """The jump that fits best, if one fits better than none."""
    certain: Jump | None
    """The jump of just those that are sure to have changed."""


class Decision:
    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        model = estimator.model
        count, shares, jumps = model.supply, model.shares, model.jumps
        sizes = range(1, min(MOST_AT_ONCE, count - 1) + 1)
        sets = [group for size in sizes for group in itertools.combinations(range(count), size)]
        supplies = range(count, shares)
        sets += sorted({*((i,) for i in supplies), tuple(supplies)})
        others = [tuple(range(shares, model.response.stop)), *model.contacts]
        others += [tuple(range(shares, jumps))] * (len(supplies) > 1)
        self._reverses = np.repeat([False, True, False], [len(sets), len(sets), len(others)])
        few, sets = 2 * len(sets), [*sets, *sets, *others]
        self._contact = np.arange(len(sets)) > few
        self._members = np.array([[i in group for i in range(jumps)] for group in sets], float)
        spreads = [FAULT_SPREAD] * shares + [PAYLOAD_SPREAD] * (jumps - shares)
        self._spreads = np.array(spreads)
        self._scales = self._members * np.where(self._reverses[:, None], REVERSAL_SPREAD, spreads)
        self._shares = shares
        odds = MISWIRED * np.where(self._members[:, count:shares].any(1), ALL_REVERSED, 1.0)
        self._miswired = np.log(odds) * self._reverses
        self._vertical = np.isin(np.arange(shares), model.verticals)
        self._limits = np.array([FAULTY_BELOW] * count + [SUPPLY_BELOW] * len(supplies))
        self._limits[self._vertical] = VERTICAL_BELOW
        self._identity = np.eye(jumps)
        # Each explanation is solved over its own members only, padded with a scale of 0.
        order = np.argsort(-self._members, axis=1, kind="stable")
        self._batches = order[:few, :MOST_AT_ONCE], order[few:, : max(map(len, others))]
        self._causes = self._members[:, : shares + 1].copy()
        """Explanations × the columns of `Estimator.chances`."""
        self._causes[few:, shares] = 1.0

    def weigh(self) -> Verdict:
        estimator, shares = self._estimator, self._shares
        now, variance = estimator.x[:shares], estimator.covariance.diagonal()[:shares]
        sigma = np.sqrt(np.abs(variance) + 1e-8)
        unchanged = Verdict(ndtr((self._limits - now) / sigma), now, sigma, None, None)
        onsets = self._promising()
        if not len(onsets):
            return unchanged
        healthy = variance == 0
        usual = np.where(healthy, FAULT_MEAN, REPAIRED_MEAN)
        means = np.zeros_like(self._members)
        means[:, :shares] = np.where(self._reverses[:, None], -now, usual) - now
        means *= self._members
        few, payload = self._batches
        fits = self._fit(onsets, few, 0, means), self._fit(onsets, payload, len(few), means)
        evidence, moved, spread = (np.concatenate([fit[i] for fit in fits], 1) for i in range(3))
        w, sigmas = now + moved, np.sqrt(sigma**2 + np.abs(spread))
        below = log_ndtr((self._limits - w) / sigmas)
        evidence += (below * self._members[:, :shares] * healthy).sum(-1)
        odds = evidence + self._prior(onsets, healthy)
        k, h = np.unravel_index(odds.argmax(), odds.shape)
        top = max(odds[k, h], 0.0)
        chance, nothing = np.exp(odds - top), math.exp(-top)
        total = chance.sum() + nothing
        chance, nothing = chance / total, nothing / total

        jumped = np.where(healthy, self._members[:, :shares], 1.0)
        weights = chance[..., None] * jumped * np.exp(below * (self._vertical | ~healthy))
        faulty = weights.sum((0, 1)) + nothing * unchanged.faulty + 1e-300
        rest = nothing * unchanged.faulty
        best = ((weights * w).sum((0, 1)) + rest * now) / faulty
        scatter = (weights * (sigmas**2 + (w - best) ** 2)).sum((0, 1))
        scatter += rest * (sigma**2 + (now - best) ** 2)

        def jump(k: int, h: int) -> Jump:
            batch, row = divmod(h, len(few))
            members, fit = self._batches[batch][row], fits[batch]
            size, covariance = np.zeros(len(self._identity)), 0 * self._identity
            size[members], covariance[members[:, None], members] = fit[3][k, row], fit[4][k, row]
            return Jump(int(onsets[k]), size, covariance)

        sure = chance.sum(0) @ self._members > CERTAIN
        match = (self._members == sure).all(1)
        best_match = divmod(int(np.where(match, odds, -np.inf).argmax()), len(match))
        certain = jump(*best_match) if match.any() else None
        likeliest = jump(int(k), int(h)) if evidence[k, h] > HINT else None
        # Explanations exclude each other, so a harmless one that stayed open would hide a fault.
        if nothing < OPEN and chance.sum(0) @ self._members[:, :shares].any(1) < 1 - CERTAIN:
            certain = likeliest
        return Verdict(faulty, best, np.sqrt(scatter / faulty), likeliest, certain)

    def clear(self) -> Array:
        """For each thruster, from even odds: the probability that it was healthy a while ago."""
        estimator, count = self._estimator, self._estimator.model.supply
        old = max(bisect.bisect(estimator.onsets, estimator.t - RECENT_S), 1)
        known = estimator.information[:old].diagonal(0, 1, 2)[:, :count]
        score, mean = estimator.score[:old, :count], FAULT_MEAN - 1
        variance = 1 / (known + FAULT_SPREAD**-2)
        size = variance * (score + mean / FAULT_SPREAD**2)
        fit = size**2 / variance - (mean / FAULT_SPREAD) ** 2 + np.log(variance / FAULT_SPREAD**2)
        odds = 0.5 * fit + log_ndtr((FAULTY_BELOW - 1 - size) / np.sqrt(variance))
        clear: Array = expit(-odds.max(0))
        return clear

    def _promising(self) -> Indices:
        """The onsets at which a jump of any kind fits best, if it fits at all."""
        estimator, spreads = self._estimator, self._spreads
        score = estimator.score * spreads
        system = self._identity + estimator.information * spreads * spreads[:, None]
        fit = 0.5 * (score * np.linalg.solve(system, score[..., None])[..., 0]).sum(-1)
        best = np.argsort(-fit)[:_ONSETS_WEIGHED]
        promising: Indices = best[fit[best] > 2 * HINT]
        return promising

    def _fit(
        self, onsets: Indices, members: Indices, first: int, means: Array
    ) -> tuple[Array, ...]:
        """For each onset, and each explanation from `first` on, whose unknowns are `members`.

        Gives the log-likelihood ratio, the change of each share and its variance, and the jump's
        mean and covariance over those unknowns.
        """
        estimator = self._estimator
        rows = first + np.arange(len(members))[:, None]
        means, scales = means[rows, members], self._scales[rows, members]
        information = estimator.information[onsets][:, members[:, :, None], members[:, None, :]]
        score = estimator.score[onsets][:, members]
        scales = scales[:, :, None] * scales[:, None, :]
        system = np.eye(members.shape[1]) + information * scales
        covariance = np.linalg.inv(system) * scales
        pull = score - (information @ means[..., None])[..., 0]
        step = (covariance @ pull[..., None])[..., 0]
        fit, size = ((score + pull) * means + pull * step).sum(-1), means + step
        moves = estimator.share_errors(onsets).swapaxes(1, 2)[:, members]
        return (
            0.5 * (fit - np.linalg.slogdet(system)[1]),
            (size[:, :, None] @ moves)[:, :, 0],
            ((covariance @ moves) * moves).sum(2),
            size,
            covariance,
        )

    def _prior(self, onsets: Indices, healthy: Array) -> Array:
        chances = self._estimator.chances[onsets]
        chances = chances * np.append(np.where(healthy, 1.0, AGAIN), 1.0)
        members = self._causes
        prior: Array = np.log(chances @ members.T) + math.log(ALSO) * (members.sum(1) - 1)
        prior[:, self._reverses] += math.log(REVERSALS)
        prior[np.take(self._estimator.onsets, onsets) == 0] += self._miswired
        prior[:, self._contact] += math.log(CONTACTS)
        return prior
