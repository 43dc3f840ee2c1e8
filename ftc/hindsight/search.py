"""Find the sets of steps in the thrusters' shares that explain the evidence, and weigh them."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ftc.frame import Frame
from ftc.health.cells import Array, Indices
from ftc.health.decision import AGAIN, FAULTY_BELOW
from ftc.health.estimator import AT_THE_START, FAULTS_PER_S
from ftc.health.model import GAIN_ERROR
from ftc.hindsight.fit import Evidence

MOST_STEPS, BEAM = 8, 6
HOPELESS = 10.0
"""The search ends when one more step lowers the best log-odds by this much."""
TOGETHER = 0.03
"""The prior chance that a step takes a given other thruster with it."""
PLAIN = 3.0
"""The log-odds that a step must add to be told."""
SEEN_SIGMA = 0.12
STEP_SPREAD = 1.0
"""Of a first, normal prior on each step. That on the share after it then takes its place."""

SHARES = np.linspace(-1.4, 1.2, 105)
_NEVER = 1e-300
_FINEST = SHARES[1] - SHARES[0]


def _mixture(*parts: tuple[float, Array]) -> Array:
    mixed: Array = np.sum([chance * shape / shape.sum() for chance, shape in parts], 0) / _FINEST
    return mixed


def _near(share: float, spread: float) -> Array:
    return np.exp(-0.5 * ((SHARES - share) / spread) ** 2)


def _from_0_to(share: float) -> Array:
    return (np.abs(SHARES - share / 2) <= share / 2).astype(float)


FAULTY = _mixture((0.25, _near(0, 0.04)), (0.6, _from_0_to(0.9)), (0.15, _near(-1, 0.15)))
"""The prior density of a share after a step: dead, weak or reversed. It runs on past
`FAULTY_BELOW`, since a change of load can take that much from a healthy thruster."""
CHANGED = _mixture((0.7, FAULTY), (0.3, _near(1, 0.04)))
_IS_FAULT = ndtr((FAULTY_BELOW - SHARES) / GAIN_ERROR)
"""The model's error lasts as long as the load does, so no length of record sharpens this edge."""
_CLEARLY = _mixture((1.0, FAULTY * (SHARES < 0.65)))
"""The faults that "healthy" rules out."""
STARVED = _mixture((0.3, _near(0, 0.04)), (0.4, _from_0_to(0.6)), (0.3, _near(-1, 0.15)))
"""Of a group's supply."""


class Step(NamedTuple):
    epoch: int
    member: int
    """A thruster's index, or after those, the supply of each group."""
    vagueness: float = 0.0
    """The log-odds that the other epochs add, at which it may as well have begun."""


class Explanation(NamedTuple):
    odds: float
    """Their logarithm, against no step at all."""
    steps: tuple[Step, ...]
    """In order of time."""
    shares: Array
    """Steps × `SHARES`: the probability of each after that step."""

    def levels(self, member: int) -> list[tuple[Step, Array]]:
        pairs = zip(self.steps, self.shares, strict=True)
        return [pair for pair in pairs if pair[0].member == member]


