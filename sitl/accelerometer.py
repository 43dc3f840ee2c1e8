"""The autopilot's accelerometer: off the centre of gravity, biased, filtered and noisy."""

import math

from sitl.plant import Triple
from sitl.world import World

BIAS_M_S2 = 0.05
FILTER_S = 0.011
"""The delay of the firmware's 20 Hz filter."""
STEP_M_S2 = 0.00980665
"""`RAW_IMU` is in thousandths of g."""


class Accelerometer:
    def __init__(self, world: World) -> None:
        self._world = world
        self._gauss = world.random("accelerometer").gauss
        self._bias = [self._gauss(0.0, BIAS_M_S2) for _ in range(3)]
        self._gyro = world.gyro
        self._filtered = world.specific_force

    def update(self, dt: float) -> None:
        world = self._world
        (p, q, r), (old_p, old_q, old_r), self._gyro = world.gyro, self._gyro, world.gyro
        dp, dq, dr = (p - old_p) / dt, (q - old_q) / dt, (r - old_r) / dt
        a, b, c = world.scenario.imu.position_m
        x, y, z = world.specific_force
        x, y, z = x + dq * c - dr * b, y + dr * a - dp * c, z + dp * b - dq * a
        keep, (old_x, old_y, old_z) = math.exp(-dt / FILTER_S), self._filtered
        self._filtered = x + keep * (old_x - x), y + keep * (old_y - y), z + keep * (old_z - z)

    def read(self) -> Triple:
        """The specific force in the body frame, m/s²."""
        noise = self._world.scenario.imu.noise_m_s2
        x, y, z = (
            STEP_M_S2 * round((value + self._gauss(bias, noise)) / STEP_M_S2)
            for value, bias in zip(self._filtered, self._bias, strict=True)
        )
        return x, y, z
