"""When to probe, and for how long: on a suspicion, to learn, and at an interval."""

import math
from collections.abc import Sequence

import numpy as np

from ftc.health.belief import ACT, DOUBT, NEWS
from ftc.health.monitor import VALID_SIGMA, HealthMonitor
from ftc.health.probe import LEG_S, Probe
from ftc.health.settings import DiagnosisSettings
from ftc.signals import Finding

MEASURED = 0.07
"""A probe has done its work once it could show a change of this size in any thruster."""
LONGEST_S = 12.0
GENTLE, FIRM = 0.9, 1.7
"""The share of the force with which a routine probe starts, and that for a verdict in doubt."""
AIM_S = 0.25
LOAD_S = 0.4
REST_S = 1.0
"""After a probe, and twice as long after each in a row that left a doubt."""
FOLLOW_UP_S = 3.0
"""A probe that changed Ŵ is followed by another, since the vehicle was then unsettled."""
DISTURBANCE_S = 30.0
UNLOADED_S = 4.0
"""A reversed thruster would turn a preload into a push, and so start a runaway. There is none
until every thruster's direction is known, or a hull that answers has been probed for this long."""


class Prober:
    """For the thrusters that rov-ftc drives: all of the monitor's, or those in `motors`."""

    def __init__(
        self, settings: DiagnosisSettings, monitor: HealthMonitor, motors: Sequence[int] = ()
    ) -> None:
        self._settings, self._monitor = settings, monitor
        self._motors = list(motors or range(len(monitor.frame)))
        self._frame = monitor.frame.part(self._motors)
        self._probe: Probe | None = None
        self._load = np.zeros(len(self._frame))
        self._idle = self._force = (0.0,) * len(self._frame)
        self._t = self._aimed = self._ended = self._disturbed = -math.inf
        self._excitation = self._load
        self._unsettled, self._follow_up_s = 0.0, math.inf
        self._unloaded_s = UNLOADED_S
        self._symptoms = self._failures = 0
        self._over = self._alarmed = self._learning = self._asked = self._doubt_told = False
        self._w_before = self._aimed_for = monitor.w_hat

    def ask(self) -> None:
        """Probe at the next chance."""
        self._asked = True

    def step(
        self,
        t: float,
        sent: tuple[float, ...],
        limits: tuple[tuple[float, ...], ...],
        allowed: bool,
        alarm: bool,
    ) -> tuple[tuple[float, ...], tuple[Finding, ...]]:
        """The demands to add, N. `sent` are the last step's, and `alarm` is the MCE residual's."""
        monitor, dt, self._t = self._monitor, t - self._t, t
        # An error that stays, as when thrust is short, calls for only one probe.
        alarm, self._over = alarm and not self._over, alarm
        alarm |= monitor.symptoms != self._symptoms
        self._symptoms = monitor.symptoms
        monitor.probes_until, monitor.probed = t + AIM_S if allowed else t - 1, self._motors
        findings: tuple[Finding, ...] = ()
        if not allowed or dt > LEG_S:
            self._asked |= self._probe is not None
            self._probe = None
        elif self._probe is None and self._is_due(t, alarm):
            self._start(t, sent, alarm)
        self._asked |= alarm and allowed and self._probe is None
        if probe := self._probe:
            self._alarmed |= alarm
            self._load += min(dt / LOAD_S, 1.0) * (np.subtract(sent, self._force) - self._load)
            if t - self._aimed >= AIM_S or monitor.w_hat != self._aimed_for:
                findings = self._review(t, probe, limits)
        self._force = self._probe.force(t) if self._probe else self._idle
        return self._force, findings

    @property
    def _in_doubt(self) -> bool:
        """A doubt that a whole probe could not settle is not probed again until it has grown."""
        doubt = self._monitor.doubt_of(self._motors)
        self._unsettled = min(self._unsettled, doubt)
        return doubt > max(DOUBT, min(3 * self._unsettled, ACT))

    def _is_due(self, t: float, alarm: bool) -> bool:
        rested, interval = t - self._ended, self._settings.probe_interval_s
        if rested < REST_S:
            return False
        doubt = self._in_doubt and rested > REST_S * 2 ** min(2 * self._failures, 6)
        return alarm or doubt or self._asked or 0 < interval <= rested or rested > self._follow_up_s

    def _start(self, t: float, sent: tuple[float, ...], alarm: bool) -> None:
        monitor = self._monitor
        self._probe, self._aimed = Probe(self._frame, t, 0.0), -math.inf
        self._load = np.array(sent)
        self._excitation, self._w_before = monitor.estimator.excitation.copy(), monitor.w_hat
        learnt = monitor.measured(self._motors, VALID_SIGMA)
        self._alarmed, self._asked, self._learning = alarm, False, not learnt

    def _review(
        self, t: float, probe: Probe, limits: tuple[tuple[float, ...], ...]
    ) -> tuple[Finding, ...]:
        monitor, age = self._monitor, t - probe.began
        share = GENTLE if not self._alarmed and (self._learning or age < LEG_S) else 1.0
        share = FIRM if self._in_doubt else share
        probe.amplitude = max(probe.amplitude, self._settings.probe_force_n * share)
        self._unloaded_s -= AIM_S * (not monitor.estimator.stillness.still)
        if all(monitor.directed[i] for i in self._motors):
            self._unloaded_s = 0.0
        probe.preloaded = self._unloaded_s <= 0
        probe.aim(t, np.take(monitor.w_hat, self._motors), self._load, limits)
        self._aimed, self._aimed_for = t, monitor.w_hat
        measured = monitor.measured(self._motors, MEASURED, self._excitation)
        doubt = monitor.doubt_of(self._motors)
        done = measured and not self._in_doubt and not (self._learning and age < 2 * LEG_S - AIM_S)
        if not done and age < LONGEST_S:
            return ()
        self._probe, self._ended = None, t
        change = np.subtract(monitor.w_hat, self._w_before)[self._motors]
        self._follow_up_s = FOLLOW_UP_S if math.hypot(*change) > NEWS else math.inf
        self._failures = 0 if done else self._failures + 1
        self._unsettled = self._unsettled if done else doubt
        if (doubt > 0.5 or not measured) and not (
            done or self._doubt_told or monitor.supply_trouble
        ):
            self._doubt_told = True
            rough = "the motion is too rough to judge the thrusters by"
            slight = "the thrusters differ, but too little to name one"
            return (Finding("inconclusive", detail=slight if measured else rough),)
        unchanged = monitor.w_hat == self._w_before and not self._learning
        if done and self._alarmed and unchanged and t - self._disturbed > DISTURBANCE_S:
            self._disturbed = t
            return (Finding("disturbance"),)
        return ()