class Search:
    def __init__(self, frame: Frame, evidence: Evidence, last: tuple[Step, ...] = ()) -> None:
        """It is sure to try the `last` steps found, which one at a time it might not reach."""
        count = self._count = len(frame)
        self._score, self._information, self._shared, _ = evidence
        self._own = self._information.diagonal(0, 1, 2) - (self._shared**2).sum(-1)
        self._chances = np.full(self._score.shape, FAULTS_PER_S * evidence.epoch_s)
        self._chances[0] = AT_THE_START
        # Until the vehicle's response has been seen, a weak supply is just a heavy vehicle.
        left = self._information.diagonal(0, 1, 2)[:, count:]
        self._chances[:, count:][left[0] - left < SEEN_SIGMA**-2] = _NEVER
        self.explanations = self._explanations(last)
        """The likeliest first, and one for each choice of members."""
        self.plainest = max(self.explanations, key=lambda one: one.odds - PLAIN * len(one.steps))
        """The likeliest, less any step that it hardly needs."""

    def chance(self, member: int, lasting: bool = False) -> float:
        """That it was faulty at some time, or at the end."""
        odds = np.exp([one.odds - self.explanations[0].odds for one in self.explanations])
        faulty = 0.0
        for one, weight in zip(self.explanations, odds.tolist(), strict=True):
            if weight > 1e-9 and (levels := one.levels(member)[-1 if lasting else 0 :]):
                faulty += weight * max(shares @ _IS_FAULT for _, shares in levels)
        return min(float(faulty / odds.sum()), 1.0)

    def clear(self, index: int, last: int) -> float:
        """From even odds: the probability that a thruster has no fault from the epoch `last` on."""
        score, information = (
            x[: last + 1, index, None] for x in self.one_more(self.plainest.steps)
        )
        fits = score * (SHARES - 1) - 0.5 * information * (SHARES - 1) ** 2
        ratios = np.exp(np.minimum(fits, 50.0)) @ _CLEARLY * _FINEST
        return float(1 / (1 + (ratios[0] + ratios.mean()) / 2))

    def _explanations(self, last: tuple[Step, ...]) -> list[Explanation]:
        found = level = [Explanation(0.0, (), np.zeros((0, len(SHARES))))]
        members = list(range(self._score.shape[1]))
        known = [last, *(tuple(step for step in last if step.member != m) for m in members)]
        for size in range(1, MOST_STEPS + 1):
            grown = [steps for one in level[:BEAM] for steps in self._grown(one.steps, members)]
            level = self._weighed(grown + [steps for steps in known if len(steps) == size])
            if size > 1:
                moved = [self._moved(one.steps) for one in level[: BEAM // 2]]
                level = self._weighed(moved + [one.steps for one in level])
            found = sorted(found + level, key=lambda one: -one.odds)
            hopeless = level[0].odds < found[0].odds - HOPELESS or len(found[0].steps) < size - 1
            if hopeless and size > len(last):
                break
        return found

    def shares(self, explanation: Explanation) -> Array:
        """Epochs × members."""
        levels = np.ones(self._score.shape)
        for step, share in zip(explanation.steps, explanation.shares @ SHARES, strict=True):
            levels[step.epoch :, step.member] = share
        return levels

    def one_more(self, steps: tuple[Step, ...]) -> tuple[Array, Array]:
        """Epochs × members: the score and the information of one more step, beside these."""
        if not steps:
            return self._score, self._own
        epochs, members = np.array([step[:2] for step in steps]).T
        later = np.maximum(np.arange(len(self._score))[:, None], epochs)
        cross = self._information[later, members].swapaxes(1, 2)
        cross = cross - self._shared @ self._shared[epochs, members].T
        moves = cross @ np.linalg.inv(cross[epochs, members] + np.eye(len(steps)) / STEP_SPREAD**2)
        information = np.maximum(self._own - (moves * cross).sum(-1), 0.0)
        return self._score - moves @ self._score[epochs, members], information

    def onsets(self, steps: tuple[Step, ...]) -> Array:
        """Epochs × members: the log-odds of one more step, roughly."""
        score, information = self.one_more(steps)
        mean, chances = np.full(score.shape, -0.8), self._chances.copy()
        for epoch, member, _ in steps:
            mean[:, member] = 0.0
            chances[epoch, : self._count] = np.maximum(chances[epoch, : self._count], TOGETHER)
        for epoch, member, _ in steps:
            chances[epoch, member] = _NEVER
        precision, prior = information + 0.5**-2, mean / 0.5**2
        fit = (score + prior) ** 2 / precision - mean * prior - np.log(precision * 0.5**2)
        odds: Array = 0.5 * fit + np.log(chances)
        return odds

    def _grown(self, steps: tuple[Step, ...], members: list[int]) -> list[tuple[Step, ...]]:
        odds = self.onsets(steps)
        best, vagueness = odds.argmax(0).tolist(), np.log(np.exp(odds - odds.max(0)).sum(0))
        return [tuple(sorted((*steps, Step(best[m], m, float(vagueness[m]))))) for m in members]

    def _moved(self, steps: tuple[Step, ...]) -> tuple[Step, ...]:
        """Each in turn goes to its best epoch, given the others."""
        for step in steps:
            rest = list(steps)
            rest.remove(step)
            (steps,) = self._grown(tuple(rest), [step.member])
        return steps

    def _weighed(self, sets: list[tuple[Step, ...]]) -> list[Explanation]:
        """They are all of one size."""
        table = np.array(sets)
        epochs, members = table[..., 0].astype(np.intp), table[..., 1].astype(np.intp)
        size, shared = table.shape[1], self._shared[epochs, members]
        later = np.maximum(epochs[..., None], epochs[:, None])
        information = self._information[later, members[..., None], members[:, None]]
        system = information - shared @ shared.swapaxes(1, 2) + np.eye(size) / STEP_SPREAD**2
        covariance, score = np.linalg.inv(system), self._score[epochs, members][..., None]
        sizes = covariance @ score
        odds = 0.5 * ((score * sizes).sum((1, 2)) - np.linalg.slogdet(system * STEP_SPREAD**2)[1])

        so_far = 1.0 * np.tril(members[..., None] == members[:, None])
        levels, turn = 1 + so_far @ sizes, so_far.sum(-1, keepdims=True)
        variance = ((so_far @ covariance) * so_far).sum(-1, keepdims=True) + _FINEST**2
        first = np.where(members[..., None] < self._count, FAULTY, STARVED)
        before = np.where(turn > 1, levels - sizes, 1.0)
        shares = _log_normal(levels, variance) - _log_normal(before, np.array(STEP_SPREAD**2))
        shares += np.log(np.where(turn > 1, CHANGED, first) * _FINEST + _NEVER)
        peak = shares.max(-1, keepdims=True)
        shares = np.exp(shares - peak)
        total = shares.sum(-1, keepdims=True)
        odds += (peak + np.log(total)).sum((1, 2)) + table[..., 2].sum(1)
        odds += self._prior(epochs, members, turn[..., 0] > 1)
        best: dict[tuple[int, ...], Explanation] = {}
        for k in np.argsort(-odds).tolist():
            key = tuple(sorted(members[k].tolist()))
            best.setdefault(key, Explanation(float(odds[k]), sets[k], shares[k] / total[k]))
        return list(best.values())

    def _prior(self, epochs: Indices, members: Indices, again: Array) -> Array:
        chances = self._chances[epochs, members] * np.where(again, AGAIN, 1.0)
        together = (np.diff(epochs, prepend=-1) == 0) & (members < self._count)
        prior: Array = np.log(np.where(together, TOGETHER, chances)).sum(1)
        return prior


def _log_normal(mean: Array, variance: Array) -> Array:
    """Over `SHARES`."""
    density: Array = -0.5 * ((SHARES - mean) ** 2 / variance + np.log(math.tau * variance))
    return density
