"""A log's streams at common instants, a stretch at a time, as the health stage takes them."""

import math
from collections.abc import Iterator
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.health.cells import LONGEST_GAP_S, Array
from ftc.sample import GRAVITY, Sample
from ftc.settings import ThrusterSettings
from ftc.thrust import Thrusters
from hil.flight.health_feed import MOST_TILT_RAD, SURFACE_M
from hil.runs.replay.signals import (
    body_rates,
    held,
    in_body,
    interpolated,
    interval_s,
    smoothed,
    without_frozen,
)
from hil.runs.replay.survey import Survey
from hil.runs.replay.wirings import Wirings
from hil.vehicle.sampler import SLOWEST_VELOCITY_S

BLOCK_S = 30.0
SHORTEST_STEP_S = 0.018
"""A faster stream is thinned."""
SLOW_STREAM_S = 3.0
"""What changes slowly, or is only drawn, is interpolated across this long."""
_MARGIN_S = 1.5


class Obstacle(IntEnum):
    """Why an instant is no use. Of several, the first counts."""

    NONE = 0
    DISARMED = 1
    SURFACE = 2
    TILTED = 3
    NO_OUTPUTS = 4
    NO_MOTION = 5


WORDS = {
    Obstacle.NONE: "",
    Obstacle.DISARMED: "the vehicle was disarmed",
    Obstacle.SURFACE: "the vehicle was at the surface",
    Obstacle.TILTED: "the vehicle was far from level",
    Obstacle.NO_OUTPUTS: "the outputs were not logged often enough",
    Obstacle.NO_MOTION: "the attitude was not logged often enough",
}


class Block(NamedTuple):
    """A row for each instant. NaN stands for unknown."""

    t: Array
    obstacle: NDArray[np.int_]
    force: Array
    """For each motor, N on the mean curve. NaN for one that has no output, and else never."""
    pwm: Array
    acceleration: Array
    gyro: Array
    velocity: Array
    """In the body frame, where it is fit to diagnose by."""
    eta: Array
    nu: Array
    depth: Array
    volts: Array

    def samples(self) -> Iterator[Sample]:
        parts = self.t, self.obstacle, self.force, self.acceleration, self.gyro
        for t, obstacle, force, a, gyro, v in zip(
            *(part.tolist() for part in (*parts, self.velocity)), strict=True
        ):
            if obstacle:
                yield Sample(t, tuple(force), None, (0.0, 0.0, 0.0), None, WORDS[obstacle])
            elif math.isnan(a[0]):
                yield Sample(
                    t, tuple(force), None, tuple(gyro), None if math.isnan(v[0]) else tuple(v)
                )
            else:
                yield Sample(t, tuple(force), tuple(a), tuple(gyro), None)


