"""A stand-in for ArduSub's EKF: the truth, plus errors that behave like the real filter's.

Velocity follows the accelerometers from one instant to the next and is pulled toward the DVL.
Position is its integral, so it drifts, and faster while the DVL is silent.
"""

import cmath
import math

from ftc.signals import wrap
from sitl.plant import Triple
from sitl.world import DvlReading, World

GYRO_NOISE = 0.002
"""rad/s, in each sample. SITL's gyro has 0.0001, and a real Heavy's about 0.001 on a dive."""
VELOCITY_WALK = 0.001
"""m/s/√s."""
ACCELERATION_BIAS = 0.0003
"""m/s², from the error in tilt that the filter has not learnt. With a DVL that scatters by 5 mm/s,
real ArduSub drifts by 1.4 cm RMS in 25 s."""
COASTING_BIAS = 0.02
"""m/s², while DVL readings are overdue: real ArduSub drifts by 0.2 to 0.3 m in 5 s."""
HEADING_ERROR = math.radians(0.2)
ERROR_TIME_S = 20.0
"""How long a bias or a heading error lasts."""
DVL_TIME_S = 0.8
"""The time constant with which velocity follows the DVL."""

FIX_S = 0.5
FIX_GAINS = (0.12, 0.015)
"""The share of a fix's innovation that goes to the position, and to the velocity, per second."""
FIX_MEMORY, INVALID_FIXES, STRAY_FIXES, STRAY_M = 0.7, 0.05, 0.02, 1.2

_SLOW_PERIOD_S = 0.1


class Estimator:
    """Has `position`, `velocity`, `attitude` and `gyro` as `World` has them."""

    def __init__(self, world: World, coasting_bias: float = 0.0, acoustic_m: float = 0.0) -> None:
        """With `acoustic_m`, an acoustic fix of that scatter stands in for the DVL."""
        self._acoustic_m = acoustic_m
        self._fix_error, self._since_fix = 0j, 0.0
        self._world = world
        bearing = world.random("coasting").uniform(0.0, math.tau)
        self._coasting_bias = cmath.rect(coasting_bias, bearing)
        self._overdue_s = 1.5 / world.scenario.dvl.rate_hz
        self._luck = world.random("fixes").random
        self._gauss = world.random("estimator").gauss
        # North is the real part of these, and east the imaginary.
        self._position_error = self._velocity_error = self._bias = 0j
        self._heading_error = 0.0
        self._since_slow = 0.0
        self.unaided_s = 0.0
        """The time since the last DVL reading."""
        self._last_fix = world.position
        self.update(0.0, None)

    def update(self, dt: float, reading: DvlReading | None) -> None:
        """Follow the world's last `dt` seconds. `reading` is what `World.dvl` returned."""
        world, gauss = self._world, self._gauss
        self.unaided_s += dt
        self._since_slow += dt
        if self._since_slow >= _SLOW_PERIOD_S:
            self._wander(self._since_slow)
            self._since_slow = 0.0
        if self._acoustic_m:
            self._fuse_fix(dt)
        elif reading is not None:
            self._fuse(reading)
        self._velocity_error += self._bias * dt
        if self.unaided_s > self._overdue_s:
            self._velocity_error += self._coasting_bias * dt
        self._position_error += self._velocity_error * dt
        north, east, down = world.position
        error = self._position_error
        self.position: Triple = (north + error.real, east + error.imag, down)
        north, east, down = world.velocity
        error = self._velocity_error
        self.velocity: Triple = (north + error.real, east + error.imag, down)
        roll, pitch, yaw = world.attitude
        self.attitude: Triple = (roll, pitch, wrap(yaw + self._heading_error))
        p, q, r = world.gyro
        self.gyro: Triple = (p, q, r + gauss(0.0, GYRO_NOISE))

    def _wander(self, dt: float) -> None:
        gauss = self._gauss
        fade = dt / ERROR_TIME_S
        kick = math.sqrt(2.0 * fade)
        self._velocity_error += VELOCITY_WALK * math.sqrt(dt) * complex(gauss(), gauss())
        self._bias += ACCELERATION_BIAS * kick * complex(gauss(), gauss()) - fade * self._bias
        self._heading_error += HEADING_ERROR * kick * gauss() - fade * self._heading_error

    def _fuse(self, reading: DvlReading) -> None:
        world = self._world
        if self.unaided_s < 1.5 * reading.dt:
            north, east, _ = world.plant.to_earth(reading.position_delta)
            moved = complex(*world.position[:2]) - complex(*self._last_fix[:2])
            noise = (complex(north, east) - moved) / reading.dt
            gain = 1.0 - math.exp(-reading.dt / DVL_TIME_S)
            self._velocity_error += gain * (noise - self._velocity_error)
        self._last_fix = world.position
        self.unaided_s = 0.0

    def _fuse_fix(self, dt: float) -> None:
        self.unaided_s, self._since_fix = 0.0, self._since_fix + dt
        if self._since_fix < FIX_S:
            return
        self._since_fix, luck = 0.0, self._luck()
        scatter = self._acoustic_m * complex(self._gauss(), self._gauss())
        self._fix_error = FIX_MEMORY * self._fix_error + math.sqrt(1 - FIX_MEMORY**2) * scatter
        if luck > INVALID_FIXES:
            stray = cmath.rect(STRAY_M * (luck > 1 - STRAY_FIXES), cmath.phase(scatter))
            innovation = self._fix_error + stray - self._position_error
            self._position_error += FIX_GAINS[0] * innovation
            self._velocity_error += FIX_GAINS[1] * innovation
