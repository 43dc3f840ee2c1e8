"""Fossen's 6-DOF equations of motion for a hull with six or eight thrusters.

The state is the velocity through the water, so drag and the Munk moment act on the relative
flow, and the hull is carried along by water that accelerates, as in a wave.
"""

import math
from collections.abc import Sequence

from sitl.hulls import Hull

Triple = tuple[float, float, float]

GRAVITY = 9.80665
STILL: Triple = (0.0, 0.0, 0.0)
HULL_HEIGHT_M = 0.25

_DIAGONAL = math.sqrt(0.5)
_YAW_ARM = (0.156 + 0.111) * _DIAGONAL


class Plant:
    """`position` and `velocity` are north, east, down; `gyro` and `specific_force` are body."""

    def __init__(
        self, hull: Hull, position: Triple, heading: float, current: Triple = STILL
    ) -> None:
        """Start level and at rest over the ground, in `current` (m/s, north, east, down)."""
        self.hull = hull
        rigid = (hull.mass,) * 3 + hull.inertia
        self.inertia = tuple(a + b for a, b in zip(rigid, hull.added_mass, strict=True))
        """On each of the six axes, added mass included."""
        layout = hull.layout
        self._arms = (layout.vertical_x, layout.vertical_y, layout.horizontal_z)
        self._weight = hull.mass * GRAVITY
        self._quaternion = (math.cos(heading / 2), 0.0, 0.0, math.sin(heading / 2))
        self._rotation = _rotation(*self._quaternion)
        self.position = position
        self.hold(current)

    def hold(self, current: Triple) -> None:
        """Stop the hull where it is."""
        self.velocity: Triple = STILL
        self.gyro: Triple = STILL
        self.specific_force: Triple = self.to_body((0.0, 0.0, -GRAVITY))
        self._relative = self.to_body((-current[0], -current[1], -current[2]))

    @property
    def attitude(self) -> Triple:
        """Roll, pitch and yaw, rad."""
        r11, _, _, r21, _, _, r31, r32, r33 = self._rotation
        return math.atan2(r32, r33), math.atan2(-r31, math.hypot(r32, r33)), math.atan2(r21, r11)

    @property
    def motion(self) -> tuple[float, ...]:
        """Through the water, on each of the six axes, m/s and rad/s."""
        return self._relative + self.gyro

    @property
    def inflows(self) -> tuple[float, ...]:
        """Each thruster's speed through the water, along its positive force, m/s."""
        (u, v, w), (p, q, r) = self._relative, self.gyro
        left, right, turn = _DIAGONAL * (u - v), _DIAGONAL * (u + v), _YAW_ARM * r
        roll, pitch = self._arms[1] * p, self._arms[0] * q
        return (
            *(left - turn, right + turn, turn - right, -left - turn),
            *(w + roll - pitch, w - roll - pitch, w + roll + pitch, w - roll + pitch),
        )

    def to_body(self, vector: Triple) -> Triple:
        r11, r12, r13, r21, r22, r23, r31, r32, r33 = self._rotation
        x, y, z = vector
        return r11 * x + r21 * y + r31 * z, r12 * x + r22 * y + r32 * z, r13 * x + r23 * y + r33 * z

    def to_earth(self, vector: Triple) -> Triple:
        r11, r12, r13, r21, r22, r23, r31, r32, r33 = self._rotation
        x, y, z = vector
        return r11 * x + r12 * y + r13 * z, r21 * x + r22 * y + r23 * z, r31 * x + r32 * y + r33 * z

    def step(
        self,
        thrust: Sequence[float],
        dt: float,
        current: Triple = STILL,
        force: Triple = STILL,
        moment: Triple = STILL,
    ) -> None:
        """Advance by `dt` seconds, 10 ms or less.

        `thrust` is in N: motors 1 to 4 with the paper's sign, then 5 to 8 positive down.
        `force` and `moment` are any other load, in the body frame.
        """
        self._accelerate(thrust, dt, force, moment)
        self._turn(dt)
        north, east, down = self.to_earth(self._relative)
        north, east, down = north + current[0], east + current[1], down + current[2]
        old_north, old_east, old_down = self.velocity
        self.velocity = (north, east, down)
        self.specific_force = self.to_body(
            ((north - old_north) / dt, (east - old_east) / dt, (down - old_down) / dt - GRAVITY)
        )
        x, y, z = self.position
        half = 0.5 * dt
        self.position = (
            x + half * (north + old_north),
            y + half * (east + old_east),
            z + half * (down + old_down),
        )

    def _accelerate(
        self, thrust: Sequence[float], dt: float, force: Triple, moment: Triple
    ) -> None:
        hull = self.hull
        f1, f2, f3, f4, f5, f6, f7, f8 = thrust
        u, v, w = self._relative
        p, q, r = self.gyro
        m1, m2, m3, m4, m5, m6 = self.inertia
        l1, l2, l3, l4, l5, l6 = hull.linear_damping
        q1, q2, q3, q4, q5, q6 = hull.quadratic_damping
        down_x, down_y, down_z = self._rotation[6:]
        vertical_x, vertical_y, horizontal_z = self._arms

        buoyancy = self._weight + hull.net_buoyancy
        if self.position[2] < 0.0:
            buoyancy *= max(0.0, 1.0 + self.position[2] / HULL_HEIGHT_M)
        sinking = self._weight - buoyancy
        righting = hull.buoyancy_height * buoyancy

        surge = _DIAGONAL * (f1 + f2 - f3 - f4)
        sway = _DIAGONAL * (f2 - f1 + f4 - f3)
        x = surge + force[0] + sinking * down_x + m2 * v * r - m3 * w * q
        y = sway + force[1] + sinking * down_y + m3 * w * p - m1 * u * r
        z = f5 + f6 + f7 + f8 + force[2] + sinking * down_z + m1 * u * q - m2 * v * p
        k = vertical_y * (f5 - f6 + f7 - f8) - horizontal_z * sway - righting * down_y
        m = vertical_x * (f7 + f8 - f5 - f6) + horizontal_z * surge + righting * down_x
        n = _YAW_ARM * (f2 - f1 + f3 - f4)
        # The first product in each is the Munk moment, which turns the hull across the flow.
        k += moment[0] + (m2 - m3) * v * w + (m5 - m6) * q * r
        m += moment[1] + (m3 - m1) * u * w + (m6 - m4) * p * r
        n += moment[2] + (m1 - m2) * u * v + (m4 - m5) * p * q

        # Damping is implicit, so that no speed makes the step unstable.
        self._relative = (
            (m1 * u + dt * x) / (m1 + dt * (l1 + q1 * abs(u))),
            (m2 * v + dt * y) / (m2 + dt * (l2 + q2 * abs(v))),
            (m3 * w + dt * z) / (m3 + dt * (l3 + q3 * abs(w))),
        )
        self.gyro = (
            (m4 * p + dt * k) / (m4 + dt * (l4 + q4 * abs(p))),
            (m5 * q + dt * m) / (m5 + dt * (l5 + q5 * abs(q))),
            (m6 * r + dt * n) / (m6 + dt * (l6 + q6 * abs(r))),
        )

    def _turn(self, dt: float) -> None:
        a, b, c, d = self._quaternion
        p, q, r = self.gyro
        half = 0.5 * dt
        a, b, c, d = (
            a - half * (b * p + c * q + d * r),
            b + half * (a * p + c * r - d * q),
            c + half * (a * q + d * p - b * r),
            d + half * (a * r + b * q - c * p),
        )
        norm = math.hypot(a, b, c, d)
        self._quaternion = (a / norm, b / norm, c / norm, d / norm)
        self._rotation = _rotation(*self._quaternion)


def _rotation(a: float, b: float, c: float, d: float) -> tuple[float, ...]:
    """The body-to-earth matrix of a unit quaternion, row by row."""
    return (
        *(1 - 2 * (c * c + d * d), 2 * (b * c - a * d), 2 * (b * d + a * c)),
        *(2 * (b * c + a * d), 1 - 2 * (b * b + d * d), 2 * (c * d - a * b)),
        *(2 * (b * d - a * c), 2 * (c * d + a * b), 1 - 2 * (b * b + c * c)),
    )
