"""Judge each thruster from a whole record.

The vehicle and the steps in the thrusters' shares are fitted in turn, each to all of the record.
So the vehicle is as well known in the first second as in the last.
"""

import copy
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ftc.frame import Frame
from ftc.health.belief import DISABLED, NAME
from ftc.health.cells import CELL_S, Array
from ftc.health.decision import FAULTY_BELOW
from ftc.hindsight.fit import Fit
from ftc.hindsight.jolts import PLAUSIBLE, Onset, date, last_jolts
from ftc.hindsight.model import Model
from ftc.hindsight.search import SHARES, Explanation, Search, Step
from ftc.hindsight.spectra import HOP, Shelf, pages
from ftc.hindsight.terms import Rotors, tables
from ftc.sample import Sample
from ftc.settings import Settings
from ftc.signals import Finding

Record = Callable[[], Iterable[Sample]]
"""All the samples, in order. It is asked more than once."""

ROUNDS = (3, 6)
"""The most turns of the fit before the rotors' lag is known, and after."""
SETTLED = 0.04
JUDGED = 0.9
"""A healthy thruster with less confidence than this has not been judged."""
TESTED_SIGMA = 0.25
"""A thruster counts as tested up to the time after which a change of this size would show."""
ROUGH_SIGMA = 0.15
"""Nothing is allocated by a log's verdict, so the share need be known only this well."""
EPISODE_S, CONFIRMED = 15.0, 0.99
"""A snag, weed or a bump can mimic a fault for a while. So a fault must stay this likely without
the stretch of this length that speaks most for it."""
MOST_STRAIN = 15.0
"""One healthy thruster in 200 has more of `Model.strain`."""
SHOWN = 15.0
"""A fault has shown once the record since its onset gives it these log-odds."""
NO_ANSWER = 0.12
"""Of the usual response. Heavily loaded vehicles have a third."""


class Fault(NamedTuple):
    finding: Finding
    onset: Onset
    named_at: float
    """When the record had shown enough."""
    recovered_at: float | None


class Judgement(NamedTuple):
    """One thruster at the end of the record."""

    w: float = 1.0
    """Exactly 1 unless it has a fault."""
    confidence: float = 0.0
    """0 if it was not judged."""
    share: float | None = None
    sigma: float | None = None
    """Its thrust against the others', as measured, and how well."""
    tested_until: float | None = None
    doubt: str = ""
    """Why it was not judged, unless that is only for want of varying thrust."""


class Review(NamedTuple):
    thrusters: list[Judgement]
    faults: list[Fault]
    remarks: list[tuple[float, Finding]]
    """The findings that are about no one thruster."""


def review(
    settings: Settings,
    frame: Frame,
    record: Record,
    span: tuple[float, float],
    shelf: Shelf,
    progress: Callable[[float], None] = lambda _: None,
) -> Review:
    """`span` is the record's first time and its last. `shelf` is working space."""
    unplugged: list[Fault] = []
    fitted = _fitted(frame, lambda: _noting_outputs(record(), unplugged), span, shelf, progress)
    thrusters, faults, remarks = [Judgement()] * len(frame), [], []
    if fitted:
        judge = _Judge(frame, *fitted, settings.thrusters.dead_below)
        for g, group in enumerate(frame.groups):
            if remark := judge.trouble(g):
                remarks.append(remark)
            for i in group:
                if remark:
                    thrusters[i] = Judgement(doubt=remark[1].detail)
                else:
                    thrusters[i], found = judge.thruster(i)
                    faults += found
    for fault in unplugged:
        if fault.recovered_at is None:
            thrusters[(fault.finding.thruster or 0) - 1] = Judgement(0.0, NAME, 0.0)
    return Review(thrusters, sorted(faults + unplugged, key=lambda f: f.named_at), remarks)


def _noting_outputs(samples: Iterable[Sample], faults: list[Fault]) -> Iterator[Sample]:
    """The parameters say that a motor has no output, and the motion need not."""
    faults.clear()
    lasting: dict[int, int] = {}
    for sample in samples:
        if lasting or math.isnan(sum(sample.force)):
            t = sample.t
            for i, force in enumerate(sample.force):
                if math.isnan(force) and i not in lasting:
                    lasting[i] = len(faults)
                    finding = Finding("fault", i + 1, 0.0, NAME, DISABLED)
                    faults.append(Fault(finding, Onset(t, t, t), t, None))
                elif not math.isnan(force) and i in lasting:
                    k = lasting.pop(i)
                    faults[k] = faults[k]._replace(recovered_at=t)
        yield sample


