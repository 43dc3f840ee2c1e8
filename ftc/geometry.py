"""What a frame's thrusters do in the level plane (eq. 3), and the turn between body and north."""

import itertools
import math
from collections.abc import Sequence
from functools import lru_cache
from operator import mul

import numpy as np

from ftc.checks import checked_frame
from ftc.frame import HORIZONTAL, Frame
from ftc.signals import PerThruster, Vec3

NEGLIGIBLE = 1e-9
"""An entry or a singular value of a matrix that is smaller than this is rounding."""
_LEAST_AUTHORITY = 1e-3
"""In N or N·m for each newton. An axis with less is not driven."""


class Geometry:
    """Of n thrusters. Raises ValueError unless they can give surge, sway and yaw independently."""

    def __init__(self, frame: Frame) -> None:
        matrix = frame.matrix[[0, 1, 5]] if len(frame) else np.zeros((3, 1))
        matrix[2] = matrix[2].round(4)  # Arms are to 0.1 mm, as the paper gives them.
        if np.linalg.matrix_rank(matrix, _LEAST_AUTHORITY) < 3:
            raise ValueError(f"frame {frame.name!r} does not span surge, sway and yaw")
        self.matrix = matrix
        """T, 3 × n: surge and sway force (N) and yaw moment (N·m) for one newton from each."""
        self.rows: tuple[PerThruster, ...] = tuple(map(tuple, matrix.tolist()))
        self.columns: tuple[Vec3, ...] = tuple(map(tuple, matrix.T.tolist()))
        self.driving = tuple(np.flatnonzero(np.abs(matrix).max(0) > NEGLIGIBLE).tolist())
        """The indices of the thrusters that act in the plane, which a vertical one does not."""
        inverse = np.linalg.pinv(matrix)
        self._inverse: list[list[float]] = inverse.tolist()
        null = np.diag([float(i in self.driving) for i in range(len(frame))]) - inverse @ matrix
        # Powers of two, since no pattern of signs is orthogonal to them.
        idle = null @ np.sign((null @ 2.0 ** np.arange(len(frame))).round(6))
        self.idle: PerThruster = tuple((idle / max(np.abs(idle).max(), 1e-3)).round(12).tolist())
        """Forces of up to 1 N that cancel each other; zeros if there are none."""
        crosses = [np.cross(a, b) for a, b in itertools.permutations(self.columns, 2)]
        self.normals = np.array(
            [c / size for c in crosses if (size := math.hypot(*c)) > NEGLIGIBLE]
        )
        """Of the faces of the set of wrenches within reach, whatever the limits."""
        self._ranks: dict[tuple[int, ...], int] = {}

    def wrench(self, force: Sequence[float]) -> Vec3:
        """T·F: the surge and sway force (N) and the yaw moment (N·m) of n thruster forces (N)."""
        x, y, n = self.rows
        if len(force) != len(x):
            raise ValueError(f"force needs {len(x)} values, not {len(force)}")
        return sum(map(mul, x, force)), sum(map(mul, y, force)), sum(map(mul, n, force))

    def least_forces(self, tau: Vec3) -> PerThruster:
        """T†·τ: the smallest n forces (N) that give a wrench."""
        x, y, n = tau
        return tuple([a * x + b * y + c * n for a, b, c in self._inverse])

    def rank(self, thrusters: tuple[int, ...]) -> int:
        """How many independent wrenches the thrusters of these indices can give, from 0 to 3."""
        if thrusters not in self._ranks:
            sizes = np.linalg.svd(self.matrix[:, thrusters], compute_uv=False) if thrusters else ()
            self._ranks[thrusters] = sum(int(size > _LEAST_AUTHORITY) for size in sizes)
        return self._ranks[thrusters]


def geometry_of(frame: Frame) -> Geometry:
    try:
        return _geometry_of(frame)
    except TypeError:  # Its table holds lists or arrays, which have no hash.
        return _geometry_of(checked_frame(frame))


@lru_cache(maxsize=16)
def _geometry_of(frame: Frame) -> Geometry:
    return Geometry(checked_frame(frame))


PAPERS = geometry_of(HORIZONTAL)
"""The rest of these names are for this layout, the paper's."""
T, COLUMNS, NAMES = PAPERS.rows, PAPERS.columns, HORIZONTAL.places
COS, SIN, ARM = COLUMNS[1]
"""Of the 45° between each thruster and the bow, and from the centre to its line of action, m."""
wrench, least_forces = PAPERS.wrench, PAPERS.least_forces


def to_navigation(body: Vec3, heading: float) -> Vec3:
    """J·v: from (forward, right, yaw) to (north, east, yaw)."""
    c, s = math.cos(heading), math.sin(heading)
    return c * body[0] - s * body[1], s * body[0] + c * body[1], body[2]


def to_body(navigation: Vec3, heading: float) -> Vec3:
    """Jᵀ·v: from (north, east, yaw) to (forward, right, yaw)."""
    return to_navigation(navigation, -heading)
