"""Consequence analysis, as on a DP class 2 ship: would the hold outlast one more dead thruster?

The load is what the thrusters are being asked for, so their common losses cancel out of the margin.
"""

import math
from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from ftc.control.allocation import Allocator
from ftc.control.hull import hull_forces
from ftc.frame import HORIZONTAL, Frame
from ftc.geometry import to_body, to_navigation
from ftc.settings import HullSettings, Settings
from ftc.signals import Command, PerThruster, State, Step, Vec3, wrap
from ftc.vectors import ZERO3, add

PERIOD_S = 1.0
WINDOW = 10
"""The load is judged over this many periods, which outlasts a wave."""
USABLE = 0.95
"""The share of the remaining thrust that the mean load may take. The rest is for gusts."""
BEARINGS = 24
ADVISED_SPARE = 0.05
"""A heading is advised only with this to spare, since the load on it is a forecast."""
ON_HEADING_RAD = math.pi / BEARINGS
TURN_COST = 0.05
"""A heading half a turn away must be better by this much margin."""
CLEAR_MARGIN = 0.15
CLEAR_S = 30.0
"""A warning is withdrawn once the margin has been over `CLEAR_MARGIN` for this long."""


class Margin(NamedTuple):
    spare: float
    """The share of the thrust that would be to spare after the worst failure, from -1 to 1."""
    worst: int
    """The motor number of that thruster."""
    heading: float | None
    """If `spare` is negative: the best heading on which it would not be, rad, if there is one."""
    load: Vec3
    """The mean force and moment that the hold takes, in the body frame, N and N·m."""

    @property
    def holds(self) -> bool:
        return self.spare >= 0.0


class Polar(NamedTuple):
    """The most force with no moment, N, at bearings that go evenly clockwise from the bow."""

    now: tuple[float, ...]
    after_failure: tuple[float, ...]
    """At each bearing, after the failure that is the worst for it."""


class Capability:
    """What the thrusters can give now, and with any one more of them dead.

    The arguments are `Allocator`'s.
    """

    def __init__(
        self,
        lower: PerThruster,
        upper: PerThruster,
        w_hat: PerThruster | None = None,
        stuck: PerThruster | None = None,
        dead_below: float = 0.1,
        frame: Frame = HORIZONTAL,
    ) -> None:
        self._now = Allocator(lower, upper, w_hat, stuck, dead_below, frame)
        self._dead_below, self._frame = dead_below, frame
        self._failed = self._after_each_failure(lower, upper)

    def spares(self, load: Vec3) -> dict[int, float]:
        """By motor number: `Margin.spare` if that one failed."""
        return {number: _spare(left, load) for number, left in self._failed.items()}

    def margin(self, load: Vec3, heading: float, hull: HullSettings) -> Margin:
        """For a `load` in the body frame, at `heading`. Another heading takes it for drag."""
        spares = self.spares(load)
        worst = min(spares, key=spares.__getitem__)
        turn = self._best_turn(load, hull) if spares[worst] < 0.0 else None
        return Margin(spares[worst], worst, None if turn is None else wrap(heading + turn), load)

    def polar(self, bearings: int = 72) -> Polar:
        pushes = [to_navigation((1.0, 0.0, 0.0), math.tau * i / bearings) for i in range(bearings)]
        return Polar(
            tuple(_least_reach([self._now], push) for push in pushes),
            tuple(_least_reach(self._failed.values(), push) for push in pushes),
        )

    def _after_each_failure(self, lower: PerThruster, upper: PerThruster) -> dict[int, Allocator]:
        now, rest = self._now, (self._dead_below, self._frame)
        return {
            i + 1: Allocator(lower, upper, _less(now.w_hat, i), now.stuck, *rest)
            for i in now.usable or now.geometry.driving
        }

    def _best_turn(self, load: Vec3, hull: HullSettings) -> float | None:
        """Which way a thruster is the stronger is not known, and on another heading that no longer
        cancels. So the drag is read from the mean of its two sides, and the weaker must hold it."""
        now = self._now
        sides = [(abs(low), abs(high)) for low, high in zip(now.lower, now.upper, strict=True)]
        demands = zip(now.allocate(load).demand, sides, strict=True)
        mean = [d * sum(side) / (2.0 * side[d > 0.0]) if d else 0.0 for d, side in demands]
        drag = now.geometry.wrench(now.forces(tuple(mean)))
        weaker = tuple(map(min, sides))
        failed = self._after_each_failure(tuple(-force for force in weaker), weaker).values()
        u, v = (
            _speed(drag[axis], hull.linear_damping[axis], hull.quadratic_damping[axis])
            for axis in (0, 1)
        )
        options = []
        for i in range(BEARINGS):
            turn = wrap(math.atan2(v, u) + math.tau * i / BEARINGS)
            flow = to_body((u, v, 0.0), turn)
            wrench = hull_forces(hull, flow, flow)
            spare = min(_spare(left, wrench) for left in failed)
            if spare >= ADVISED_SPARE and abs(turn) > ON_HEADING_RAD:
                options.append((spare - TURN_COST * abs(turn) / math.pi, turn))
        return max(options)[1] if options else None


