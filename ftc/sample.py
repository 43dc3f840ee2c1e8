"""What the health stage is told at one instant."""

import math
from collections.abc import Sized
from typing import NamedTuple

from ftc.checks import number, numbers
from ftc.signals import Vec3

GRAVITY = 9.80665
VERTICALS_IN_AIR = "the vertical thrusters were at the surface"
"""The one obstacle that leaves a sample of use for the horizontal thrusters."""


class Sample(NamedTuple):
    """The outputs that were really sent, and the motion that the vehicle reported."""

    t: float
    """Vehicle time, s."""
    force: tuple[float, ...]
    """One for each thruster of the frame, from the outputs as reported, N.

    NaN for a motor that no output drives.
    """
    acceleration: Vec3 | None
    """In the body frame, with gravity removed, m/s²."""
    gyro: Vec3
    """Roll, pitch and yaw rate, rad/s."""
    velocity: Vec3 | None
    """In the body frame, m/s."""
    obstacle: str = ""
    """Why the sample is no use; empty if it is."""


def checked_sample(sample: Sample, count: int) -> Sample:
    """With plain tuples, for `count` thrusters. Raises a ValueError that names a bad field.

    One with an obstacle needs no motion, and its `force` may be empty.
    """
    t, force, acceleration, gyro, velocity, obstacle = sample
    t = number(t, "Sample.t")
    empty = obstacle and isinstance(force, Sized) and not len(force)
    force = () if empty else numbers(force, count, "Sample.force", nan_ok=True)
    if not obstacle:
        gyro = numbers(gyro, 3, "Sample.gyro")
        if acceleration is not None:
            acceleration = numbers(acceleration, 3, "Sample.acceleration")
        if velocity is not None:
            velocity = numbers(velocity, 3, "Sample.velocity")
    return Sample(t, force, acceleration, gyro, velocity, obstacle)


def without_gravity(specific_force: Vec3, roll: float, pitch: float) -> Vec3:
    """The acceleration that an accelerometer's reading stands for, in the body frame, m/s²."""
    x, y, z = specific_force
    level = GRAVITY * math.cos(pitch)
    return x - GRAVITY * math.sin(pitch), y + level * math.sin(roll), z + level * math.cos(roll)
