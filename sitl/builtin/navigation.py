"""What the autopilot believes: the estimator's view from its own origin, while the DVL lasts."""

import cmath

from ftc.signals import wrap
from sitl.accelerometer import Accelerometer
from sitl.builtin.firmware import LOOP_S
from sitl.builtin.parameters import Parameters
from sitl.estimator import COASTING_BIAS, DVL_TIME_S, Estimator
from sitl.world import DvlReading, World

COASTING_S = 5.0
"""The EKF claims a position for this long after the last DVL reading."""
_COASTING_BIAS = cmath.rect(COASTING_BIAS, -2.6)
"""Applied here and not in the estimator, because it ends when the EKF gives the position up."""
_FROM_EXTERNAL = 6
_GYRO_SMOOTHING = 0.4
"""Gives the 15 ms by which the firmware's filter delays the rates."""


class Navigation:
    """North is the real part of `position` and `velocity`, and east the imaginary."""

    def __init__(self, world: World, parameters: Parameters, aligning_s: float) -> None:
        self._estimator = Estimator(world)
        self.accelerometer = Accelerometer(world)
        self._aligning_s = aligning_s
        self._has_dvl = parameters["VISO_TYPE"] and parameters["EK3_SRC1_VELXY"] == _FROM_EXTERNAL
        self._overdue_s = 1.5 / world.scenario.dvl.rate_hz
        self._offset = self._drift = 0j
        self._yaw_offset = 0.0
        self.has_position = False
        self.position = self.velocity = 0j
        self.gyro = [0.0, 0.0, 0.0]
        self.update(None)

    def update(self, reading: DvlReading | None) -> None:
        estimator = self._estimator
        estimator.update(LOOP_S, reading)
        self.accelerometer.update(LOOP_S)
        self._aligning_s -= LOOP_S
        north, east, self.depth = estimator.position
        v_north, v_east, self.sink = estimator.velocity
        self.roll, self.pitch, yaw = estimator.attitude
        self.yaw = wrap(yaw + self._yaw_offset)
        rates = zip(self.gyro, estimator.gyro, strict=True)
        self.gyro = [old + _GYRO_SMOOTHING * (new - old) for old, new in rates]
        if self.has_position and estimator.unaided_s > self._overdue_s:
            self._drift += _COASTING_BIAS * LOOP_S
        else:
            self._drift -= self._drift * LOOP_S / DVL_TIME_S
        self._offset += self._drift * LOOP_S
        if not self.has_position:
            # It takes up again from where it last was, however far the vehicle has gone.
            self._offset = self.position - complex(north, east)
            self.has_position = bool(reading and self._has_dvl and self._aligning_s <= 0.0)
        elif estimator.unaided_s > COASTING_S:
            self.has_position = False
        self.position = complex(north, east) + self._offset
        self.velocity = complex(v_north, v_east) + self._drift if self.has_position else 0j

    def to_body(self, vector: complex) -> complex:
        return vector * cmath.rect(1.0, -self.yaw)

    def reset(self, jump: complex, yaw: float) -> None:
        self._offset += jump
        self.position += jump
        self._yaw_offset += yaw
