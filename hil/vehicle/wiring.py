"""How the vehicle's motors are wired, worked out from its parameters."""

from collections.abc import Collection, Mapping
from typing import NamedTuple

from ftc.frame import HEAVY, HORIZONTAL, STANDARD, Frame
from hil.outputs.gate import ALL_SPARE_FUNCTIONS

ALL_MOTOR_FUNCTIONS = (33, 34, 35, 36, 37, 38, 39, 40)
MOTOR_FUNCTIONS = ALL_MOTOR_FUNCTIONS[:4]
PASSTHROUGH_FUNCTIONS = (63, 64, 65, 66)
"""RC inputs 13 to 16."""
FUNCTION_NAMES = tuple(f"SERVO{n}_FUNCTION" for n in range(1, 17))
ALL_DIRECTION_NAMES = tuple(f"MOT_{n}_DIRECTION" for n in range(1, 9))
DIRECTION_NAMES = ALL_DIRECTION_NAMES[:4]
NAMES = ("FRAME_CONFIG", "MOT_PWM_MIN", "MOT_PWM_MAX", *DIRECTION_NAMES, *FUNCTION_NAMES)
NEUTRAL = (1500, 1500, 1500, 1500)

_FRAMES: dict[float, Frame] = {1: STANDARD, 2: HEAVY}
"""By `FRAME_CONFIG`."""
_HELD = len(HORIZONTAL)


class Wiring(NamedTuple):
    directions: tuple[int, ...]
    pwm_min: int
    pwm_max: int
    outputs: tuple[int | None, ...]
    """The output of each motor, counted from 0; None if it has none."""

    @property
    def horizontal(self) -> "Wiring":
        """Of motors 1 to 4 alone."""
        return self._replace(directions=self.directions[:_HELD], outputs=self.outputs[:_HELD])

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


def read_frame(parameters: Mapping[str, float]) -> Frame:
    """Raises KeyError while `FRAME_CONFIG` is missing, and ValueError if it is no BlueROV2's."""
    if (number := parameters["FRAME_CONFIG"]) not in _FRAMES:
        raise ValueError(f"FRAME_CONFIG is {number:g}: a Heavy is 2, a standard BlueROV2 is 1")
    return _FRAMES[number]


def read_wiring(
    parameters: Mapping[str, float],
    most_missing: int = 0,
    missing: Collection[int] = (),
    frame: Frame = HORIZONTAL,
) -> Wiring:
    """Raises KeyError while a parameter is missing, and ValueError, with the fix, for a bad one.

    Up to `most_missing` of motors 1 to 4 may have no output, and so may any other of the `frame`.
    Those in `missing` have none, whatever the parameters say.
    """
    low, high = parameters["MOT_PWM_MIN"], parameters["MOT_PWM_MAX"]
    directions = [parameters[name] for name in ALL_DIRECTION_NAMES[: len(frame)]]
    functions = [parameters[name] for name in FUNCTION_NAMES]
    read_frame(parameters)
    if not (1000 <= low <= 1400 and 1600 <= high <= 2000):
        raise ValueError("set MOT_PWM_MIN 1100 and MOT_PWM_MAX 1900")
    outputs: list[int | None] = []
    for motor, direction in enumerate(directions):
        if direction not in (-1, 1):
            raise ValueError(f"set {ALL_DIRECTION_NAMES[motor]} to 1 or -1")
        # While rov-ftc drives a motor, its output may carry one of the other two functions.
        roles = (ALL_MOTOR_FUNCTIONS, ALL_SPARE_FUNCTIONS, PASSTHROUGH_FUNCTIONS)
        known = [role[motor] for role in roles if motor < len(role)]
        found = [functions.index(function) for function in known if function in functions]
        outputs.append(found[0] if found and motor not in missing else None)
    if outputs[:_HELD].count(None) > most_missing:
        raise ValueError(f"no output is motor {outputs.index(None) + 1}: run rov-ftc check")
    return Wiring(tuple(map(int, directions)), int(low), int(high), tuple(outputs))


def stranded_outputs(parameters: Mapping[str, float]) -> dict[str, int]:
    """The outputs that a gate has swapped away from their motors, each with its true function."""
    functions = [parameters.get(name) for name in FUNCTION_NAMES]
    if None in functions:
        return {}
    return {
        FUNCTION_NAMES[functions.index(spare)]: motor
        for motor, spare in zip(ALL_MOTOR_FUNCTIONS, ALL_SPARE_FUNCTIONS, strict=True)
        if spare in functions and motor not in functions
    }
