"""Frames that are nothing but a table."""

import math

from ftc import HORIZONTAL, Frame, Thruster

AHEAD, RIGHT = (1, 0, 0), (0, 1, 0)
SIX = Frame(
    "six",
    (
        *HORIZONTAL.thrusters,
        Thruster("starboard", (0.0, 0.2, 0.0), AHEAD),
        Thruster("port", (0.0, -0.2, 0.0), AHEAD),
    ),
)
THREE = Frame("three", (Thruster("tunnel", (0, 0, 0), RIGHT), *SIX.thrusters[4:]))
"""It has no null space, and one thruster has no arm."""
SKEWED = Frame(
    "skewed",
    tuple(
        Thruster(f"{degrees}°", (x, y, 0.0), (math.cos(a := math.radians(degrees)), math.sin(a), 0))
        for x, y, degrees in [
            (0.3, 0.1, 70),
            (0.1, -0.2, 10),
            (-0.2, 0.15, 200),
            (-0.25, -0.1, 115),
            (0.05, 0.22, -30),
        ]
    ),
)
