"""The health stage for a caller that has only states and outputs, and never probes."""

import math
from collections.abc import Sequence

from ftc.frame import HORIZONTAL, Frame
from ftc.health.diagnoser import sample_of
from ftc.health.monitor import HealthMonitor
from ftc.settings import Settings
from ftc.signals import Finding, PerThruster, State

OUTPUTS_FRESH_S = 0.06


class PassiveDiagnosis(HealthMonitor):
    """Give it each sample of the outputs and of the motion, in order of time."""

    def __init__(self, settings: Settings, frame: Frame = HORIZONTAL) -> None:
        super().__init__(settings, frame)
        self._outputs: tuple[float, tuple[float, ...]] = (-math.inf, ())

    def outputs(self, t: float, force: PerThruster, pwm: Sequence[int] = ()) -> None:
        """The forces that healthy thrusters give at the outputs of time `t`. `pwm` is not used."""
        self._outputs = t, tuple(force)

    def step(self, state: State, obstacle: str = "") -> tuple[Finding, ...]:
        """`obstacle` says why this state is no use, as in "the vehicle was disarmed"."""
        t, force = self._outputs
        if state.t - t < OUTPUTS_FRESH_S:
            self.observe(sample_of(state, force, obstacle))
        return self.take_findings()

    def finish(self) -> tuple[Finding, ...]:
        return self.take_findings()