def _fitted(
    frame: Frame,
    record: Record,
    span: tuple[float, float],
    shelf: Shelf,
    progress: Callable[[float], None],
) -> tuple[Fit, tuple[Step, ...]] | None:
    model, rotors, fit = Model(frame), Rotors(), None
    steps: tuple[Step, ...] = ()
    for half, rounds in enumerate(ROUNDS):
        if fit:
            rotors, fit.x = model.retuned(rotors, fit.x)
        shelf.clear()
        for page in pages(tables(frame, record(), rotors)):
            shelf.append(page)
            progress(0.45 * half + 0.25 * (page[-1, 0] - span[0]) / max(span[1] - span[0], 1.0))
        if not fit:
            fit = Fit(model, shelf)
            if len(fit.starts) < 3:
                return None
            fit.weigh()
        for turn in range(rounds):
            progress(0.45 * half + 0.25 + 0.2 * (turn + 1) / rounds)
            search = Search(frame, fit.weigh(), steps)
            steps = search.plainest.steps
            if fit.move(search.shares(search.plainest)) < SETTLED:
                break
    return (fit, steps) if fit else None


class _Judge:
    def __init__(self, frame: Frame, fit: Fit, steps: tuple[Step, ...], dead_below: float) -> None:
        self._frame, self._fit, self._dead_below = frame, fit, dead_below
        self._search = Search(frame, fit.weigh(), steps)
        self._told: Explanation = self._search.plainest
        self._jolts = last_jolts(fit)
        self._support: dict[int, Array] = {}
        """For a member that was weighed again: the log-odds that each epoch gives its fault."""
        self._bounds = np.append(fit.starts, fit.end)

    def trouble(self, g: int) -> tuple[float, Finding] | None:
        """What is wrong with all of a group alike."""
        fit, group, member = self._fit, self._frame.groups[g], len(self._frame) + g
        axis = fit.model.response[2 if g else 5]
        response, sigma = fit.x[axis], math.sqrt(fit.root[axis] @ fit.root[axis])
        w, which = float(fit.w[-1, list(group)].max()), "vertical " * g
        steps = [step for step in self._told.steps if step.member == member]
        t, left = float(fit.starts[steps[-1].epoch if steps else 0]), w * response
        if left < -3 * sigma:
            words = f"the vehicle moves against its {which}outputs: check the motor directions"
        elif left < NO_ANSWER and (response + 3 * sigma) * w < 2 * NO_ANSWER:
            words = f"no {which}thruster answers: check power and ESCs, or free the vehicle"
        elif steps and w < FAULTY_BELOW and self._confirmed(member):
            words = f"all {which}thrusters answer weakly: check the battery, or a load is attached"
        else:
            return None
        return t, Finding("inconclusive", w=round(min(left, w), 2), detail=words)

    def thruster(self, i: int) -> tuple[Judgement, list[Fault]]:
        fit, search = self._fit, self._search
        gain = fit.model.gain[i]
        share, spread = float(fit.x[gain]), math.sqrt(fit.root[gain] @ fit.root[gain])
        score, information = search.one_more(self._told.steps)
        tested = np.flatnonzero(information[:, i] > TESTED_SIGMA**-2)
        until = float(fit.starts[tested[-1]]) if len(tested) else None
        faults = list(self._faults(i))
        if faults and faults[-1].recovered_at is None:
            finding, (w, sigma) = faults[-1].finding, _moments(self._told.levels(i)[-1][1])
            return Judgement(finding.w or 0.0, finding.confidence or NAME, w, sigma, until), faults
        chance = search.chance(i, lasting=True)
        if chance > 0.5:
            doubt = "it seems faulty, and the motion does not show that for sure"
        elif chance > 1 - JUDGED:
            doubt = "a thruster seems weak, and the motion does not show which"
        elif fit.model.strain(fit.x)[i] > MOST_STRAIN:
            doubt = "it answers unlike a healthy thruster, and unlike a weak one"
        elif self._jolts[i] > (-math.inf if until is None else until - HOP * CELL_S):
            doubt = f"a jolt looked like a fault in thruster {i + 1}, as a tug could"
        elif len(tested) and (clear := min(search.clear(i, int(tested[-1])), 1 - chance)) > JUDGED:
            return Judgement(1.0, clear, share, spread, until), faults
        elif len(tested) and (reads := 1 + score[0, i] / information[0, i]) < 1 - TESTED_SIGMA:
            doubt = f"it reads about {reads:.0%}, too roughly to call it either weak or healthy"
        else:
            doubt = ""
        return Judgement(doubt=doubt), faults

    def _faults(self, i: int) -> Iterator[Fault]:
        levels = self._told.levels(i)
        if not levels or not self._confirmed(i):
            return
        means = [1.0] + [_moments(shares)[0] for _, shares in levels]
        first = 0
        for k, (_, shares) in enumerate(levels):
            lasts = k + 1 == len(levels)
            if means[k + 1] > FAULTY_BELOW:
                first = k + 1
            elif (lasts or means[k + 2] > FAULTY_BELOW) and (finding := self._rated(i, shares)):
                # Of a fault that came in steps, the largest is the onset.
                j = min(range(first, k + 1), key=lambda j: means[j + 1] - means[j])
                onset, shown = self._onset(i, j, (means[j], means[j + 1]))
                ended = None if lasts else self._onset(i, k + 1, (means[k + 1], 1.0))[0].t
                named_at = min(max(shown, onset.latest), ended or self._fit.end)
                yield Fault(
                    finding._replace(confidence=self._search.chance(i)), onset, named_at, ended
                )

    def _confirmed(self, member: int) -> bool:
        """Weigh its fault again, by a fit that goes only half-way to it and lacks an episode.

        A fit favours the shares that it was linearised at. Half-way, it favours neither side.
        """
        if self._search.chance(member) < NAME:
            return False
        fit, halfway = copy.copy(self._fit), self._search.shares(self._told)
        change = halfway[:, member] - 1
        halfway[:, member] -= change / 2
        fit.move(halfway)
        evidence = fit.weigh(learn=False)
        each = self._support[member] = fit.scores[:, member] * change
        fit.move(halfway)
        count = min(math.ceil(EPISODE_S / evidence.epoch_s), len(each))
        first = int(np.convolve(each, np.ones(count), "valid").argmax())
        evidence = fit.weigh(without=range(first, first + count), learn=False)
        return Search(self._frame, evidence, self._told.steps).chance(member) > CONFIRMED

    def _rated(self, i: int, shares: Array) -> Finding | None:
        """None if the kind of fault is in doubt."""
        w, sigma = _moments(shares)
        if shares[SHARES < -0.5].sum() > 0.99:
            return Finding("fault", i + 1, -1.0, detail="reversed")
        dead = w < self._dead_below
        other_kinds = (SHARES < -0.5) | (dead & (2 * self._dead_below < SHARES))
        if sigma > ROUGH_SIGMA or shares[other_kinds].sum() > 0.01:
            return None
        return Finding("fault", i + 1, 0.0 if dead else round(w, 2))

    def _onset(self, i: int, turn: int, shares: tuple[float, float]) -> tuple[Onset, float]:
        """Of one of a thruster's steps, and the time by which it had shown."""
        search, bounds, step = self._search, self._bounds, self._told.levels(i)[turn][0]
        odds = search.onsets(tuple(other for other in self._told.steps if other != step))[:, i]
        plausible = np.append(np.flatnonzero(odds > odds.max() - PLAUSIBLE), step.epoch)
        start, end = bounds[max(plausible.min() - 1, 0)], bounds[plausible.max() + 1]
        onset = date(self._fit, i, shares, start, end + HOP * CELL_S / 2)
        if not step.epoch:
            onset = Onset(float(bounds[0]), float(bounds[0]), onset.latest, True)
        shown = np.cumsum(self._support[i][step.epoch :]) > SHOWN
        return onset, float(bounds[step.epoch + 1 + shown.argmax() if shown.any() else -1])


def _moments(shares: Array) -> tuple[float, float]:
    mean = float(shares @ SHARES)
    return mean, math.sqrt(shares @ (SHARES - mean) ** 2)
