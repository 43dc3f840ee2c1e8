"""What the health stage is told at one instant."""

from typing import NamedTuple

from ftc.signals import Vec3


class Sample(NamedTuple):
    """The outputs that were really sent, and the motion that the vehicle reported."""

    t: float
    """Vehicle time, s."""
    force: tuple[float, ...]
    """One for each thruster of the frame, from the outputs as reported, N."""
    acceleration: Vec3 | None
    """In the body frame, with gravity removed, m/s²."""
    gyro: Vec3
    """Roll, pitch and yaw rate, rad/s."""
    velocity: Vec3 | None
    """In the body frame, m/s."""
    obstacle: str = ""
    """Why the sample is no use; empty if it is."""
