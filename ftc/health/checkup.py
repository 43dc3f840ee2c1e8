"""When to probe thrusters that ArduSub drives: only on a suspicion, briefly and gently."""

import math
from collections.abc import Sequence

import numpy as np

from ftc.health.belief import NEWS
from ftc.health.monitor import HealthMonitor
from ftc.health.probe import Probe
from ftc.health.prober import AIM_S, LOAD_S
from ftc.health.symptoms import STEADY_S
from ftc.settings import Settings
from ftc.signals import Finding, PerThruster

SUSPICION, CLEARED = 0.005, 0.001
"""A probe starts at the first probability of a fault, and ends under the second."""
LONGEST_S = 6.0
REST_S, LONGEST_REST_S = 1.0, 120.0
"""The rest after a probe grows fourfold with each in a row that left a doubt, and Ŵ as it was."""
GROWN = 10.0
"""A doubt that has grown by this factor since then is a new one, and ends the rest."""
ALONE = 0.6
"""A thruster with this share of its group's doubt is the only suspect."""
CARRIED = 0.85
"""The rest carry its load only within this share of their thrust, or ArduSub could not level."""
SLIP_S = 3.0
"""A slip is tested for this long, unless the thruster is stopped sooner."""


class Checkup:
    """It probes one group at a time: the horizontal thrusters, or the vertical ones."""

    def __init__(self, settings: Settings, monitor: HealthMonitor) -> None:
        self._amplitude, self._monitor = settings.diagnosis.probe_force_n, monitor
        self._idle = self._force = (0.0,) * len(monitor.frame)
        self._probe: Probe | None = None
        self._group: list[int] = []
        self._load, self._steady = np.zeros(0), np.zeros(len(self._idle))
        """The second is slower, and so leaves out ArduSub's winding up against a dead thruster."""
        self._t = self._aimed = self._ended = -math.inf
        self._failures, self._unsettled, self._w_before = 0, 0.0, monitor.w_hat
        self._slipped: set[int] = set()
        self._relieved: int | None = None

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
        self._steady += min(dt / STEADY_S, 1.0) * (np.subtract(sent, self._force) - self._steady)
        allowed = allowed and not (holding and self._overpowered(sent, limits))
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
                self._relieved = self._only_suspect(limits) if holding and self._probe else None
        self._force = self._idle
        if self._probe:
            force = dict(zip(self._group, self._probe.force(t), strict=True))
            self._force = tuple(force.get(i, 0.0) for i in range(len(self._idle)))
        return self._force, ()

    def relieved(self, w: PerThruster) -> PerThruster:
        """The Ŵ to remix by during the probe: `w`, but in a hold, 0 for an only suspect.

        The other verticals carry its load, so the hull stays level whether it works or not.
        Under a pilot it keeps its load, since the pilot's steps name it sooner than the probe.
        """
        index = self._relieved if self._probe else None
        return tuple([0.0 if i == index else share for i, share in enumerate(w)])

    def _overpowered(self, sent: PerThruster, limits: tuple[PerThruster, PerThruster]) -> bool:
        """The hold is at full thrust, and the verticals need all of theirs against its moment."""
        lower, upper = limits
        held = self._monitor.frame.groups[0]
        return sum(not CARRIED * lower[i] < sent[i] < CARRIED * upper[i] for i in held) > 1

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
        untested, w_hat = t - probe.began <= SLIP_S, self._monitor.w_hat
        self._slipped = {i for i in self._slipped if untested and w_hat[i]}
        doubt = self._doubt(group)
        if doubt < CLEARED or t - probe.began > LONGEST_S:
            learnt = doubt < CLEARED or math.dist(self._monitor.w_hat, self._w_before) > NEWS
            self._failures = 0 if learnt else min(self._failures + 1, 8)
            self._ended, self._unsettled = t, doubt
            self._probe, self._group = None, []
            return
        own = tuple([limit[i] for i in group] for limit in limits)
        probe.aim(t, np.take(self._monitor.w_hat, group), self._load, own)

    def _only_suspect(self, limits: tuple[PerThruster, PerThruster]) -> int | None:
        """None, too, if the rest of the group could not carry its load."""
        group, monitor = self._group, self._monitor
        doubts = [self._doubt([i]) for i in group]
        suspect = group[int(np.argmax(doubts))]
        rest = [i for i in group if i != suspect and monitor.w_hat[i] == 1]
        matrix = monitor.frame.matrix[list(monitor.frame.part(group).axes)]
        if max(doubts) <= ALONE * sum(doubts) or len(rest) < len(matrix):
            return None
        forces = np.linalg.pinv(matrix[:, rest]) @ matrix[:, group] @ self._steady[group]
        lower, upper = CARRIED * np.take(limits, rest, axis=1)
        return suspect if np.all((lower < forces) & (forces < upper)) else None
