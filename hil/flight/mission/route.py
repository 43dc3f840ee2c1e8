"""Progress along a mission's legs, in the vehicle's own position frame."""

import math

from ftc.signals import Step, Vec3, wrap
from hil.flight.guidance import Orders
from hil.flight.mission.depth import TOLERANCE_M
from hil.flight.mission.plan import Leg

_ARRIVED_M = 0.3
_ARRIVED_RAD = math.radians(10)


class Route:
    def __init__(self, legs: tuple[Leg, ...], start: Vec3) -> None:
        self.legs = legs
        self.index = 0
        self.arrived_t: float | None = None
        self._start = start[:2]
        self._heading = start[2]
        self._ordered = False
        self._begin()

    @property
    def leg(self) -> Leg:
        return self.legs[self.index]

    def distance_from_start(self, eta: Vec3) -> float:
        return math.dist(eta[:2], self._start)

    def shift(self, jump: Vec3) -> None:
        """Move with a jump of the estimate, so that the stations stay where they really are."""
        self._start = (self._start[0] + jump[0], self._start[1] + jump[1])
        self._heading = wrap(self._heading + jump[2])

    def go_home(self) -> None:
        self.legs, self.index = (Leg(),), 0
        self._begin()

    def orders(self, engaging: bool) -> Orders:
        """The leg's target, once for each leg and again for each engagement."""
        if self._ordered and not engaging:
            return Orders()
        self._ordered = True
        north, east = self._start[0] + self.leg.north_m, self._start[1] + self.leg.east_m
        return Orders(target=(north, east, self._heading), speed=self.leg.speed_m_s)

    def arrive(self, t: float, step: Step, depth: float) -> bool:
        """True at the step that first finds the vehicle on this leg's station."""
        if self.arrived_t is not None or not (self._ordered and step.arrived):
            return False
        level = self.leg.depth_m is None or abs(depth - self.leg.depth_m) < 2 * TOLERANCE_M
        aligned = abs(step.error[2]) < _ARRIVED_RAD or step.authority != "full"
        if level and aligned and math.hypot(step.error[0], step.error[1]) < _ARRIVED_M:
            self.arrived_t = t
        return self.arrived_t is not None

    def held(self, t: float) -> bool:
        return self.arrived_t is not None and t - self.arrived_t >= self.leg.hold_s

    def advance(self) -> bool:
        """Go on to the next leg. False if this was the last."""
        if self.index + 1 == len(self.legs):
            return False
        self.index += 1
        self._begin()
        return True

    def _begin(self) -> None:
        self.arrived_t, self._ordered = None, False
        if self.leg.heading_deg is not None:
            self._heading = wrap(math.radians(self.leg.heading_deg))
