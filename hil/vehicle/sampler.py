"""Bring the attitude, the outputs and the accelerometer to one instant, by their own stamps.

They come in separate messages, in any order, so each sample is made one tick late.
"""

import math
from collections import deque
from collections.abc import Sequence

from ftc.sample import Sample, without_gravity
from ftc.signals import State, Vec3
from ftc.thrust import Thrusters
from hil.vehicle.telemetry import Telemetry

NEAR_S = 0.06
"""A stream with no reading this close to an attitude sample says nothing about it."""
SLOWEST_VELOCITY_S = 0.12
FROZEN = 25
"""An accelerometer that repeats itself this often is absent."""


class Stream:
    def __init__(self) -> None:
        self._readings: deque[tuple[float, Sequence[float]]] = deque(maxlen=4)
        self.repeats = 0

    def add(self, t: float, values: Sequence[float]) -> None:
        if self._readings:
            last_t, last = self._readings[-1]
            if t == last_t:
                return
            self.repeats = self.repeats + 1 if values == last else 0
        self._readings.append((t, values))

    def at(self, t: float) -> tuple[float, ...] | None:
        later_t, later = math.inf, None
        for then, values in reversed(self._readings):
            if then <= t + 0.002:
                if later and t - then > 0.002 and later_t - then < 2 * NEAR_S:
                    share = (t - then) / (later_t - then)
                    return tuple([a + share * (b - a) for a, b in zip(values, later, strict=True)])
                if t - then < NEAR_S:
                    return tuple(values)
                break
            later_t, later = then, values
        return tuple(later) if later and later_t - t < NEAR_S else None


class Sampler:
    def __init__(self, telemetry: Telemetry) -> None:
        self._telemetry = telemetry
        self._outputs, self._accelerometer = Stream(), Stream()
        self._waiting: tuple[State, Vec3, float, float, float | None, str] | None = None
        """State, gyro, roll, pitch, the sink rate if the velocity is of use, and obstacle."""

    def take(
        self,
        state: State,
        servo: tuple[int, ...],
        thrusters: Thrusters,
        obstacle: str,
        missing: tuple[int, ...] = (),
    ) -> Sample | None:
        """Call it on each tick. None if the outputs of the last one are not known.

        The force of a motor in `missing`, which has no output, is NaN.
        """
        telemetry, motion = self._telemetry, self._telemetry.motion
        ahead_us = telemetry.outputs_stamp_us - 1000 * (telemetry.clock.stamp_ms or 0)
        outputs_t = round(state.t + ((ahead_us + 2**31) % 2**32 - 2**31) / 1e6, 4)
        forces = thrusters.to_mean_force(servo, telemetry.volts)
        if missing:
            forces = tuple([math.nan if i in missing else f for i, f in enumerate(forces)])
        self._outputs.add(outputs_t, forces)
        if telemetry.specific_force:
            self._accelerometer.add(telemetry.specific_force_t, telemetry.specific_force)
        sink_rate = motion.sink_rate if self._needs_velocity and self._has_velocity else None
        waiting = self._waiting
        self._waiting = state, motion.gyro, motion.roll, motion.pitch, sink_rate, obstacle
        if waiting is None:
            return None
        (t, _, (forward, right, _)), gyro, roll, pitch, sink_rate, obstacle = waiting
        if (force := self._outputs.at(t)) is None:
            return None
        if self._accelerometer.repeats < FROZEN and (reading := self._accelerometer.at(t)):
            x, y, z = reading
            return Sample(t, force, without_gravity((x, y, z), roll, pitch), gyro, None, obstacle)
        velocity = None if sink_rate is None else _in_body((forward, right, sink_rate), roll, pitch)
        return Sample(t, force, None, gyro, velocity, obstacle)

    @property
    def _needs_velocity(self) -> bool:
        """The accelerometer may have no reading for this tick."""
        telemetry = self._telemetry
        late = abs(telemetry.clock.t - telemetry.specific_force_t) > NEAR_S / 2
        return late or self._accelerometer.repeats >= FROZEN - 1

    @property
    def _has_velocity(self) -> bool:
        telemetry = self._telemetry
        quick = telemetry.motion.position.interval_s < SLOWEST_VELOCITY_S
        return quick and telemetry.fit_to_diagnose


def _in_body(level: Vec3, roll: float, pitch: float) -> Vec3:
    """From forward, right and down in the level frame."""
    forward, right, down = level
    cos, sin = math.cos(pitch), math.sin(pitch)
    x, down = cos * forward - sin * down, sin * forward + cos * down
    cos, sin = math.cos(roll), math.sin(roll)
    return x, cos * right + sin * down, cos * down - sin * right
