"""How the vehicle's motors are wired, worked out from its parameters."""

from collections.abc import Mapping
from typing import NamedTuple

from hil.outputs.gate import SPARE_FUNCTIONS

MOTOR_FUNCTIONS = (33, 34, 35, 36)
PASSTHROUGH_FUNCTIONS = (63, 64, 65, 66)
"""RC inputs 13 to 16."""
FUNCTION_NAMES = tuple(f"SERVO{n}_FUNCTION" for n in range(1, 17))
DIRECTION_NAMES = tuple(f"MOT_{n}_DIRECTION" for n in range(1, 5))
NAMES = ("FRAME_CONFIG", "MOT_PWM_MIN", "MOT_PWM_MAX", *DIRECTION_NAMES, *FUNCTION_NAMES)
NEUTRAL = (1500, 1500, 1500, 1500)

_VECTORED_FRAMES = (1, 2)


class Wiring(NamedTuple):
    directions: tuple[int, int, int, int]
    pwm_min: int
    pwm_max: int
    outputs: tuple[int, ...]
    """The output of each of motors 1 to 4, counted from 0."""

    def motor_pwm(self, outputs: tuple[int, ...]) -> tuple[int, ...]:
        return tuple([outputs[index] for index in self.outputs])


def read_wiring(parameters: Mapping[str, float]) -> Wiring:
    """Raises KeyError while a parameter is missing, and ValueError, with the fix, for a bad one."""
    frame, low, high, *rest = (parameters[name] for name in NAMES)
    directions, functions = rest[:4], rest[4:]
    if frame not in _VECTORED_FRAMES:
        raise ValueError(f"FRAME_CONFIG is {frame:g}: a Heavy is 2")
    if not (1000 <= low <= 1400 and 1600 <= high <= 2000):
        raise ValueError("set MOT_PWM_MIN 1100 and MOT_PWM_MAX 1900")
    outputs = []
    for motor, direction in enumerate(directions):
        if direction not in (-1, 1):
            raise ValueError(f"set {DIRECTION_NAMES[motor]} to 1 or -1")
        # While rov-ftc drives a motor, its output may carry one of the other two functions.
        known = (MOTOR_FUNCTIONS[motor], SPARE_FUNCTIONS[motor], PASSTHROUGH_FUNCTIONS[motor])
        found = [functions.index(function) for function in known if function in functions]
        if not found:
            raise ValueError(f"no output is motor {motor + 1}: run rov-ftc check")
        outputs.append(found[0])
    one, two, three, four = map(int, directions)
    return Wiring((one, two, three, four), int(low), int(high), tuple(outputs))


def stranded_outputs(parameters: Mapping[str, float]) -> dict[str, int]:
    """The outputs that a gate has swapped away from their motors, each with its true function."""
    functions = [parameters.get(name) for name in FUNCTION_NAMES]
    if None in functions:
        return {}
    return {
        FUNCTION_NAMES[functions.index(spare)]: motor
        for motor, spare in zip(MOTOR_FUNCTIONS, SPARE_FUNCTIONS, strict=True)
        if spare in functions and motor not in functions
    }
