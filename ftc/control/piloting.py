"""The thrust and the disturbance estimate while a pilot flies, with a `Handling`.

Under way, the adaptive term learns the drag that the hull model lacks as well as the sea's load.
That part has to turn with the course and end with the run, or the vehicle overshoots its stop
and comes back.
"""

import math

from ftc.geometry import to_body, to_navigation
from ftc.signals import Handling, Vec3, wrap
from ftc.vectors import ZERO3, add, dot, subtract

LEAST_WAY = 0.5
"""Against a load, at least this share of the stick's thrust is left to make way with."""


class Piloting:
    def __init__(self) -> None:
        self._load = ZERO3
        """The estimate when the vehicle last held still, in the navigation frame."""
        self._course: float | None = None

    def correction(self, d_hat: Vec3, heading: float, sticks: Vec3, braking: bool) -> Vec3:
        """What to add to the estimate `d_hat`. Both are in the body frame."""
        drag = *subtract(d_hat, to_body(self._load, heading))[:2], 0.0
        before, self._course = self._course, None
        if sticks[0] or sticks[1]:
            self._course = heading + math.atan2(sticks[1], sticks[0])
            turned = 0.0 if before is None else wrap(self._course - before)
            return subtract(to_navigation(drag, turned), drag)
        if braking:
            return subtract(ZERO3, drag)
        self._load = to_navigation(d_hat, heading)
        return ZERO3

    def command(self, tau: Vec3, heading: float, sticks: Vec3, handling: Handling) -> Vec3:
        """Sticks that set thrust replace the part of `tau` along them. The rest keeps the line."""
        size = math.hypot(sticks[0], sticks[1])
        if not (size and handling.thrust_n):
            return tau
        along, thrust = (sticks[0] / size, sticks[1] / size, 0.0), size * handling.thrust_n
        load = dot(to_body(self._load, heading), along)
        return add(tau, along, max(thrust, load + LEAST_WAY * thrust) - dot(tau, along))
