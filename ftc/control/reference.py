"""A smooth, rate-limited reference pose, led by a target or by the pilot's sticks."""

import math
from typing import NamedTuple

from ftc.geometry import to_navigation
from ftc.settings import ReferenceSettings
from ftc.signals import Handling, State, Vec3, wrap
from ftc.vectors import ZERO3, add, clip, dot, shorten, smoothing, subtract

RESPONSE_S = 0.25
"""The time constant with which the reference takes up a new velocity."""
CLOSING_RATE = 1 / (4 * RESPONSE_S)
"""Speed for each metre or radian still to go, 1/s: critically damped."""
BRAKING_SHARE = 0.5
"""Braking is planned with this share of the acceleration, so that it never overshoots."""
AT_REST = 1e-3
"""Distances (m, rad) and speeds (m/s, rad/s) below this count as none."""
STOPPED_M_S = 0.02
STOPPED_RAD_S = 0.03
"""A vehicle slower than these has stopped, and is held where it is."""
CREEP_S = 1.0
"""It is also held once the reference has been at rest for this long,"""
GAINING_M_S = 0.15
"""or if it gains this much speed while it should be braking."""


class Desired(NamedTuple):
    """η_d and its two derivatives, in the navigation frame."""

    pose: Vec3
    velocity: Vec3
    acceleration: Vec3


