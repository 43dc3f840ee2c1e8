"""What the hull touches, is tied to or carries. Each gives a force and moment in the body frame."""

import itertools
import math
from collections.abc import Sequence

import numpy as np

from sitl.plant import HULL_HEIGHT_M, Plant, Triple
from sitl.scenario import Bottom, Load, Scenario, Snag, Wall

Event = Wall | Bottom | Snag | Load

HULL_LENGTH_M = 0.457
DAMPING_S = 0.02
"""A contact's or a line's damping over its stiffness."""
SHEAR = 0.5
"""A contact's stiffness along its surface, until it slips, against that into it."""
DOCK_LINE_M, DOCK_LINE_N_M, FENDER_N_M = 0.4, 1500.0, 2000.0


class Surroundings:
    """Each event is placed from where the vehicle is when it starts."""

    def __init__(self, scenario: Scenario) -> None:
        self._waiting: list[Event] = []
        self._present: list[tuple[float, Plane | Line | Carried]] = []
        self.due_s = math.inf
        """Until this time there is nothing to ask `wrench` for."""
        self.acting = False
        """Whether any of them loaded the hull in the last step."""
        events: list[Event] = [*scenario.wall, *scenario.bottom, *scenario.snag, *scenario.load]
        for event in events + (_dock(scenario) if scenario.start.place == "dock" else []):
            self.add(event)

    def add(self, event: Event) -> None:
        self._waiting = sorted([*self._waiting, event], key=lambda event: event.at_s)
        self.due_s = min(self.due_s, event.at_s)

    def wrench(self, plant: Plant, t: float, dt: float) -> list[float]:
        """On each of the six axes, N and N·m."""
        while self._waiting and self._waiting[0].at_s <= t:
            event = self._waiting.pop(0)
            self._present.append((t + event.duration_s, _placed(event, plant)))
        self._present = [(end, thing) for end, thing in self._present if t < end]
        if not self._present:
            self.due_s = self._waiting[0].at_s if self._waiting else math.inf
        total = [0.0] * 6
        for _, thing in self._present:
            thing.act(plant, dt, total)
        self.acting = any(total)
        return total


class Plane:
    """A wall or the seabed. Each corner of the hull meets a spring, and sticks until it slips."""

    def __init__(self, event: Wall | Bottom, plant: Plant) -> None:
        if isinstance(event, Wall):
            self._into = _direction(plant, event.bearing_deg, 0.0)
        else:
            self._into = _direction(plant, 0.0, event.slope_deg - 90.0)
        halves = (HULL_LENGTH_M / 2, plant.hull.layout.width / 2, HULL_HEIGHT_M / 2)
        self._corners: list[Triple] = [
            (x, y, z) for x, y, z in itertools.product(*((-half, half) for half in halves))
        ]
        self._radius = math.hypot(*halves)
        into = plant.to_body(self._into)
        reach = max(_dot(corner, into) for corner in self._corners)
        self._offset = _dot(plant.position, self._into) + reach + event.gap_m
        self._stiffness, self._friction = event.stiffness_n_m / 4, event.friction
        self._shear: dict[Triple, Triple] = {}
        """How far each touching corner has been dragged from where it stuck: north, east, down."""

    def act(self, plant: Plant, dt: float, total: list[float]) -> None:
        centre = _dot(plant.position, self._into) - self._offset
        before, self._shear = self._shear, {}
        if centre < -self._radius:
            return
        into, along = plant.to_body(self._into), SHEAR * self._stiffness
        for corner in self._corners:
            if (depth := centre + _dot(corner, into)) <= 0.0:
                continue
            velocity = _velocity_of(plant, corner)
            closing = _dot(velocity, self._into)
            normal = max(0.0, self._stiffness * (depth + DAMPING_S * closing))
            sliding = _plus(velocity, self._into, -closing)
            shear = _plus(before.get(corner, (0.0, 0.0, 0.0)), sliding, dt)
            most = self._friction * normal / along
            self._shear[corner] = shear = _at_most(shear, most)
            drag = _at_most(_plus(shear, sliding, DAMPING_S), most)
            force = _plus(_times(drag, -along), self._into, -normal)
            _apply(plant.to_body(force), corner, total)


