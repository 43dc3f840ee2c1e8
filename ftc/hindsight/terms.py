"""Turn samples into the terms of the equation of motion, a row for each tenth of a second.

Each row is the change since the cell before, so that a steady force or a sensor's bias drops out.
The equation holds row by row, so the rows on both sides of a gap are simply joined.
"""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import CELL_S, LONGEST_GAP_S, WARM_UP, Array
from ftc.health.model import LAG_S, LOAD_S
from ftc.health.rotor import BY_LAG, TERMS, Rotor
from ftc.sample import Sample

SPEED_PER_ROOT_N = 0.14
"""Drag is quadratic, so the speed through the water goes with the root of the load, m/s."""
SPEED_S, BIAS_S = 2.0, 10.0
"""The accelerometer gives the speed over the first time, and its own bias over the second."""
SMALL_N = 1.5
"""Up to here a thruster is near its dead band, whose edges differ from one ESC to the next."""
JET_N = 6.0
"""A neighbour's jet does most of its harm from this force on."""
BATCH = 512
_SUBSTEP_S = 0.04

FORWARD, BACK, SMALL, OFFSET, SHAPE, WAKE, AHEAD, ASTERN, LAG, SLOPE, RESTART, DELAY = range(12)
"""The terms of one thruster: its thrust each way, and how each unknown would change that."""
THRUST_TERMS = 12
MOTION_TERMS = 32


class Rotors(NamedTuple):
    """As `Rotor` has them, for all thrusters alike."""

    lag_s: float = LAG_S
    slope: float = 0.3
    restart_s: float = 0.07


class Terms(NamedTuple):
    """Views of a table's columns."""

    t: Array
    has_linear: Array
    """1 where the three linear accelerations were measured, else 0."""
    steady: Array
    """Each thruster's force if healthy, N. Like the two above, it is not a change."""
    acceleration: Array
    motion: Array
    """What the water and the IMU's place answer to; see `_motion`."""
    thrust: Array
    """Rows × thrusters × `THRUST_TERMS`."""

    @staticmethod
    def of(table: Array) -> "Terms":
        count = (table.shape[-1] - 8 - MOTION_TERMS) // (1 + THRUST_TERMS)
        ends = np.cumsum([1, 1, count, 6, MOTION_TERMS])
        t, has_linear, steady, acceleration, motion, thrust = np.split(table, ends, -1)
        thrust = thrust.reshape(*table.shape[:-1], count, THRUST_TERMS)
        return Terms(t[..., 0], has_linear[..., 0], steady, acceleration, motion, thrust)


def tables(frame: Frame, samples: Iterable[Sample], rotors: Rotors) -> Iterator[Array]:
    """Of all that can be used, in order."""
    tabulator = _Tabulator(frame)
    batch: list[list[float]] = []
    for cell in _cells(samples, len(frame), rotors):
        batch.append(cell)
        if len(batch) == BATCH:
            yield tabulator.table(np.array(batch))
            batch = []
    if batch:
        yield tabulator.table(np.array(batch))


def _cells(samples: Iterable[Sample], count: int, settings: Rotors) -> Iterator[list[float]]:
    """The end time, the length, the age since a break, and 1 if there is linear motion.

    Then the integrals of the six accelerations, the three rates and each rotor's terms.
    """
    rotors = [Rotor() for _ in range(count)]
    for rotor in rotors:
        rotor.lag_s, rotor.slope, rotor.restart_s = settings
    first = last = None
    sums, age = [0.0] * 6, 0
    for sample in samples:
        if sample.obstacle:
            last = None
            continue
        if math.isnan(sum(sample.force)):  # No output drives it.
            sample = sample._replace(force=tuple(np.nan_to_num(sample.force).tolist()))
        if first is None or last is None or not _follows(last, sample):
            first, last, sums, age = sample, sample, [0.0] * 6, 0
            for rotor, force in zip(rotors, sample.force, strict=True):
                rotor.settle(force)
            continue
        dt = sample.t - last.t
        steps = int(dt / _SUBSTEP_S) + 1
        for rotor, old, new in zip(rotors, last.force, sample.force, strict=True):
            for step in range(steps):
                rotor.run(old + (new - old) * (step + 0.5) / steps, dt / steps)
        ends = ((*(x.acceleration or (0.0, 0.0, 0.0)), *x.gyro) for x in (last, sample))
        sums = [s + 0.5 * dt * (a + b) for s, a, b in zip(sums, *ends, strict=True)]
        last = sample
        if sample.t - first.t > 0.75 * CELL_S:
            if sample.acceleration is None and sample.velocity and first.velocity:
                sums[:3] = [b - a for a, b in zip(first.velocity, sample.velocity, strict=True)]
            age += 1
            cell = [sample.t, sample.t - first.t, age, bool(sample.acceleration or sample.velocity)]
            cell += sums[:3] + [b - a for a, b in zip(first.gyro, sample.gyro, strict=True)]
            yield cell + sums[3:] + [term for rotor in rotors for term in rotor.take()]
            first, sums = sample, [0.0] * 6