class Dive:
    def __init__(self, survey: Survey, wirings: Wirings, settings: ThrusterSettings) -> None:
        self.survey, self.wirings, self._settings = survey, wirings, settings
        self.frame = wirings.frame
        self.start, self.end = survey.attitude.after(-math.inf), survey.attitude.end

    def blocks(self, start: float = -math.inf, end: float = math.inf) -> Iterator[Block]:
        while (start := self.survey.attitude.after(start)) < end:
            stop = min(start + BLOCK_S, end)
            yield self._block(start, stop)
            start = stop

    def _block(self, start: float, end: float) -> Block:
        survey, span = self.survey, (start - _MARGIN_S, end + _MARGIN_S)
        attitude, imu = survey.attitude.around(*span), without_frozen(survey.imu.around(*span))
        by_imu = interval_s(imu) < LONGEST_GAP_S <= interval_s(attitude)
        stream = imu if by_imu else attitude
        thin = math.ceil(SHORTEST_STEP_S / interval_s(stream)) or 1
        step_s, t = thin * interval_s(stream), stream[::thin, 0]
        t = t[(start <= t) & (t < end)]
        angles = np.column_stack([attitude[:, 0], np.unwrap(attitude[:, 1:4], axis=0)])
        roll, pitch, yaw = _wrapped(interpolated(angles, t, SLOW_STREAM_S)).T

        gyro = np.full((len(t), 3), np.nan)
        rates = without_frozen(attitude[:, [0, 4, 5, 6]])
        for source in (rates, imu[:, [0, 4, 5, 6]], body_rates(attitude)):
            gyro = np.where(np.isnan(gyro), interpolated(source, t, LONGEST_GAP_S), gyro)
        gravity = in_body(np.tile((0.0, 0.0, GRAVITY), (len(t), 1)), roll, pitch)
        specific_force = interpolated(smoothed(imu[:, :4], min(step_s, 1.0)), t, LONGEST_GAP_S)
        acceleration = _all_or_none(specific_force + gravity)

        position = survey.position.around(*span)
        north, east, _, v_north, v_east, v_down = interpolated(position, t, SLOW_STREAM_S).T
        cos, sin = np.cos(yaw), np.sin(yaw)
        level = np.column_stack(
            [cos * v_north + sin * v_east, cos * v_east - sin * v_north, v_down]
        )
        level[np.isnan(north)] = np.nan
        fit = interpolated(position[:, [0, 3]], t, LONGEST_GAP_S) == 1
        fit &= interval_s(position) < SLOWEST_VELOCITY_S
        velocity = _all_or_none(np.where(fit, in_body(level, roll, pitch), np.nan))

        volts = survey.volts.around(*span)
        known, force, pwm = self._outputs(survey.outputs.around(*span), volts, t)
        depth = interpolated(survey.depth.around(*span), t, math.inf)[:, 0]
        depth = np.where(np.isnan(depth), held(survey.depth.around(*span), t, math.nan), depth)
        causes = [
            held(survey.armed.around(*span), t, 1.0) == 0,
            depth < SURFACE_M,
            np.maximum(np.abs(roll), np.abs(pitch)) > MOST_TILT_RAD,
            ~known,
            np.isnan(gyro).any(1) | (step_s >= LONGEST_GAP_S),
        ]
        obstacle = np.select(causes, list(Obstacle)[1:], Obstacle.NONE)
        eta, nu = np.column_stack([north, east, yaw]), np.column_stack([level[:, :2], gyro[:, 2]])
        return Block(
            *(t, obstacle, force, pwm, acceleration, gyro, velocity),
            *(eta, nu, depth, held(volts, t, math.nan)),
        )

    def _outputs(
        self, rows: Array, volts: Array, t: Array
    ) -> tuple[NDArray[np.bool_], Array, Array]:
        """Whether they are known at each instant, the forces, and the last PWM of each motor."""
        count, times = len(self.frame), rows[:, 0]
        forces, pwm = np.zeros((len(rows), count)), np.zeros((len(rows) + 1, count))
        epochs = np.searchsorted(self.wirings.times, times, "right") - 1
        for epoch in np.unique(epochs).tolist():
            wiring, now = self.wirings.each[epoch], np.flatnonzero(epochs == epoch)
            directions, low, high, _ = wiring
            thrusters = Thrusters(self._settings, directions, low, high, self.frame)
            widths = rows[now][:, [1 + (output or 0) for output in wiring.outputs]]
            widths[:, wiring.missing] = 0
            pairs = zip(widths.tolist(), held(volts, times[now], math.nan).tolist(), strict=True)
            forces[now], pwm[now + 1] = [thrusters.to_mean_force(*pair) for pair in pairs], widths
        values = interpolated(np.column_stack([times, forces]), t, LONGEST_GAP_S)
        known = ~np.isnan(values[:, 0]) & (interval_s(rows) < LONGEST_GAP_S)
        values = np.nan_to_num(values)
        epochs = np.searchsorted(self.wirings.times, t, "right") - 1
        for epoch in np.unique(epochs).tolist():
            values[np.ix_(epochs == epoch, self.wirings.each[epoch].missing)] = np.nan
        last = np.searchsorted(times, t + 0.003, "right")
        last[t - np.append(-math.inf, times)[last] > SLOW_STREAM_S] = 0
        return known, values, pwm[last]


def _wrapped(angles: Array) -> Array:
    wrapped: Array = (angles + math.pi) % math.tau - math.pi
    return wrapped


def _all_or_none(vectors: Array) -> Array:
    return np.where(np.isnan(vectors).any(1, keepdims=True), np.nan, vectors)