class Reference:
    def __init__(self, settings: ReferenceSettings, state: State) -> None:
        """Hold the pose in `state`, and take over its travel without a jerk.

        A turn is not taken over: the thrusters stop one at once, and the reference would not.
        """
        self._settings = settings
        self._turn_rate = math.radians(settings.turn_rate_deg_s)
        self._turn_acceleration = math.radians(settings.turn_acceleration_deg_s2)
        self._turn_leash = math.radians(settings.leash_deg)
        self._speed = settings.speed_m_s
        north, east, _ = to_navigation(state.nu, state.eta[2])
        self._velocity = (*shorten(north, east, settings.stick_speed_m_s), 0.0)
        self._pose = self.target = state.eta
        self.placed = False
        """The position has come to rest at its target."""
        self.arrived = False
        """So has the heading."""
        self._configured = self._handling = Handling(
            0.0,
            settings.stick_speed_m_s,
            settings.acceleration_m_s2,
            self._turn_rate,
            self._turn_acceleration,
        )
        self.flown = self.braking = False
        """With a `Handling`: the pilot moves the position, or it has yet to stop after that."""
        self._turning = False
        self._slowest = self._creep_s = self._turn_creep_s = 0.0
        self._way = ZERO3
        """The direction in which it brakes, then the sign of the turn."""

    def go_to(self, target: Vec3, speed: float | None) -> None:
        self.target, self._speed = target, speed or self._settings.speed_m_s
        self.arrived = False

    def shift(self, jump: Vec3) -> None:
        """Move with a jump of the estimate, so that the error stays what it was."""
        self._pose, self.target = add(self._pose, jump), add(self.target, jump)
        self._velocity = to_navigation(self._velocity, jump[2])

    def handle(self, handling: Handling | None, state: State, sticks: Vec3, dt: float) -> None:
        """Call before `step`. With a `handling`, the pose is held wherever the vehicle stops."""
        self._handling = handling or self._configured
        if handling is None:
            self.flown = self.braking = self._turning = False
            return
        velocity = to_navigation(state.nu, state.eta[2])
        if sticks[0] or sticks[1]:
            self.flown, self.braking = True, False
            if handling.thrust_n:
                along = _unit(to_navigation(sticks, state.eta[2]))
                self._ride(along, state.eta, dot(velocity, along))
        elif self.flown:
            self._brake(state.eta, velocity, dt)
        if sticks[2]:
            self._turning, self._turn_creep_s = True, 0.0
            self._way = *self._way[:2], math.copysign(1.0, self._velocity[2])
        elif self._turning:
            self._end_turn(state.eta[2], velocity[2], dt)

    def _ride(self, along: Vec3, eta: Vec3, speed: float) -> None:
        """Keep level with the vehicle in one direction, at `speed`."""
        self._pose = add(self._pose, along, dot(subtract(eta, self._pose), along))
        self._velocity = add(self._velocity, along, speed - dot(self._velocity, along))

    def _brake(self, eta: Vec3, velocity: Vec3, dt: float) -> None:
        if not self.braking:
            self._way = *_unit(velocity)[:2], self._way[2]
            self._slowest, self._creep_s = math.inf, 0.0
        along = *self._way[:2], 0.0
        speed, planned = dot(velocity, along), dot(self._velocity, along)
        self._slowest = min(self._slowest, speed)
        self._creep_s += dt if planned < STOPPED_M_S else 0.0
        self.flown = self.braking = (
            STOPPED_M_S < speed < self._slowest + GAINING_M_S and self._creep_s < CREEP_S
        )
        self._ride(along, eta, max(min(planned, speed), 0.0) if self.braking else 0.0)
        self.target = *self._pose[:2], self.target[2]

    def _end_turn(self, heading: float, rate: float, dt: float) -> None:
        sign, planned = self._way[2], self._velocity[2]
        if sign * wrap(heading - self._pose[2]) > 0:
            self._pose = *self._pose[:2], heading
        self._turn_creep_s += dt if abs(planned) < STOPPED_RAD_S else 0.0
        creeping = sign * rate > STOPPED_RAD_S and self._turn_creep_s < CREEP_S
        self._turning = creeping or abs(planned) > STOPPED_RAD_S
        self.target = *self.target[:2], self._pose[2]

    def step(self, eta: Vec3, sticks: Vec3, dt: float, turn: float | None = None) -> Desired:
        """Advance by `dt`. A `turn` (rad/s) steers the heading instead of the target's."""
        if self.arrived and sticks == ZERO3 and turn is None:
            return Desired(self._pose, ZERO3, ZERO3)
        wish = self._wish(eta, sticks, turn)
        old = self._velocity
        gain = smoothing(dt, RESPONSE_S) / dt if dt > 0 else 0.0
        most = (self._handling if self.flown else self._configured).acceleration_m_s2
        turning = (self._handling if self._turning else self._configured).turn_acceleration_rad_s2
        acceleration = (
            *shorten(gain * (wish[0] - old[0]), gain * (wish[1] - old[1]), most),
            clip(gain * (wish[2] - old[2]), -turning, turning),
        )
        self._velocity = add(old, acceleration, dt)
        north, east, heading = add(self._pose, add(old, self._velocity), dt / 2)
        self._pose = north, east, wrap(heading)
        self._follow_sticks(eta, sticks)
        self._note_arrival(sticks, heading_counts=turn is None)
        return Desired(self._pose, self._velocity, acceleration)

    def _wish(self, eta: Vec3, sticks: Vec3, turn: float | None) -> Vec3:
        """The velocity to take up, slowed where it would stretch the leash."""
        settings, handling, pose = self._settings, self._handling, self._pose
        if handling.thrust_n and (sticks[0] or sticks[1]):
            along = _unit(to_navigation(sticks, eta[2]))
            north, east, _ = add(ZERO3, along, dot(self._velocity, along))
        elif sticks[0] or sticks[1]:
            forward, right = shorten(sticks[0], sticks[1], 1.0)
            speed = handling.speed_m_s
            north, east, _ = to_navigation((speed * forward, speed * right, 0.0), eta[2])
        else:
            north, east = self.target[0] - pose[0], self.target[1] - pose[1]
            distance = math.hypot(north, east)
            speed = _approach(distance, self._speed, settings.acceleration_m_s2)
            north, east = shorten(CLOSING_RATE * north, CLOSING_RATE * east, speed)
        if turn is None and sticks[2]:
            turn = handling.turn_rad_s * clip(sticks[2], -1.0, 1.0)
        elif turn is None:
            left = wrap(self.target[2] - pose[2])
            turn = math.copysign(
                _approach(abs(left), self._turn_rate, self._turn_acceleration), left
            )
        else:
            turn = clip(turn, -self._turn_rate, self._turn_rate)
        ahead = pose[0] - eta[0], pose[1] - eta[1], wrap(pose[2] - eta[2])
        if north * ahead[0] + east * ahead[1] > 0 and not handling.thrust_n:
            slack = _slack(math.hypot(ahead[0], ahead[1]), settings.leash_m)
            north, east = slack * north, slack * east
        if turn * ahead[2] > 0:
            turn *= _slack(abs(ahead[2]), self._turn_leash)
        return north, east, turn

    def _follow_sticks(self, eta: Vec3, sticks: Vec3) -> None:
        """A moved stick drops the old target for wherever the reference can stop."""
        settings, velocity = self._settings, self._velocity
        if sticks[0] or sticks[1]:
            # A vehicle that was swept away is flown from where it is.
            north, east = shorten(self._pose[0] - eta[0], self._pose[1] - eta[1], settings.leash_m)
            self._pose = eta[0] + north, eta[1] + east, self._pose[2]
            self._speed = settings.stick_speed_m_s
            time = _stopping_s(math.hypot(velocity[0], velocity[1]), settings.acceleration_m_s2)
            self.target = *add(self._pose, velocity, time)[:2], self.target[2]
        if sticks[2]:
            time = _stopping_s(abs(velocity[2]), self._turn_acceleration)
            self.target = *self.target[:2], wrap(self._pose[2] + time * velocity[2])

    def _note_arrival(self, sticks: Vec3, heading_counts: bool) -> None:
        pose, target, velocity = self._pose, self.target, self._velocity
        left = [target[0] - pose[0], target[1] - pose[1], velocity[0], velocity[1]]
        self.placed = sticks == ZERO3 and not self.flown and max(map(abs, left)) < AT_REST
        turned = max(abs(wrap(target[2] - pose[2])), abs(velocity[2])) < AT_REST
        self.arrived = self.placed and turned and heading_counts and not self._turning
        if self.arrived:
            self._pose, self._velocity = (target[0], target[1], wrap(target[2])), ZERO3


def _unit(vector: Vec3) -> Vec3:
    """The direction of its horizontal part, or zero."""
    size = math.hypot(vector[0], vector[1])
    return (vector[0] / size, vector[1] / size, 0.0) if size else ZERO3


def _approach(distance: float, speed: float, acceleration: float) -> float:
    """The fastest speed from which the reference can still stop within `distance`."""
    return min(
        speed, CLOSING_RATE * distance, math.sqrt(2 * BRAKING_SHARE * acceleration * distance)
    )


def _stopping_s(speed: float, acceleration: float) -> float:
    """The distance to stop from `speed`, divided by that speed."""
    return RESPONSE_S + speed / (2 * acceleration)


def _slack(stretch: float, leash: float) -> float:
    """1 up to half of the leash, then down to 0 at its end."""
    return clip(2 * (1 - stretch / leash), 0.0, 1.0)
