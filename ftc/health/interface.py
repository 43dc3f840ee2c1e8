"""What the controller and the second stage of diagnosis say to each other on every tick."""

import math
from typing import NamedTuple, Protocol

from ftc.checks import numbers
from ftc.signals import Command, Finding, PerThruster, State

HEALTHY: PerThruster = (1.0, 1.0, 1.0, 1.0)
ZERO: PerThruster = (0.0, 0.0, 0.0, 0.0)


class Diagnosis(NamedTuple):
    """Thruster i is believed to give `w_hat[i] * demand + stuck[i]` newtons."""

    w_hat: PerThruster = HEALTHY
    """Exactly 1 unless a fault is believed; 0 for a dead or stuck thruster, negative reversed."""
    confidence: PerThruster = ZERO
    stuck: PerThruster = ZERO
    """The force that a thruster gives whatever it is told, N."""
    probe: PerThruster = ZERO
    """Demands to add after allocation and before clipping, N. A dropped thruster gets them too."""
    findings: tuple[Finding, ...] = ()
    age_s: float = math.inf
    """For how long `w_hat` was wrong before it last changed, if that is known."""
    yaw: tuple[float, float] | None = None
    """The vehicle's yaw inertia, kg·m², and its thrusters' lag, s, if they have been learnt."""

    def checked(self, count: int) -> "Diagnosis":
        """For `count` thrusters, to which a field left at its default is fitted."""
        w_hat, confidence, stuck, probe = (
            default[:1] * count if given is default else numbers(given, count, f"Diagnosis.{name}")
            for name, default, given in zip(
                self._fields, (HEALTHY, ZERO, ZERO, ZERO), self, strict=False
            )
        )
        if not self.age_s >= 0:
            raise ValueError(f"Diagnosis.age_s = {self.age_s}: it must be at least 0")
        return Diagnosis(w_hat, confidence, stuck, probe, tuple(self.findings), self.age_s)


class Diagnoser(Protocol):
    def step(self, state: State, command: Command, sent: PerThruster, alarm: bool) -> Diagnosis:
        """Judge the thrusters. Called once a tick, before allocation.

        `sent` is the previous tick's force demand, probe included and after clipping, N.
        `alarm` is true while the MCE residual is over its threshold.
        """
