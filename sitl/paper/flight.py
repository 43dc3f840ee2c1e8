"""One run under the paper's conditions: 100 Hz, ideal sensors and thrusters, a 1 m/s current."""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.control.controller import Controller
from ftc.geometry import wrench
from ftc.health.mce import residual
from ftc.settings import PAPER, Settings
from ftc.signals import Command, Finding, State
from ftc.vectors import smoothing
from sitl.hulls import HULLS
from sitl.plant import Plant, Triple

FRAME_S = 0.01
STATION_M = (10.0, 2.0)
CURRENT: Triple = (math.cos(math.radians(-120)), math.sin(math.radians(-120)), 0.0)
GAIN_N = 40.0
DEPTH_M = 50.0
HULL = HULLS["wu"]

# Ideal vertical thrusters. The paper is silent on them, and without them the hull tumbles.
_TILT_GAINS = (200.0, 8.0)
_HEAVE_GAIN = 100.0

Array = NDArray[np.float64]


class Loss(NamedTuple):
    at_s: float
    thruster: int
    """The paper's number, which is also ArduSub's."""
    w: float


@dataclass(frozen=True)
class Plan:
    duration_s: float
    losses: tuple[Loss, ...] = ()
    heading_deg: float = 70.0
    settings: Settings = PAPER
    # The rest depart from the paper's conditions, to find what its results depend on.
    frames_per_step: int = 1
    delay_frames: int = 0
    lag_s: float = 0.0
    munk_reversed: bool = False
    held_level: bool = True


@dataclass(frozen=True)
class Flight:
    """Each array has one row for each frame."""

    plan: Plan
    t: Array
    eta: Array
    residual: Array
    """Eq. 27 as printed."""
    detector: Array
    """What the controller compared with c2."""
    tilt: Array
    tau_c: Array
    tau: Array
    w: Array
    w_hat: Array
    findings: list[tuple[float, Finding]]

    def between(self, start_s: float, end_s: float) -> slice:
        return slice(round(start_s / FRAME_S), round(end_s / FRAME_S))


def fly(plan: Plan, seed: int = 0, on_second: Callable[[], None] = lambda: None) -> Flight:
    """From the origin to the station, and then through the plan's losses."""
    plant = Plant(HULL, (0.0, 0.0, DEPTH_M), 0.0, CURRENT)
    controller, noise = Controller(plan.settings), Random(seed)
    hold = Command((-GAIN_N,) * 4, (GAIN_N,) * 4)
    go = hold._replace(target=(*STATION_M, math.radians(plan.heading_deg)))
    due = deque(sorted(plan.losses))
    in_flight: deque[tuple[float, ...]] = deque([(0.0, 0.0, 0.0, 0.0)] * plan.delay_frames)
    response = smoothing(FRAME_S, plan.lag_s)
    w, healthy, findings = [1.0] * 4, [0.0] * 4, []
    rows = np.empty((round(plan.duration_s / FRAME_S), 21))
    for frame in range(len(rows)):
        t = frame * FRAME_S
        while due and due[0].at_s <= t:
            loss = due.popleft()
            w[loss.thruster - 1] = loss.w
        state = _sense(plant, t)
        if frame % plan.frames_per_step == 0:
            step = controller.step(state, hold if frame else go)
            findings += [(t, finding) for finding in step.findings]
        in_flight.append(step.force)
        demands = zip(healthy, in_flight.popleft(), strict=True)
        healthy = [old + response * (new - old) for old, new in demands]
        force = tuple([share * full for share, full in zip(w, healthy, strict=True)])  # eq. 8
        plant.step((*force, 0.0, 0.0, 0.0, 0.0), FRAME_S, CURRENT, *_loads(plant, plan, noise))
        rows[frame] = (
            *(t, residual(step.error, plan.settings.mce.c1), step.residual),
            max(map(abs, plant.attitude[:2])),
            *(*state.eta, *step.tau_c, *wrench(force), *w, *step.w_hat),
        )
        if frame % round(1 / FRAME_S) == 0:
            on_second()
    times, printed, detector, tilt = rows[:, :4].T
    eta, tau_c, tau, true_w, w_hat = np.split(rows[:, 4:], (3, 6, 9, 13), axis=1)
    return Flight(plan, times, eta, printed, detector, tilt, tau_c, tau, true_w, w_hat, findings)


def _sense(plant: Plant, t: float) -> State:
    roll, pitch, yaw = plant.attitude
    north, east, _ = plant.velocity
    _, q, r = plant.gyro
    cos, sin = math.cos(yaw), math.sin(yaw)
    rate = (q * math.sin(roll) + r * math.cos(roll)) / math.cos(pitch)
    nu = cos * north + sin * east, cos * east - sin * north, rate
    return State(t, (*plant.position[:2], yaw), nu)


def _loads(plant: Plant, plan: Plan, noise: Random) -> tuple[Triple, Triple]:
    """The force and moment of the paper's noise, and of the vertical thrusters."""
    x, y, n = 1 - 2 * noise.random(), 1 - 2 * noise.random(), 0.03 * (1 - noise.random())
    if plan.munk_reversed:
        north, east, down = plant.velocity
        u, v, _ = plant.to_body((north - CURRENT[0], east - CURRENT[1], down))
        n += 2 * (HULL.added_mass[1] - HULL.added_mass[0]) * u * v
    if not plan.held_level:
        return (x, y, 0.0), (0.0, 0.0, n)
    (roll, pitch, _), (p, q, _) = plant.attitude, plant.gyro
    stiffness, damping = _TILT_GAINS
    z = HULL.net_buoyancy - _HEAVE_GAIN * plant.velocity[2]
    return (x, y, z), (-stiffness * roll - damping * p, -stiffness * pitch - damping * q, n)