class MarginMonitor:
    """Give it every control step of a hold. It works once in `PERIOD_S`, and else only adds."""

    def __init__(self, settings: Settings, frame: Frame = HORIZONTAL) -> None:
        self._settings, self._frame = settings, frame
        self._loads: deque[Vec3] = deque(maxlen=WINDOW)
        self._sum, self._count = ZERO3, 0
        self._since = self._last = self._tight_t = -math.inf
        self._advised: float | None = None
        self.margin: Margin | None = None
        """None until the vehicle has been still for `WINDOW` periods."""
        self.warned = False
        """Whether a warning stands."""

    def step(
        self, state: State, command: Command, step: Step, stuck: PerThruster | None = None
    ) -> Margin | None:
        """The margin, at the one step at which the pilot is to be warned of it.

        That is once, and once more if the pilot takes the advised heading and it does not do.
        """
        t, still = state.t, step.arrived and step.authority == "full" and not any(command.sticks)
        if not still or not 0.0 <= t - self._last < PERIOD_S or command.engage is not None:
            self._loads.clear()
            self._sum, self._count, self._since, self.margin = ZERO3, 0, t, None
        self._last = t
        self._sum, self._count = add(self._sum, step.tau_c), self._count + 1
        if t < self._since + PERIOD_S:
            return None
        self._loads.append(add(ZERO3, self._sum, 1.0 / self._count))
        self._sum, self._count, self._since = ZERO3, 0, t
        if len(self._loads) < WINDOW:
            return None
        x, y, n = (sum(axis) / WINDOW for axis in zip(*self._loads, strict=True))
        dead_below = self._settings.thrusters.dead_below
        limits = command.lower, command.upper
        capability = Capability(*limits, step.w_hat, stuck, dead_below, self._frame)
        self.margin = capability.margin((x, y, n), state.eta[2], self._settings.hull)
        return self._warning(t, state.eta[2], self.margin)

    def _warning(self, t: float, heading: float, margin: Margin) -> Margin | None:
        if margin.spare < CLEAR_MARGIN:
            self._tight_t = t
        self.warned &= t - self._tight_t < CLEAR_S
        if margin.holds:
            return None
        if not self.warned:
            self.warned, self._advised = True, margin.heading
            return margin
        if self._advised is not None and abs(wrap(heading - self._advised)) < ON_HEADING_RAD:
            self._advised = None
            return margin._replace(heading=None)
        return None


def _less(w_hat: PerThruster, index: int) -> PerThruster:
    return (*w_hat[:index], 0.0, *w_hat[index + 1 :])


def _spare(allocator: Allocator, load: Vec3) -> float:
    reach = USABLE * _least_reach([allocator], load)
    return 1.0 - 1.0 / reach if reach > 0.5 else -1.0


def _least_reach(allocators: Iterable[Allocator], wrench: Vec3) -> float:
    """Thrusters that do not span all three axes hold no pose, however light the load."""
    return min(max(each.reach(wrench), 0.0) if each.rank == 3 else 0.0 for each in allocators)


def _speed(drag: float, linear: float, quadratic: float) -> float:
    """Through the water, m/s, at which the hull has this drag."""
    root = linear + math.sqrt(linear**2 + 4.0 * quadratic * abs(drag))
    return 2.0 * drag / root if root else 0.0
