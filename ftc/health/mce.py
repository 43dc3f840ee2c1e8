"""The paper's diagnosis: the residual of eq. 27, its threshold, and algorithm 1."""

import math
from collections import defaultdict, deque
from statistics import median

from ftc.frame import HORIZONTAL, Frame
from ftc.geometry import geometry_of
from ftc.health.identification import Hypothesis, double_fault, m_tau, single_fault
from ftc.health.interface import Diagnosis
from ftc.settings import MceSettings
from ftc.signals import Finding, PerThruster, Vec3
from ftc.vectors import ZERO3, add, smoothing, subtract

LEARNING_S = 30
"""How long the threshold remembers the residual."""
FIRST_LOOK_S = 5
"""A learnt threshold raises no alarm until it has listened this long."""
GUARD_S = 2.0
"""The command before a fault is taken up to this long before its detection, which comes later."""


def residual(error: Vec3, c1: float) -> float:
    """Eq. 27, m."""
    return math.sqrt(error[0] ** 2 + error[1] ** 2 + c1 * error[2] ** 2)


class Baseline:
    """Takes the standing part out of the error, for a law with no integral action."""

    def __init__(self, settings: MceSettings) -> None:
        self._memory_s = settings.baseline_s
        self._standing = ZERO3

    def remove(self, error: Vec3, dt: float) -> Vec3:
        if not self._memory_s:
            return error
        change = subtract(error, self._standing)
        self._standing = add(self._standing, change, smoothing(dt, self._memory_s))
        return change


class Threshold:
    """c2, or a multiple of the quiet residual's RMS if that is more.

    Quiet is the median of the last seconds: a transient teaches it nothing, a rough sea does.
    """

    def __init__(self, settings: MceSettings) -> None:
        self._settings = settings
        self._seconds: deque[float] = deque(maxlen=LEARNING_S)
        """The RMS of each."""
        self._listened = self._energy = 0.0
        self.value = settings.c2

    def exceeded(self, value: float, dt: float, learn: bool) -> bool:
        factor = self._settings.threshold_factor
        if learn and factor > 0:
            self._listened += dt
            self._energy += value**2 * dt
            if self._listened >= 1:
                self._seconds.append(math.sqrt(self._energy / self._listened))
                self._listened = self._energy = 0.0
                self.value = max(self._settings.c2, factor * median(self._seconds))
        return value > self.value and (factor == 0 or len(self._seconds) >= FIRST_LOOK_S)


class MceDiagnoser:
    """Algorithm 1: compare the steady command after a spike of the residual with that before."""

    def __init__(self, settings: MceSettings, dead_below: float, frame: Frame = HORIZONTAL) -> None:
        self._settings, self._dead_below = settings, dead_below
        self._diagnosis = Diagnosis().checked(len(frame))
        self._geometry = geometry_of(frame)
        self._forces = (0.0,) * len(frame)
        self._quiet: deque[tuple[float, Vec3]] = deque()
        self._before = ZERO3
        self._votes: dict[tuple[int, ...], list[Hypothesis]] = defaultdict(list)
        self._samples = 0
        self._decided = False
        self.detected_at: float | None = None
        """t_c, from a detection until T3 has passed."""

    def step(
        self, t: float, dt: float, forces: PerThruster, alarm: bool, steady: bool
    ) -> Diagnosis:
        """`forces` are those last allocated, Ŵ·K·u, N. `steady` is the paper's assumption 2."""
        share = smoothing(dt, self._settings.smoothing_s)
        self._forces = tuple(
            [a + share * (b - a) for a, b in zip(self._forces, forces, strict=True)]
        )
        if not steady:
            self._quiet.clear()
            self.detected_at = None
        elif self.detected_at is None:
            self._watch(t, alarm)
        elif (age := t - self.detected_at) < self._settings.t2_s:
            if age > self._settings.t1_s:
                self._vote()
        elif not self._decided:
            self._decided = True
            findings = self._decide()
            return self._diagnosis._replace(findings=findings)
        elif age >= self._settings.t3_s:
            self.detected_at = None
        return self._diagnosis

    def _watch(self, t: float, alarm: bool) -> None:
        quiet = self._quiet
        if not alarm:
            quiet.append((t, self._geometry.wrench(self._forces)))
            while t - quiet[0][0] > self._settings.before_s + GUARD_S:
                quiet.popleft()
            return
        before = [tau for then, tau in quiet if t - then >= GUARD_S]
        quiet.clear()
        if before:
            x, y, n = (sum(axis) / len(before) for axis in zip(*before, strict=True))
            self._before, self.detected_at = (x, y, n), t
            self._votes.clear()
            self._samples, self._decided = 0, False

    def _vote(self) -> None:
        columns = m_tau(self._forces, self._geometry)
        b_tau = subtract(self._geometry.wrench(self._forces), self._before)
        self._samples += 1
        for explain, most in (single_fault, self._settings.c3), (double_fault, self._settings.c4):
            if (fit := explain(columns, b_tau)) and fit.rmse <= most:
                self._votes[fit.thrusters].append(fit)
                return

    def _decide(self) -> tuple[Finding, ...]:
        """Lines 10, 18 and 19, for the hypothesis that won the most samples."""
        if not self._votes:
            return (Finding("inconclusive", detail="no one or two thrusters explain the change"),)
        fits = max(self._votes.values(), key=len)
        share = len(fits) / self._samples
        w_hat, confidence = list(self._diagnosis.w_hat), list(self._diagnosis.confidence)
        for k, i in enumerate(fits[0].thrusters):
            w = w_hat[i] * (1 - sum(fit.losses[k] for fit in fits) / len(fits))
            w_hat[i], confidence[i] = (w if w >= self._dead_below else 0.0), share
        self._diagnosis = self._diagnosis._replace(w_hat=tuple(w_hat), confidence=tuple(confidence))
        return tuple(Finding("fault", i + 1, w_hat[i], share) for i in fits[0].thrusters)
