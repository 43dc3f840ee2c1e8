"""Watch an engagement for outputs that are not ours and for motion that runs away."""

import math
from collections import deque

from ftc.control.runaway import RunawayGuard
from ftc.settings import Settings
from ftc.signals import State, Step
from hil.config.options import SafetyOptions
from hil.flight.supervisor import Hazard, Response

NOT_TAKEN = Hazard("gate_not_driving", "gate refuses commands: check link delay with rov-ftc check")
NOT_OBEYED = Hazard(
    "not_obeyed", "outputs are not ours: check other scripts, reselect mode", Response.LOCK_OUT
)
RUNAWAY = Hazard(
    "runaway", "runaway, thrusters stopped: select MANUAL, check motor directions", Response.STOP
)

_NOT_TAKEN_S = 0.6
_ECHO_TICKS = 20
"""The reported outputs may be this many ticks old."""
_ECHO_TOLERANCE_US = 2
_NOT_OBEYED_S = 0.4


class Obedience:
    """Compares `SERVO_OUTPUT_RAW` with the PWM that was lately sent."""

    def __init__(self) -> None:
        self.hazard: Hazard | None = None
        self._sent: deque[tuple[int, ...]] = deque(maxlen=_ECHO_TICKS)
        self._idle_s = self._wrong_s = 0.0

    def update(
        self,
        dt: float,
        pwm: tuple[int, ...] | None,
        servo: tuple[int, ...],
        driving: bool,
        missing: tuple[int, ...] = (),
    ) -> None:
        """`pwm` is None on a tick that sent nothing: the last command then stands."""
        if pwm or self._sent:
            self._sent.append(pwm or self._sent[-1])
        self._idle_s = 0.0 if driving else self._idle_s + dt
        wrong = driving and not self._is_echo(servo, missing)
        # Right answers forgive slowly, so that outputs which are ours now and then still count.
        self._wrong_s = max(0.0, self._wrong_s + (dt if wrong else -dt / 2))
        if self._wrong_s > _NOT_OBEYED_S:
            self.hazard = NOT_OBEYED
        elif self._idle_s > _NOT_TAKEN_S:
            self.hazard = NOT_TAKEN

    def _is_echo(self, servo: tuple[int, ...], missing: tuple[int, ...]) -> bool:
        # Motor by motor, since a report may catch the outputs between two commands.
        return servo in self._sent or all(
            any(abs(value - sent[motor]) <= _ECHO_TOLERANCE_US for sent in self._sent)
            for motor, value in enumerate(servo)
            if motor not in missing
        )


class Runaway:
    """`ftc.control.runaway`'s guard, with the config's limits."""

    def __init__(self, options: SafetyOptions, settings: Settings | None = None) -> None:
        self.hazard: Hazard | None = None
        spin = math.radians(options.spin_deg_s)
        self.guard = RunawayGuard(settings or Settings(), spin, options.runaway_m)

    def update(self, dt: float, state: State, tilt: float, step: Step, steered: float) -> None:
        """`steered` is the rate of turn that the pilot asks for, rad/s."""
        self.guard.update(dt, state, tilt, step, steered)
        if self.guard.cause:
            self.hazard = RUNAWAY
