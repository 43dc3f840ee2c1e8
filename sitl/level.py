"""A stand-in for ArduSub's hold of depth, roll and pitch, on the vertical thrusters."""

from sitl.plant import Triple
from sitl.thrusters import Curve
from sitl.world import World

# Proportional, integral and derivative gains, in N or N·m per m or rad.
_DEPTH_GAINS = (60.0, 20.0, 60.0)
_ROLL_GAINS = (14.0, 14.0, 2.2)
_PITCH_GAINS = (18.0, 14.0, 2.4)
_MOST_INTEGRAL = 1.0


class LevelHold:
    def __init__(self, world: World) -> None:
        self._world = world
        self._depth = world.position[2]
        self._curve = Curve(world.volts)
        self._directions = world.scenario.thrusters.directions[4:]
        self._integrals = [0.0, 0.0, 0.0]

    def step(self, dt: float) -> tuple[int, int, int, int]:
        """The PWM of motors 5 to 8. The standard frame leaves 7 and 8 at neutral."""
        world, layout = self._world, self._world.plant.hull.layout
        roll, pitch, _ = world.attitude
        p, q, _ = world.gyro
        heave = self._pid(0, _DEPTH_GAINS, world.position[2] - self._depth, world.velocity[2], dt)
        right = self._pid(1, _ROLL_GAINS, roll, p, dt) / layout.vertical_y
        pwm, (d5, d6, d7, d8) = self._curve.pwm, self._directions
        if world.motors == 6:
            return pwm(d5 * (heave + right) / 2), pwm(d6 * (heave - right) / 2), pwm(0), pwm(0)
        aft = self._pid(2, _PITCH_GAINS, pitch, q, dt) / layout.vertical_x
        return (
            pwm(d5 * (heave + right - aft) / 4),
            pwm(d6 * (heave - right - aft) / 4),
            pwm(d7 * (heave + right + aft) / 4),
            pwm(d8 * (heave - right + aft) / 4),
        )

    def _pid(self, axis: int, gains: Triple, error: float, rate: float, dt: float) -> float:
        integral = self._integrals[axis] + error * dt
        if -_MOST_INTEGRAL < integral < _MOST_INTEGRAL:
            self._integrals[axis] = integral
        return -gains[0] * error - gains[1] * integral - gains[2] * rate
