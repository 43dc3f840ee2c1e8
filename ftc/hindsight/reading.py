"""One pass of the health stage over a record, and all that it suspected on the way."""

import bisect
import math
from array import array
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ftc.frame import Frame
from ftc.health.belief import RECOVERED
from ftc.health.decision import Verdict
from ftc.health.model import Vehicle
from ftc.health.monitor import HealthMonitor
from ftc.sample import Sample
from ftc.settings import Settings
from ftc.signals import Finding

SUSPECTED = 0.5
PLAUSIBLE = 3.0
"""An onset is ruled out if its log-likelihood is this far under the best one's."""
TESTED_SIGMA = 0.2
"""A thruster counts as tested up to the time after which a change of this size would show."""
WEIGH_S = 0.95
"""Nobody waits for these verdicts, so they can be fewer."""
_MARK_S = 0.5


class Onset(NamedTuple):
    """When a fault began, in the record's time."""

    t: float
    earliest: float
    latest: float
    from_start: bool = False
    """It was there in the first second that could be used, and may be older."""


@dataclass
class Suspicion:
    """A time in which one thruster was likelier faulty than not."""

    index: int
    onset: Onset
    vehicle: Vehicle | None
    """As it was last known before."""
    until: float
    faulty: float = 0.0
    """The highest probability that it reached."""
    w: float = 1.0
    sigma: float = math.inf
    """The last estimate while it was about that likely."""
    finding: Finding | None = None
    """The last that the health stage told of it."""
    named_at: float = math.inf
    over: bool = False


class Reading:
    def __init__(self, settings: Settings, frame: Frame, vehicle: Vehicle | None = None) -> None:
        self.monitor = HealthMonitor(settings, frame)
        self.monitor.weigh_s = WEIGH_S
        self.monitor.remember(vehicle)
        self.suspicions: list[Suspicion] = []
        self.remarks: list[tuple[float, Finding]] = []
        """The findings that are about no one thruster."""
        self.cleared = np.zeros(len(frame))
        """The last confidence above 0 that each was healthy."""
        self._open: dict[int, Suspicion] = {}
        self._vehicle = vehicle
        self._verdict: Verdict | None = None
        self._used, self._times, self._excitation = array("d"), array("d"), array("d")
        self._shift = 0.0
        self._last = -math.inf

    def take(self, samples: Iterable[Sample]) -> None:
        """They are in order of time, and may lie before those taken so far."""
        monitor, estimator = self.monitor, self.monitor.estimator
        for sample in samples:
            t = sample.t
            if t + self._shift <= self._last:
                self._shift = self._last + 1.0 - t
            self._last = t + self._shift
            monitor.observe(sample._replace(t=self._last) if self._shift else sample)
            if estimator.t > (self._used[-1] if self._used else 0.0) and (
                not self._times or abs(t - self._times[-1]) > _MARK_S
            ):
                self._used.append(estimator.t)
                self._times.append(t)
                self._excitation.extend(estimator.excitation)
            if monitor.verdict and monitor.verdict is not self._verdict:
                self._verdict = monitor.verdict
                self._note(t, monitor.verdict)
            for finding in monitor.take_findings():
                self._file(t, finding)

    def tested_until(self, index: int) -> float | None:
        history = np.array(self._excitation).reshape(-1, len(self.cleared))[:, index]
        left = self.monitor.estimator.excitation[index] - TESTED_SIGMA**-2
        count = int(np.searchsorted(history, left))
        return self._times[count - 1] if count else None

    def _note(self, t: float, verdict: Verdict) -> None:
        monitor = self.monitor
        for i, faulty in enumerate(verdict.faulty[: len(self.cleared)].tolist()):
            suspicion = self._open.get(i) or (self._suspect(i, t) if faulty > SUSPECTED else None)
            if suspicion is None:
                self.cleared[i] = monitor.confidence[i] or self.cleared[i]
            elif faulty < RECOVERED and not suspicion.finding:
                self._open.pop(i).over = True
            else:
                if faulty > suspicion.faulty and not suspicion.finding:
                    suspicion.onset = self._onset(i, verdict) or suspicion.onset
                suspicion.until, suspicion.faulty = t, max(faulty, suspicion.faulty)
                if 1 - faulty < 10 * (1 - suspicion.faulty) + 1e-3:
                    suspicion.w, suspicion.sigma = float(verdict.w[i]), float(verdict.sigma[i])
        if not verdict.jump:
            self._vehicle = monitor.vehicle or self._vehicle

    def _suspect(self, index: int, t: float) -> Suspicion:
        suspicion = self._open[index] = Suspicion(index, Onset(t, t, t), self._vehicle, t)
        self.suspicions.append(suspicion)
        return suspicion

    def _file(self, t: float, finding: Finding) -> None:
        if finding.thruster is None:
            self.remarks.append((t, finding))
        elif finding.kind == "fault":
            index = finding.thruster - 1
            suspicion = self._open.get(index) or self._suspect(index, t)
            suspicion.finding, suspicion.named_at = finding, min(t, suspicion.named_at)
        elif ended := self._open.pop(finding.thruster - 1, None):
            ended.until, ended.over = t, True

    def _onset(self, index: int, verdict: Verdict) -> Onset | None:
        """The filter has only a few onsets to choose from, so the truth lies between two."""
        estimator, jump = self.monitor.estimator, verdict.jump
        if not jump or not jump.size[index] or jump.onset >= len(estimator.onsets):
            return None
        fit = estimator.score @ jump.size - 0.5 * (estimator.information @ jump.size) @ jump.size
        plausible = np.append(np.flatnonzero(fit > fit.max() - PLAUSIBLE), jump.onset)
        onsets = [*estimator.onsets, estimator.t]
        earliest, latest = onsets[max(plausible.min() - 1, 0)], onsets[plausible.max() + 1]
        best = onsets[jump.onset]
        return Onset(self._time_of(best), self._time_of(earliest), self._time_of(latest), not best)

    def _time_of(self, used_s: float) -> float:
        """The record's time at which this much of it had been used."""
        mark = max(bisect.bisect(self._used, used_s) - 1, 0)
        return self._times[mark] + max(used_s - self._used[mark], 0.0)