def _follows(last: Sample, sample: Sample) -> bool:
    return (
        0.0 < sample.t - last.t < LONGEST_GAP_S
        and (sample.acceleration is None) == (last.acceleration is None)
        and (sample.velocity is None) == (last.velocity is None)
    )


class _Lag:
    """A first-order lag, over batches of cells."""

    def __init__(self, lag_s: float) -> None:
        self._keep = math.exp(-CELL_S / lag_s)
        self._state: Array | None = None

    def __call__(self, values: Array) -> Array:
        kept = self._keep ** np.arange(1.0, len(values) + 1)[:, None]
        start = values[0] if self._state is None else self._state
        lagged: Array = kept * (start + (1 - self._keep) * np.cumsum(values / kept, 0))
        self._state = lagged[-1]
        return lagged


class _Tabulator:
    def __init__(self, frame: Frame) -> None:
        self._matrix = frame.matrix
        sides = np.array([t.position[1] * (not t.direction[2]) for t in frame.thrusters])
        self._jets = (np.outer(sides, sides) > 0) * (1 - np.eye(len(frame)))
        """A horizontal thruster's positive force sends its jet at the other on the same side."""
        self._load, self._bias, self._speed = _Lag(LOAD_S), _Lag(BIAS_S), _Lag(SPEED_S)
        self._angles = np.zeros(2)
        self._last: Array | None = None

    def table(self, cells: Array) -> Array:
        dt, age = cells[:, 1:2], cells[:, 2]
        acceleration, rates, rotors = np.split(cells[:, 4:] / dt, [6, 9], 1)
        rotors = rotors.reshape(len(cells), -1, TERMS)
        steady = rotors[..., :2].sum(-1)
        load = self._load(steady @ self._matrix[:3].T)
        flow = load / ((load**2).sum(1, keepdims=True) + 0.01) ** 0.25
        linear = acceleration[:, :3] - self._bias(acceleration[:, :3])
        velocity = self._speed(SPEED_PER_ROOT_N * flow + SPEED_S * linear) - 0.5 * dt * linear
        meets = (np.hstack([velocity, rates]) @ self._matrix)[..., None] * (1, -1)
        speeds = rotors[..., 2:4]
        inflow = [(side(meets, 0.0) * speeds).sum(-1) for side in (np.maximum, np.minimum)]
        small = SMALL_N * np.tanh(steady / SMALL_N)
        # A T200's newtons for each µs, as an ESC with its neutral off 1500 µs would add them.
        offset = 0.045 * np.abs(np.tanh(2 * steady)) + 0.025 * np.abs(speeds).sum(-1)
        shapes = (
            small,
            offset,
            speeds.sum(-1),
            steady * np.tanh(rotors[..., 0] @ self._jets / JET_N),
        )
        thrust = np.dstack([rotors[..., :2], *shapes, *inflow, rotors[..., BY_LAG:]])
        angles = self._angles + np.cumsum(dt * rates[:, :2], 0)
        self._angles = angles[-1]
        motion = _motion(acceleration[:, 3:], velocity, rates, angles - 0.5 * dt * rates[:, :2])
        levels = np.hstack([acceleration, motion, thrust.reshape(len(cells), -1)])
        changes = np.diff(levels, axis=0, prepend=levels[:1] if self._last is None else self._last)
        self._last = levels[-1:]
        return np.hstack([cells[:, [0, 3]], steady, changes])[age > WARM_UP]


LEVER, DRAG, SQUARE_DRAG, TILT, MUNK, CORIOLIS = 0, 9, 15, 21, 23, 26
"""Where each kind of term starts."""


def _motion(turning: Array, velocity: Array, rates: Array, angles: Array) -> Array:
    """`turning` is the angular acceleration."""
    arms = np.eye(3)[:, None]
    lever = np.cross(turning, arms) + np.cross(rates, np.cross(rates, arms))
    nu = np.hstack([velocity, rates])
    (u, v, w), (p, q, r) = velocity.T, rates.T
    products = np.column_stack([v * w, u * w, u * v, v * r, w * q, u * r, w * p, u * q, v * p])
    return np.hstack([*lever, nu, nu * np.abs(nu), angles, products])
