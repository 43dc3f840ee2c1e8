"""What is done and said about one thruster, given the verdicts on it."""

import math

from ftc.health.symptoms import AFTER_S
from ftc.signals import Finding

ACT = 0.9
"""Allocation follows a fault that is this likely. That is cheap to undo."""
NAME = 0.999
"""The pilot is told of one that is this likely, and may abort the dive for it."""
DOUBT = 0.02
"""Below this, a thruster is clear."""
RECOVERED = 0.5
"""Below this, a named fault is withdrawn."""
ACT_SIGMA, NAME_SIGMA = 0.33, 0.085
"""How well its share must be known for each."""
BACKWARDS_SIGMAS = 1.5
"""To turn a thruster round, only the sign must be known: its share is this far under 0."""
WEAK_OR_STOPPED_S = 1.0
"""A share that could be either is told this much later, which mostly spares a second message."""
STEP = 0.03
NEWS = 0.12
"""Changes of Ŵ that are worth acting on, and worth telling."""
SUSPENSION_S, SUSPENSION_SIGMA = 4.0, 0.15
"""A thruster stopped by a jolt stays so for this long, or until it is known this well."""
STUTTERS, STEADY = 0.28, 0.1
REVERSALS, REVERSAL_S = 2, 60.0
"""A thruster that changes direction this often, in this time, is stopped."""
REVERSING, DISABLED = "keeps reversing", "has no output"


class Belief:
    def __init__(self, number: int, dead_below: float) -> None:
        self._number, self._dead_below = number, dead_below
        self.w = 1.0
        """For allocation."""
        self.push = 0.0
        """The force that it gives whatever it is told, N."""
        self.told = 1.0
        self.doubt = 0.0
        """The probability of a fault that is neither ruled out nor ready to be named."""
        self.erratic = ""
        """Why it is stopped whatever its gain."""
        self.measure_push_at = math.inf
        self._reversals: list[float] = []
        self._tested_at = self._suspended_until = self._unknown_at = 0.0
        self._backwards = self._suspended = False
        self._detail = ""

    def update(
        self, t: float, faulty: float, w: float, sigma: float, shaking: float
    ) -> Finding | None:
        """`faulty`, `w` and `sigma` are the verdict's. `shaking` is `Symptoms.stutter`."""
        before = self.w
        rateable = sigma < max(ACT_SIGMA, -w / BACKWARDS_SIGMAS)
        if faulty > (ACT if self.told == 1 else RECOVERED) and rateable:
            rated = self._rate(w, sigma)
            if rated < 0:  # It was suspended as dead, and would go on pushing the wrong way.
                self.resume()
            if rated >= 0 or faulty > NAME:  # A mere guess that is taken back is no reversal.
                self._count_reversals(t, rated)
            self.w = rated if abs(rated - before) > STEP or not rated else before
        elif faulty < RECOVERED:
            self._count_reversals(t, 1.0)
            self.w = 1.0
        self._judge_erratic(t, shaking)
        if self.erratic or self._suspended:
            self.w = 0.0
        if self.w or self.erratic:
            self.push, self.measure_push_at = 0.0, math.inf
        elif before:
            self.measure_push_at = t + AFTER_S[1]
        # A reversed or a stopped thruster is given no share, so that need not be known as well.
        known = sigma < NAME_SIGMA * (3 if self.w < 0 else 1 if self.w else 1.4)
        if not known or faulty < ACT:
            self._unknown_at = t
        elif 0.5 * sigma < w - self._dead_below < 1.5 * sigma:
            known = t - self._unknown_at > WEAK_OR_STOPPED_S
        # Once it is named, the mere chance that it has recovered unseen is no doubt to probe.
        known |= self.w == self.told == 0
        sure = known and faulty > (NAME if self.told == 1 else 1 - DOUBT)
        self.doubt = max(0.0 if sure else faulty, shaking > STUTTERS / 2) * (not self.erratic)
        if self._suspended:
            self.doubt = max(self.doubt, 0.5)
        return self._news(faulty) if sure or self.erratic or self.w == 1 else None

    @property
    def suspected(self) -> bool:
        """A jolt pointed to it, and it has not been tested since."""
        return self._tested_at > 0

    def suspect(self, t: float, excitation: float, stop: bool) -> None:
        """`excitation` is the estimator's. With `stop`, allocation does without it meanwhile."""
        if self.w == self.told == 1:
            self._tested_at = excitation + SUSPENSION_SIGMA**-2
            self._suspended_until = t + SUSPENSION_S * stop

    def resume(self) -> None:
        """End a suspension. It stays suspected."""
        self._suspended_until, self._suspended = 0.0, False

    def review(self, t: float, faulty: float, excitation: float) -> None:
        if excitation > self._tested_at and not DOUBT <= faulty <= ACT:
            self._tested_at = 0.0
        self._suspended = self.suspected and t < self._suspended_until

    def disable(self, disabled: bool) -> Finding | None:
        """No output drives it any more, or one does again."""
        self.erratic, self.w = (DISABLED, 0.0) if disabled else ("", 1.0)
        return self._news(1.0 if disabled else 0.0)

    def _rate(self, w: float, sigma: float) -> float:
        # Once run backwards or stopped, it stays so until that is clearly wrong.
        if w < (-0.25 if self.w < 0 else -0.5):
            return -1.0
        margin = 0.8 if self.w else 1.3 if self.told else 2.0
        return 0.0 if w < self._dead_below + margin * sigma else round(w, 2)

    def _count_reversals(self, t: float, w: float) -> None:
        if w and (w < 0) != self._backwards:
            self._backwards = w < 0
            self._reversals.append(t)

    def _judge_erratic(self, t: float, shaking: float) -> None:
        self._reversals = [then for then in self._reversals if t - then < REVERSAL_S]
        if self.erratic in (DISABLED, REVERSING):
            return
        self.erratic = "stutters" if shaking > (STEADY if self.erratic else STUTTERS) else ""
        if len(self._reversals) >= REVERSALS:
            self.erratic = REVERSING

    def _news(self, faulty: float) -> Finding | None:
        stuck = f"stuck at about {abs(self.push):.0f} N" if self.push else ""
        detail = self.erratic or stuck or ("reversed" if self.w < 0 else "")
        same_kind = (self.w == 1, self.w == 0) == (self.told == 1, self.told == 0)
        if same_kind and abs(self.w - self.told) < NEWS and detail == self._detail:
            return None
        self.told, self._detail = self.w, detail
        if self.w == 1:
            return Finding("recovered", self._number, 1.0, 1 - faulty)
        return Finding("fault", self._number, self.w, NAME if self.erratic else faulty, detail)
