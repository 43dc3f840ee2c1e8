"""What goes into one control step and what comes out. Everything is SI.

Vectors come out as plain tuples, and go in as any sequence or array. A `Vec3` has shape (3,), and
is (north, east, heading) or (surge, sway, yaw). A `PerThruster` has shape (n,), for the n thrusters
of the frame in their order. A positive force is along the thruster's `direction`.
"""

import math
from typing import Literal, NamedTuple

Vec3 = tuple[float, float, float]
PerThruster = tuple[float, ...]
Vec4 = tuple[float, float, float, float]

Authority = Literal["full", "heading_released", "drifting"]
"""What the remaining thrust can hold: the pose, the position alone, or not even that."""


def wrap(angle: float) -> float:
    """The same angle in [-π, π)."""
    return (angle + math.pi) % math.tau - math.pi


class State(NamedTuple):
    """The vehicle's own estimate of its motion."""

    t: float
    """Vehicle time, s."""
    eta: Vec3
    """North and east in m, heading in rad."""
    nu: Vec3
    """Forward and right speed over ground in m/s, in the level frame. Then the yaw rate about
    the hull's own axis, rad/s."""


class Handling(NamedTuple):
    """What a stick of 1 asks for, and how briskly."""

    thrust_n: float
    """If it is not 0, the forward and right sticks set thrust instead of speed."""
    speed_m_s: float
    acceleration_m_s2: float
    turn_rad_s: float
    turn_acceleration_rad_s2: float


class Command(NamedTuple):
    """Everything besides the state that a step depends on, so that a log of both replays it."""

    lower: PerThruster
    """The most negative force that each thruster gives when healthy, N."""
    upper: PerThruster
    """The most positive one, N."""
    sticks: Vec3 = (0.0, 0.0, 0.0)
    """Forward, right and turn, from -1 to 1. They move the held pose."""
    diagnose: bool = True
    """False while the state is too poor to judge thrusters by, as in a DVL gap."""
    engage: PerThruster | None = None
    """Take over here and now, starting from these force demands, N. Ŵ is kept."""
    target: Vec3 | None = None
    """A new pose to go to: north and east in m, heading in rad."""
    speed: float | None = None
    """The speed of travel to `target`, m/s; the configured one if None."""
    jump: Vec3 | None = None
    """By how much the estimate of `eta` jumped since the last step, with no real motion."""
    suspicion: PerThruster | None = None
    """A health vector from an earlier run, to be confirmed before it is believed."""
    handling: Handling | None = None
    """How the vehicle answers `sticks`; as the reference's settings say if None."""


class Finding(NamedTuple):
    """Something the diagnosis wants the operator to know."""

    kind: Literal["fault", "recovered", "disturbance", "inconclusive"]
    thruster: int | None = None
    """ArduSub's motor number, for a fault or a recovery."""
    w: float | None = None
    """Its share of healthy thrust: 1 healthy, 0 dead, negative reversed."""
    confidence: float | None = None
    """From 0 to 1."""
    detail: str = ""
    """A few plain words, such as "stuck at 12 N"."""


class Step(NamedTuple):
    """Every term of one control step."""

    eta_d: Vec3
    """The reference pose: north and east in m, heading in rad."""
    error: Vec3
    """`eta_d` minus `eta`, with the heading wrapped."""
    tau_c: Vec3
    """The backstepping command of eq. 20, N and N·m."""
    d_hat: Vec3
    """The adaptive term of eq. 20, N and N·m."""
    residual: float
    """The motion control error of eq. 27, m."""
    threshold: float
    """The residual above which the diagnosis is alarmed, m."""
    w_hat: PerThruster
    """Each thruster's share of healthy thrust: 1 healthy, 0 dead, negative reversed."""
    confidence: PerThruster
    """From 0, for a thruster that has not been judged, to 1."""
    force: PerThruster
    """The force demand K·u for each thruster, N: what it would give if it were healthy."""
    probe: PerThruster
    """The part of `force` that is there to test the thrusters, N."""
    saturated: bool
    authority: Authority
    arrived: bool
    """The reference has come to rest at its target."""
    findings: tuple[Finding, ...]
