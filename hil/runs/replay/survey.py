"""A first pass over a log: what it holds, and how its vehicle was set up."""

from collections.abc import Callable

import numpy as np

from ftc.thrust import NEUTRAL_US
from hil.errors import InputError
from hil.link.framing import mavlink
from hil.runs.replay.log import Log
from hil.vehicle.telemetry import Telemetry
from hil.vehicle.wiring import DIRECTION_NAMES, FUNCTION_NAMES, MOTOR_FUNCTIONS, NAMES

STOCK = {
    "FRAME_CONFIG": 2.0,
    "MOT_PWM_MIN": 1100.0,
    "MOT_PWM_MAX": 1900.0,
    **dict.fromkeys(FUNCTION_NAMES, 0.0),
    **dict(zip(FUNCTION_NAMES, MOTOR_FUNCTIONS, strict=False)),
}
"""Stands in for the parameters that a log lacks."""
LEAST_SPREAD_US = 1.5
"""Outputs that vary less than this, with any signs, are rounding and tell no directions."""
MARGIN = 3.0
"""The right signs make the outputs' sum this many times steadier than any others."""

_NEEDED = {
    mavlink.MAVLINK_MSG_ID_ATTITUDE: "attitude (ATTITUDE, or ATT and RATE)",
    mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: "outputs (SERVO_OUTPUT_RAW, or RCOU)",
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: "position (LOCAL_POSITION_NED, or XKF1)",
    mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: "EKF status (EKF_STATUS_REPORT, or XKF4)",
}
_SIGNS = np.array([(1, b, c, d) for b in (1, -1) for c in (1, -1) for d in (1, -1)])


class Survey:
    def __init__(self, log: Log, system: int, progress: Callable[[float], None]) -> None:
        self.parameters: dict[str, float] = {}
        """The first value of each parameter of the wiring, however late it was logged."""
        self._count = 0
        self._squares = np.zeros(len(_SIGNS))
        telemetry = Telemetry(system)
        for batch in log.batches(progress):
            for frame in batch:
                outputs = telemetry.outputs
                telemetry.feed(frame)
                if frame.msgid == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
                    self._keep(telemetry.parameters)
                elif telemetry.outputs and telemetry.outputs != outputs:
                    self._add(telemetry.outputs[:4])
        if not telemetry.found:
            whose = f" from system {system}" if system else ""
            raise InputError(
                f"{log.path} holds nothing from ArduSub{whose}: it is another kind of vehicle's "
                "log, or is cut before the autopilot's first record"
            )
        self.missing = [name for msgid, name in _NEEDED.items() if msgid not in telemetry.heard]

    @property
    def has_directions(self) -> bool:
        return all(name in self.parameters for name in DIRECTION_NAMES)

    def relative_directions(self) -> tuple[int, ...] | None:
        """The motor directions, or their opposites; None if the outputs do not show them.

        ArduSub mixes three demands into four motors, so that with the right signs they sum to 0.
        """
        spread = np.sqrt(self._squares / max(self._count, 1))
        best, second = np.sort(spread)[:2]
        if second < max(MARGIN * best, LEAST_SPREAD_US):
            return None
        return tuple(_SIGNS[spread.argmin()].tolist())

    def _keep(self, parameters: dict[str, float]) -> None:
        for name in parameters.keys() & NAMES:
            self.parameters.setdefault(name, parameters[name])
        parameters.clear()

    def _add(self, pwm: tuple[int, ...]) -> None:
        # At a limit the mixer has clipped, and 0 is no signal.
        if STOCK["MOT_PWM_MIN"] < min(pwm) and max(pwm) < STOCK["MOT_PWM_MAX"]:
            self._count += 1
            self._squares += (_SIGNS @ np.subtract(pwm, NEUTRAL_US)) ** 2
