"""The PWM outputs: what each one's function and any script's override make it do."""

from collections.abc import Sequence

from sitl.builtin.firmware import LOOP_MS, Firmware
from sitl.builtin.parameters import MOTOR_FUNCTION, OUTPUTS, Parameters
from sitl.builtin.radio import Radio

RC_FUNCTION = 51
"""Passes RC input 1 through; the other fifteen follow."""
SURVEY_MS = 1000
_NAMES = [f"SERVO{output}_FUNCTION" for output in range(1, OUTPUTS + 1)]


class Outputs:
    """Outputs count from 0 here, as they do for scripts. One that nothing writes stays as it is."""

    def __init__(self, parameters: Parameters, firmware: Firmware, radio: Radio) -> None:
        self._parameters = parameters
        self._firmware = firmware
        self._radio = radio
        self.pwm = [0] * OUTPUTS
        """What is on the pins."""
        self.wanted = [0] * OUTPUTS
        """What each is set to. It reaches the pin when the main loop next writes that output."""
        self._overrides: dict[int, int] = {}
        """The loops that each has left."""
        self._revision = -1
        self._functions: list[int] = []
        self._motors: list[tuple[int, int]] = []
        self._passed: list[tuple[int, int]] = []
        self._in_use = set(self.functions)

    @property
    def functions(self) -> list[int]:
        if self._revision != self._parameters.revision:
            self._revision = self._parameters.revision
            self._functions = [int(self._parameters[name]) for name in _NAMES]
            self._motors = self._having(MOTOR_FUNCTION, 8)
            self._passed = self._having(RC_FUNCTION, 16)
        return self._functions

    def update(self, now_ms: int, motors: Sequence[int]) -> None:
        functions, wanted, overrides = self.functions, self.wanted, self._overrides
        if now_ms % SURVEY_MS < LOOP_MS:
            # A function that no output had is dead until this comes round.
            self._in_use = set(functions)
        if overrides and self._firmware.overrides_expire:
            overrides = self._overrides = {key: left - 1 for key, left in overrides.items() if left}
        for output, motor in self._motors:
            if output not in overrides and MOTOR_FUNCTION + motor in self._in_use:
                self.pwm[output] = wanted[output] = motors[motor]
        if now_ms % self._firmware.passthrough_ms < LOOP_MS:
            for output, channel in self._passed:
                wanted[output] = self._radio.channels[channel]
            self.pwm[:] = wanted

    def find(self, function: int) -> int | None:
        known = function in self._in_use and function in self.functions
        return self.functions.index(function) if known else None

    def write(self, output: int, pwm: int) -> None:
        if output not in self._overrides:
            self.wanted[output] = pwm

    def override(self, output: int, pwm: int, timeout_ms: int) -> None:
        self._overrides[output] = -(-timeout_ms // LOOP_MS)
        self.wanted[output] = pwm

    def _having(self, first: int, count: int) -> list[tuple[int, int]]:
        numbers = enumerate(function - first for function in self._functions)
        return [(output, number) for output, number in numbers if 0 <= number < count]
