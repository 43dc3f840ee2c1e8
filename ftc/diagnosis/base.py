"""What the controller and the second stage of diagnosis say to each other on every tick."""

import math
from typing import NamedTuple, Protocol

from ftc.signals import Command, Finding, State, Vec4

HEALTHY: Vec4 = (1.0, 1.0, 1.0, 1.0)
ZERO: Vec4 = (0.0, 0.0, 0.0, 0.0)


class Diagnosis(NamedTuple):
    """Thruster i is believed to give `w_hat[i] * demand + stuck[i]` newtons."""

    w_hat: Vec4 = HEALTHY
    """Exactly 1 unless a fault is believed; 0 for a dead or stuck thruster, negative reversed."""
    confidence: Vec4 = ZERO
    stuck: Vec4 = ZERO
    """The force that a thruster gives whatever it is told, N."""
    probe: Vec4 = ZERO
    """Demands to add after allocation and before clipping, N. A dropped thruster gets them too."""
    findings: tuple[Finding, ...] = ()
    age_s: float = math.inf
    """For how long `w_hat` was wrong before it last changed, if that is known."""


class Diagnoser(Protocol):
    def step(self, state: State, command: Command, sent: Vec4, alarm: bool) -> Diagnosis:
        """Judge the thrusters. Called once a tick, before allocation.

        `sent` is the previous tick's force demand, probe included and after clipping, N.
        `alarm` is true while the MCE residual is over its threshold.
        """
