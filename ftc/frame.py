"""A vehicle's thrusters as data. Axes are forward, right, down; motors are in ArduSub's order."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.signals import Vec3

AXES = ("surge", "sway", "heave", "roll", "pitch", "yaw")


class Thruster(NamedTuple):
    place: str
    position: Vec3
    """From the centre of the hull, m."""
    direction: Vec3
    """Of a positive force: the paper's sign for a horizontal thruster, and down for a vertical."""


@dataclass(frozen=True)
class Frame:
    name: str
    thrusters: tuple[Thruster, ...]

    def __len__(self) -> int:
        return len(self.thrusters)

    @property
    def places(self) -> tuple[str, ...]:
        return tuple(thruster.place for thruster in self.thrusters)

    @cached_property
    def matrix(self) -> NDArray[np.float64]:
        """6 × thrusters: the force (N) and moment (N·m) on `AXES` for one newton from each."""
        columns = [(*t.direction, *np.cross(t.position, t.direction)) for t in self.thrusters]
        return np.array(columns).T

    @cached_property
    def groups(self) -> tuple[tuple[int, ...], ...]:
        """The indices of the horizontal thrusters, and of any vertical ones."""
        upright = np.abs(self.matrix[2]) > _D
        groups = (tuple(np.flatnonzero(side).tolist()) for side in (~upright, upright))
        return tuple(filter(None, groups))

    def part(self, motors: Sequence[int]) -> "Frame":
        """Just the thrusters with these indices."""
        return Frame(self.name, tuple(self.thrusters[i] for i in motors))

    @cached_property
    def axes(self) -> tuple[int, ...]:
        """The indices of the `AXES` that these thrusters drive."""
        return tuple(np.flatnonzero(np.abs(self.matrix).max(axis=1) > 1e-9).tolist())


_D = math.sqrt(0.5)
_HORIZONTALS = (
    Thruster("front right", (0.156, 0.111, 0.0), (_D, -_D, 0.0)),
    Thruster("front left", (0.156, -0.111, 0.0), (_D, _D, 0.0)),
    Thruster("rear right", (-0.156, 0.111, 0.0), (-_D, -_D, 0.0)),
    Thruster("rear left", (-0.156, -0.111, 0.0), (-_D, _D, 0.0)),
)
_VERTICALS = (
    Thruster("vertical front right", (0.12, 0.218, 0.0), (0.0, 0.0, 1.0)),
    Thruster("vertical front left", (0.12, -0.218, 0.0), (0.0, 0.0, 1.0)),
    Thruster("vertical rear right", (-0.12, 0.218, 0.0), (0.0, 0.0, 1.0)),
    Thruster("vertical rear left", (-0.12, -0.218, 0.0), (0.0, 0.0, 1.0)),
)

HORIZONTAL = Frame("horizontal", _HORIZONTALS)
"""Motors 1 to 4 of either BlueROV2: those that hold station."""
HEAVY = Frame("heavy", _HORIZONTALS + _VERTICALS)
STANDARD = Frame(
    "standard",
    (
        *_HORIZONTALS,
        Thruster("vertical right", (0.0, 0.111, 0.0), (0.0, 0.0, 1.0)),
        Thruster("vertical left", (0.0, -0.111, 0.0), (0.0, 0.0, 1.0)),
    ),
)
FRAMES = {frame.name: frame for frame in (HORIZONTAL, HEAVY, STANDARD)}
