"""When to probe thrusters that ArduSub drives: only on a suspicion, briefly and gently."""

import math
from collections.abc import Sequence

import numpy as np

from ftc.health.belief import NEWS
from ftc.health.monitor import HealthMonitor
from ftc.health.probe import Probe
from ftc.health.prober import AIM_S, LOAD_S
from ftc.settings import Settings
from ftc.signals import Finding, PerThruster

SUSPICION, CLEARED = 0.005, 0.001
"""A probe starts at the first probability of a fault, and ends under the second."""
LONGEST_S = 6.0
REST_S, LONGEST_REST_S = 1.0, 120.0
"""The rest after a probe grows fourfold with each in a row that left a doubt, and Ŵ as it was."""
GROWN = 10.0
"""A doubt that has grown by this factor since then is a new one, and ends the rest."""
SLIP_S = 3.0
"""A slip is tested for at least this long."""


class Checkup:
    """It probes one group at a time: the horizontal thrusters, or the vertical ones."""

    def __init__(self, settings: Settings, monitor: HealthMonitor) -> None:
        self._amplitude, self._monitor = settings.diagnosis.probe_force_n, monitor
        self._idle = self._force = (0.0,) * len(monitor.frame)
        self._probe: Probe | None = None
        self._group: list[int] = []
        self._load = np.zeros(0)
        self._t = self._aimed = self._ended = -math.inf
        self._failures, self._unsettled, self._w_before = 0, 0.0, monitor.w_hat
        self._slipped: set[int] = set()

    def step(
        self,
        t: float,
        sent: PerThruster,
        limits: tuple[PerThruster, PerThruster],
        allowed: bool,
        motors: Sequence[int] | None = None,
        holding: bool = False,
    ) -> tuple[PerThruster, tuple[Finding, ...]]:
        """The force to add to each thruster, N. Only those in `motors` get any.

        `sent` is what each has now, the last probe included. Findings stay with the monitor.

        A vehicle that is `holding` teaches the model little of its verticals, so the loss of one
        is no surprise until ArduSub has wound up against it. There a slip is suspicion enough.
        """
        dt, self._t = t - self._t, t
        if not allowed or dt > 1.0 or not (motors is None or {*self._group} <= {*motors}):
            self._probe, self._group = None, []
        elif self._probe is None and t >= self._ended + REST_S:
            monitor = self._monitor
            slips = [*monitor.missed_at.items(), *(monitor.slipped_at.items() if holding else ())]
            self._slipped = {i for i, then in slips if then > t - AIM_S}
            self._start(t, sent, motors)
        if self._probe:
            own = np.subtract(sent, self._force)[self._group]
            self._load += min(dt / LOAD_S, 1.0) * (own - self._load)
            if t - self._aimed >= AIM_S:
                self._review(t, self._probe, limits)
        self._force = self._idle
        if self._probe:
            force = dict(zip(self._group, self._probe.force(t), strict=True))
            self._force = tuple(force.get(i, 0.0) for i in range(len(self._idle)))
        return self._force, ()

    def _doubt(self, group: Sequence[int]) -> float:
        suspected = self._monitor.suspects(group) or not self._slipped.isdisjoint(group)
        return max(self._monitor.doubt_of(group), 0.5 * suspected)

    def _start(self, t: float, sent: PerThruster, motors: Sequence[int] | None) -> None:
        frame = self._monitor.frame
        groups = [group for group in frame.groups if motors is None or {*group} <= {*motors}]
        group = max(groups, key=self._doubt, default=None)
        rested = t - self._ended >= min(REST_S * 4 ** (self._failures - 1), LONGEST_REST_S)
        if group and self._doubt(group) > max(SUSPICION, 0 if rested else GROWN * self._unsettled):
            self._w_before = self._monitor.w_hat
            self._group, self._load = list(group), np.take(sent, group)
            self._probe, self._aimed = Probe(frame.part(group), t, self._amplitude), -math.inf

    def _review(self, t: float, probe: Probe, limits: tuple[PerThruster, PerThruster]) -> None:
        group, self._aimed = self._group, t
        if t - probe.began > SLIP_S:
            self._slipped = set()
        doubt = self._doubt(group)
        if doubt < CLEARED or t - probe.began > LONGEST_S:
            learnt = doubt < CLEARED or math.dist(self._monitor.w_hat, self._w_before) > NEWS
            self._failures = 0 if learnt else min(self._failures + 1, 8)
            self._ended, self._unsettled = t, doubt
            self._probe, self._group = None, []
            return
        own = tuple([limit[i] for i in group] for limit in limits)
        # A lost vertical force tips the hull, which little but the other verticals can right.
        suspicion = None
        if group[0] not in self._monitor.frame.groups[0]:
            doubts = np.array([self._doubt([i]) for i in group])
            suspicion = doubts / doubts.sum()
        probe.aim(t, np.take(self._monitor.w_hat, group), self._load, own, suspicion)
