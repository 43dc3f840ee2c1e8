"""Arithmetic on short tuples. At this size it is several times quicker than numpy."""

import math
from collections.abc import Sequence

from ftc.signals import Vec3, Vec4

ZERO3: Vec3 = (0.0, 0.0, 0.0)


def clip(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def add(a: Vec3, b: Vec3, scale: float = 1.0) -> Vec3:
    """a + scale·b."""
    return a[0] + scale * b[0], a[1] + scale * b[1], a[2] + scale * b[2]


def subtract(a: Vec3, b: Vec3) -> Vec3:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


def times(a: Vec3, b: Vec3) -> Vec3:
    """diag(a)·b."""
    return a[0] * b[0], a[1] * b[1], a[2] * b[2]


def dot(a: Vec3, b: Vec3) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


def shorten(x: float, y: float, most: float) -> tuple[float, float]:
    """The plane vector (x, y), cut to a length of at most `most`."""
    length = math.hypot(x, y)
    return (x, y) if length <= most else (x * most / length, y * most / length)


def vec4(values: Sequence[float]) -> Vec4:
    first, second, third, fourth = values
    return first, second, third, fourth


def smoothing(dt: float, time_constant: float) -> float:
    """The share of the way that a first-order lag goes in `dt`."""
    return -math.expm1(-dt / time_constant) if time_constant > 0 else 1.0