class Line:
    """An elastic line to a fixed point. It pulls, and never pushes."""

    def __init__(self, snag: Snag, plant: Plant) -> None:
        self._snag = snag
        away = _direction(plant, snag.bearing_deg, snag.rise_deg)
        self._anchor = _plus(self._end(plant), away, snag.distance_m)

    def _end(self, plant: Plant) -> Triple:
        return _plus(plant.position, plant.to_earth(self._snag.position_m), 1.0)

    def act(self, plant: Plant, dt: float, total: list[float]) -> None:
        snag, span = self._snag, _plus(self._anchor, self._end(plant), -1.0)
        length = math.hypot(*span)
        if (stretch := length - snag.distance_m - snag.slack_m) > 0.0:
            rate = -_dot(_velocity_of(plant, snag.position_m), span) / length
            tension = max(0.0, snag.stiffness_n_m * (stretch + DAMPING_S * rate))
            _apply(plant.to_body(_times(span, tension / length)), snag.position_m, total)


class Carried:
    """A point mass in the gripper: its weight, and its reaction to being accelerated.

    With M the hull's inertia and L the load's, a wrench τ on the pair draws the reaction
    -L·(M + L)⁻¹·τ from the load. τ is that of the step before.
    """

    def __init__(self, load: Load, plant: Plant) -> None:
        self._load = load
        self._age = 0.0
        lever = np.hstack([np.eye(3), np.cross(load.position_m, np.eye(3))])
        own = load.mass_kg * lever.T @ lever
        self._inertia = np.array(plant.inertia)
        self._share = -own @ np.linalg.inv(np.diag(self._inertia) + own)
        self._motion = np.array(plant.motion)
        self._reaction = np.zeros(6)

    def act(self, plant: Plant, dt: float, total: list[float]) -> None:
        load, motion = self._load, np.array(plant.motion)
        self._age += dt
        wrench = self._inertia * (motion - self._motion) / dt - self._reaction
        self._motion, self._reaction = motion, self._share @ wrench
        for axis, value in enumerate(self._reaction.tolist()):
            total[axis] += value
        weight = plant.to_body((0.0, 0.0, load.weight_n * min(self._age / load.ramp_s, 1.0)))
        velocity = _plus(plant.motion, _cross(plant.gyro, load.position_m), 1.0)
        _apply(_plus(weight, _cross(plant.gyro, velocity), -load.mass_kg), load.position_m, total)


def _placed(event: Event, plant: Plant) -> Plane | Line | Carried:
    if isinstance(event, Snag):
        return Line(event, plant)
    return Carried(event, plant) if isinstance(event, Load) else Plane(event, plant)


def _dock(scenario: Scenario) -> list[Event]:
    """Fenders to starboard, and a line from each end that leads out and away from the middle."""
    slack = scenario.start.slack_m
    lines = [
        Snag(
            distance_m=DOCK_LINE_M,
            bearing_deg=bearing,
            rise_deg=20.0,
            slack_m=slack,
            stiffness_n_m=DOCK_LINE_N_M,
            position_m=(x, 0.15, -0.1),
        )
        for x, bearing in ((0.2, 45.0), (-0.2, 135.0))
    ]
    return [Wall(gap_m=slack, bearing_deg=90.0, stiffness_n_m=FENDER_N_M), *lines]


def _direction(plant: Plant, bearing_deg: float, rise_deg: float) -> Triple:
    """North, east and down, for a bearing from the bow."""
    bearing, rise = plant.attitude[2] + math.radians(bearing_deg), math.radians(rise_deg)
    return math.cos(rise) * math.cos(bearing), math.cos(rise) * math.sin(bearing), -math.sin(rise)


def _velocity_of(plant: Plant, point: Triple) -> Triple:
    return _plus(plant.velocity, plant.to_earth(_cross(plant.gyro, point)), 1.0)


def _apply(force: Triple, point: Triple, total: list[float]) -> None:
    for axis, value in enumerate(force + _cross(point, force)):
        total[axis] += value


def _dot(a: Triple, b: Triple) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def _cross(a: Triple, b: Triple) -> Triple:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


def _plus(a: Sequence[float], b: Triple, times: float) -> Triple:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


def _times(a: Triple, times: float) -> Triple:
    return times * a[0], times * a[1], times * a[2]


def _at_most(a: Triple, most: float) -> Triple:
    size = math.hypot(*a)
    return _times(a, most / size) if size > most else a
