"""Run one case, and score what the diagnosis said against the truth that it never saw."""

import math
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Protocol

from ftc.settings import Settings
from ftc.signals import Finding, PerThruster, Vec3
from sitl.bench.cases import WATCH_S, Case
from sitl.fast import TICK_S, FastSim

NEAR = 0.2
"""Allocation counts as put right once Ŵ names the right thrusters and is this near the truth."""
AFTERMATH_S = 10.0
"""A run ends this long after the right alarm, which leaves time for a wrong one to follow.
After fouling it goes on, so that a probe sees where that ended."""
SETTLE_S = 10.0
"""The published method starts this late, or it would learn its threshold from the letting go."""


@dataclass
class Outcome:
    right: bool = False
    """At the end the alarms in force name the faulty thrusters, and none ever named another."""
    w_error: float = 0.0
    """The largest of all, at the end."""
    reallocation_s: float | None = None
    """From the last fault until allocation was put right for good."""
    false_alarms: int = 0
    false_reallocations: int = 0
    """How often Ŵ left 1 for a healthy thruster, with or without an alarm."""
    findings: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0
    probing_s: float = 0.0
    cpu_s: float = 0.0
    named_s: float | None = None
    """From the last fault until the alarms first named just the faulty thrusters."""
    peak_m: float = 0.0
    peak_deg: float = 0.0
    """The largest error after the last fault, by the vehicle's own estimate."""


class Said(Protocol):
    """What is scored of a `Step`."""

    @property
    def w_hat(self) -> PerThruster: ...
    @property
    def probe(self) -> PerThruster: ...
    @property
    def findings(self) -> tuple[Finding, ...]: ...
    @property
    def error(self) -> Vec3: ...


class Score:
    """Feed it every step until `decided`, then read `outcome`."""

    def __init__(self, case: Case) -> None:
        faults = case.scenario.fault
        self._duration_s = case.duration_s
        self._onsets = {f.thruster: f.at_s for f in reversed(faults)}
        self._last_fault_s = max((f.at_s for f in faults), default=0.0)
        self._final_s = max(
            (f.at_s + f.ramp_s for f in faults if f.kind == "fouling"), default=self._last_fault_s
        )
        self._expected = {
            n for n, kind in {f.thruster: f.kind for f in faults}.items() if kind != "recovery"
        }
        self._aftermath_s = WATCH_S if self._final_s > self._last_fault_s else AFTERMATH_S
        self._stutters = {f.thruster for f in faults if f.kind == "stutter"}
        self._named: set[int] = set()
        self._ever_named: set[int] = set()
        self._w_hat: tuple[float, ...] = ()
        self._right_since: float | None = None
        self.outcome = Outcome(right=not faults)
        self.decided = False

    def add(self, t: float, step: Said, true_w: Sequence[float]) -> None:
        outcome = self.outcome
        outcome.seconds = t
        outcome.probing_s += TICK_S * any(step.probe)
        if step.findings or step.w_hat != self._w_hat:
            self._note(t, step)
        if self._onsets and t >= self._last_fault_s:
            self._compare(t, true_w)
            outcome.peak_m = max(outcome.peak_m, math.hypot(*step.error[:2]))
            outcome.peak_deg = max(outcome.peak_deg, math.degrees(abs(step.error[2])))
            if outcome.right and outcome.named_s is None:
                outcome.named_s = t - self._last_fault_s
        since = self._right_since
        self.decided = t >= self._duration_s or (
            since is not None and t >= since + self._aftermath_s
        )

    def _note(self, t: float, step: Said) -> None:
        faulty = {n for n, at_s in self._onsets.items() if t >= at_s}
        pairs = enumerate(zip_longest(self._w_hat, step.w_hat, fillvalue=1.0), 1)
        self.outcome.false_reallocations += any(
            now != 1.0 == before and n not in faulty for n, (before, now) in pairs
        )
        self._w_hat = step.w_hat
        for finding in step.findings:
            self.outcome.findings[finding.kind] += 1
            if finding.kind == "fault" and finding.thruster:
                self._named.add(finding.thruster)
                self._ever_named.add(finding.thruster)
                self.outcome.false_alarms += finding.thruster not in faulty
                self.outcome.right = False
            elif finding.kind == "recovered" and finding.thruster:
                self._named.discard(finding.thruster)

    def _compare(self, t: float, true_w: Sequence[float]) -> None:
        outcome = self.outcome
        # Stopping a thruster that stutters is as good an answer as its mean thrust.
        outcome.w_error = max(
            0.0 if w == 0.0 and n in self._stutters else abs(w - truth)
            for n, (w, truth) in enumerate(zip(self._w_hat, true_w, strict=True), 1)
        )
        believed = {n for n, w in enumerate(self._w_hat, 1) if w != 1.0}
        if believed != self._expected or outcome.w_error > NEAR:
            outcome.reallocation_s = None
        elif outcome.reallocation_s is None:
            outcome.reallocation_s = t - self._last_fault_s
        outcome.right = (
            self._named == self._expected
            and self._ever_named == set(self._onsets)
            and not outcome.false_alarms
        )
        if not outcome.right or outcome.reallocation_s is None or t < self._final_s:
            self._right_since = None
        elif self._right_since is None:
            self._right_since = t


def sticks_at(case: Case, t: float) -> Vec3:
    return next((held for since, held in reversed(case.sticks) if since <= t), (0.0, 0.0, 0.0))


def run_case(case: Case, settings: Settings) -> Outcome:
    sim = FastSim(case.scenario, settings, case.delay_s, case.acoustic_m)
    world, score = sim.world, Score(case)
    start_s = SETTLE_S if settings.diagnosis.method == "mce" else 0.0
    began = time.thread_time()
    while not score.decided:
        step = sim.tick(sticks_at(case, world.t), diagnose=world.t >= start_s)
        score.add(world.t, step, world.true_w if case.scenario.fault else ())
    score.outcome.cpu_s = time.thread_time() - began
    return score.outcome
