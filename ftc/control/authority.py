"""What to give up when thrust runs short: first the heading, then the position.

While the thrusters span all three axes, a released heading turns until the load comes from where
they are strongest against the hull's drag. Two thrusters can push along only one line and
still control the turn, so that line is steered as a boat's keel is. The turn is always made by
the rate-limited reference, and allocation serves the yaw moment first: the hull never spins.
"""

import math

from ftc.control.allocation import Allocation, Allocator
from ftc.control.hull import hull_forces
from ftc.geometry import to_body, to_navigation
from ftc.settings import Settings
from ftc.signals import Authority, Vec3, wrap
from ftc.vectors import ZERO3, add, dot, smoothing, subtract

SHORT_S = 2.0
"""Thrust counts as short once it has been so for this long, less the time it was not."""
SLIPPING_M = 0.2
"""Saturation costs the heading only while the position is off by this much."""
DRIFTING_M = 1.0
REGAINED_M = 0.25
SPARE_S = 10.0
SPARE_SHARE = 0.6
"""The heading is taken back once the load has been under this share of the thrust for `SPARE_S`."""
LOAD_SMOOTHING_S = 1.0
BEARINGS = 24
TURN_COST = 0.05
"""A heading half a turn away must be better by this share."""
SHELTERING_RATE = 0.4
STEERING_RATE = 1.0
"""The rates of turn for each radian of misalignment, 1/s."""
STEERAGE_M_S = 0.1
"""Below this speed through the water, steering eases off."""
LEEWAY_M_S = 0.015
"""A sideways velocity error this small is not steered for."""
LEAD_S = 3.0
"""It steers for the velocity error this far ahead. A hull that slides sideways weaves otherwise."""
TREND_S = 0.5
STEADY_S = 2.0
STEERED_STEADY_S = 8.0
"""The load that tells the water's speed is a mean over this time, which outlasts a turn."""


class Degradation:
    def __init__(self, settings: Settings) -> None:
        self._hull = settings.hull
        self._may_release = settings.control.release_heading
        self._released = self._drifting = False
        self._short_s = self._spare_s = 0.0
        self._load = ZERO3
        """The wrench that the thrusters have lately given, in the body frame."""
        self._shelter: tuple[tuple[int, ...], float] | None = None
        """The thrusters in use, and the best bearing of the load for them."""
        self._keel: Vec3 | None = None
        self._lagging = ZERO3
        """The velocity error of about `TREND_S` ago, in the navigation frame."""
        self._steady = ZERO3
        """The load over a longer time, in the navigation frame."""
        self.turn: float | None = None
        """The rate of turn that a released heading asks for, rad/s."""

    @property
    def authority(self) -> Authority:
        return "drifting" if self._drifting else "heading_released" if self._released else "full"

    @property
    def steering(self) -> bool:
        """The position is held by turning, and so a position error must close gently."""
        return self._keel is not None

    def update(
        self,
        allocator: Allocator,
        allocation: Allocation,
        distance: float,
        e_nu: Vec3,
        heading: float,
        wanted: float,
        dt: float,
    ) -> None:
        """`distance` is the position error, m. `wanted` is the target's heading, rad."""
        rank = allocator.rank
        self._load = add(
            self._load, subtract(allocation.tau, self._load), smoothing(dt, LOAD_SMOOTHING_S)
        )
        short = rank < 3 or (allocation.saturated and distance > SLIPPING_M)
        self._short_s = min(self._short_s + dt, SHORT_S) if short else max(self._short_s - dt, 0.0)
        lasting = self._short_s >= SHORT_S
        if lasting and self._may_release:
            self._released, self._spare_s = True, 0.0
        elif self._released:
            spare = not (short or self._drifting) and self._could_hold(allocator, heading - wanted)
            self._spare_s = self._spare_s + dt if spare else 0.0
            self._released = self._spare_s < SPARE_S
        if (lasting and rank < 2) or ((lasting or self._released) and distance > DRIFTING_M):
            self._drifting = True
        elif distance < REGAINED_M and rank >= 2:
            self._drifting = False

        ahead, steady = self._look_ahead(e_nu, allocation.tau, heading, dt)
        self._keel = _keel(allocator) if self._released and rank == 2 else None
        if not self._released:
            self.turn = self._shelter = None
        elif self._keel is not None:
            self.turn = self._steer(self._keel, ahead, steady)
        else:
            self.turn = self._seek_shelter(allocator) if short and rank > 2 else 0.0

    def _could_hold(self, allocator: Allocator, turned: float) -> bool:
        """Whether the present load would leave thrust to spare at the wanted heading."""
        return SPARE_SHARE * allocator.reach(to_navigation(self._load, turned)) > 1

    def _seek_shelter(self, allocator: Allocator) -> float:
        bearing = math.atan2(self._load[1], self._load[0])
        if self._shelter is None or self._shelter[0] != allocator.usable:
            self._shelter = allocator.usable, self._best_bearing(allocator, bearing)
        return SHELTERING_RATE * wrap(bearing - self._shelter[1])

    def _best_bearing(self, allocator: Allocator, bearing: float) -> float:
        """Of the load in the body frame, where the thrusters can stem the fastest current."""

        def merit(load: Vec3) -> float:
            turn = abs(wrap(math.atan2(load[1], load[0]) - bearing)) / math.pi
            return allocator.reach(load) * (1 - TURN_COST * turn)

        flows = (to_body((1.0, 0.0, 0.0), math.tau * i / BEARINGS) for i in range(BEARINGS))
        x, y, _ = max((hull_forces(self._hull, flow, flow) for flow in flows), key=merit)
        return math.atan2(y, x)

    def _look_ahead(self, e_nu: Vec3, tau: Vec3, heading: float, dt: float) -> tuple[Vec3, Vec3]:
        """The velocity error in `LEAD_S` from now, and the steady load, in the body frame."""
        error = to_navigation(e_nu, heading)
        trend = subtract(error, self._lagging) if self.steering else ZERO3
        self._lagging = add(error, trend, smoothing(dt, TREND_S) - 1)
        share = smoothing(dt, STEERED_STEADY_S if self.steering else STEADY_S)
        self._steady = add(self._steady, subtract(to_navigation(tau, heading), self._steady), share)
        return to_body(add(error, trend, LEAD_S / TREND_S), heading), to_body(self._steady, heading)

    def _steer(self, keel: Vec3, e_nu: Vec3, load: Vec3) -> float:
        """Turn the keel toward the velocity through the water that would hold the position."""
        leeway = keel[0] * e_nu[1] - keel[1] * e_nu[0]
        leeway = math.copysign(max(abs(leeway) - LEEWAY_M_S, 0.0), leeway)
        drag = max(dot(hull_forces(self._hull, keel, keel), keel), 1.0)
        speed = math.copysign(math.sqrt(math.hypot(load[0], load[1]) / drag), dot(load, keel))
        return (
            STEERING_RATE * leeway / math.copysign(math.hypot(speed, leeway, STEERAGE_M_S), speed)
        )


def _keel(allocator: Allocator) -> Vec3 | None:
    """The direction in which thrusters of rank 2 push without turning; None if they cannot turn."""
    columns = [allocator.geometry.columns[i] for i in allocator.usable]
    turner = max(reversed(columns), key=lambda column: abs(column[2]))
    if not turner[2]:
        return None
    pushes = (add(column, turner, -column[2] / turner[2]) for column in columns)
    x, y, _ = max(pushes, key=lambda push: dot(push, push))
    return x / math.hypot(x, y), y / math.hypot(x, y), 0.0
