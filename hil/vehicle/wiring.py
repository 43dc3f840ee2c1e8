"""How the vehicle's motors are wired, worked out from its parameters."""

from collections.abc import Collection, Mapping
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
    outputs: tuple[int | None, ...]
    """The output of each of motors 1 to 4, counted from 0; None if it has none."""

    @property
    def missing(self) -> tuple[int, ...]:
        """The motors that have no output, counted from 0."""
        return tuple([motor for motor, output in enumerate(self.outputs) if output is None])

    @property
    def function_names(self) -> list[str]:
        return [FUNCTION_NAMES[output] for output in self.outputs if output is not None]

    def motor_pwm(self, outputs: tuple[int, ...]) -> tuple[int, ...]:
        """0, as for no signal, where a motor has no output."""
        return tuple([0 if index is None else outputs[index] for index in self.outputs])


def read_wiring(
    parameters: Mapping[str, float], most_missing: int = 0, missing: Collection[int] = ()
) -> Wiring:
    """Raises KeyError while a parameter is missing, and ValueError, with the fix, for a bad one.

    Up to `most_missing` motors may have no output. Those in `missing` have none, whatever the
    parameters say.
    """
    frame, low, high, *rest = (parameters[name] for name in NAMES)
    directions, functions = rest[:4], rest[4:]
    if frame not in _VECTORED_FRAMES:
        raise ValueError(f"FRAME_CONFIG is {frame:g}: a Heavy is 2")
    if not (1000 <= low <= 1400 and 1600 <= high <= 2000):
        raise ValueError("set MOT_PWM_MIN 1100 and MOT_PWM_MAX 1900")
    outputs: list[int | None] = []
    for motor, direction in enumerate(directions):
        if direction not in (-1, 1):
            raise ValueError(f"set {DIRECTION_NAMES[motor]} to 1 or -1")
        # While rov-ftc drives a motor, its output may carry one of the other two functions.
        known = (MOTOR_FUNCTIONS[motor], SPARE_FUNCTIONS[motor], PASSTHROUGH_FUNCTIONS[motor])
        found = [functions.index(function) for function in known if function in functions]
        outputs.append(found[0] if found and motor not in missing else None)
    if outputs.count(None) > most_missing:
        raise ValueError(f"no output is motor {outputs.index(None) + 1}: run rov-ftc check")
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
