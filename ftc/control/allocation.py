"""Share a wrench among a frame's thrusters, of any health, each within its own limits.

While nothing saturates this is eq. 10. Otherwise it gives up, in this order:

1. the least-norm solution, by sliding along the null space, which costs no accuracy;
2. surge and sway, by the least amount in the least-squares sense;
3. the yaw moment.
"""

import math
from functools import cached_property, partial
from operator import lt
from typing import NamedTuple

import numpy as np

from ftc.checks import limits, number, numbers
from ftc.control import active_set, diagonal_pairs
from ftc.frame import HORIZONTAL, Frame
from ftc.geometry import geometry_of
from ftc.signals import PerThruster, Vec3
from ftc.vectors import clip

TOLERANCE_N = 1e-6


class Allocation(NamedTuple):
    demand: PerThruster
    """K·u for each thruster, N."""
    tau: Vec3
    """The wrench that it gives, if Ŵ is right."""
    saturated: bool
    """`tau` falls short of what was asked."""


class Allocator:
    """Thruster i gives `w_hat[i]·demand + stuck[i]` newtons, for demands from `lower` to `upper`.

    Each has one value for each thruster of `frame`; by default all are healthy. One with `|w_hat|`
    under `dead_below` is stopped. One with a negative `w_hat` is run backwards.
    """

    def __init__(
        self,
        lower: PerThruster,
        upper: PerThruster,
        w_hat: PerThruster | None = None,
        stuck: PerThruster | None = None,
        dead_below: float = 0.1,
        frame: Frame = HORIZONTAL,
    ) -> None:
        self.geometry, count = geometry_of(frame), len(frame)
        self.lower, self.upper = limits(lower, upper, count, "Allocator")
        self.w_hat = (1.0,) * count if w_hat is None else numbers(w_hat, count, "Allocator.w_hat")
        self.stuck = (0.0,) * count if stuck is None else numbers(stuck, count, "Allocator.stuck")
        self._w = [w if abs(w) >= dead_below else 0.0 for w in self.w_hat]
        free = [w and low < high for w, low, high in zip(self._w, lower, upper, strict=True)]
        self.usable = tuple([i for i in self.geometry.driving if free[i]])
        """The indices of the thrusters that act in the plane and are not stopped."""
        self.rank = self.geometry.rank(self.usable)
        """How many independent wrenches they can give: 3 while the whole pose can be held."""
        ends = self.forces(self.lower), self.forces(self.upper)
        self._low, self._high = list(map(min, *ends)), list(map(max, *ends))
        self._nearest = (
            diagonal_pairs.nearest
            if diagonal_pairs.fits(self.geometry)
            else partial(active_set.nearest, self.geometry)
        )

    def forces(self, demand: PerThruster) -> PerThruster:
        """The force that each thruster is believed to give for a demand, N."""
        return tuple([w * d + s for w, d, s in zip(self._w, demand, self.stuck, strict=True)])

    def allocate(self, tau: Vec3, preload: float = 0.0) -> Allocation:
        """`tau` is surge and sway in N, and yaw in N·m.

        The thrusters push against each other by up to `preload`, N. It yields to everything else.
        """
        if not (type(tau) is tuple and len(tau) == 3 and math.isfinite(sum(tau) + preload)):
            tau, preload = numbers(tau, 3, "tau"), number(preload, "preload")
        force = wanted = self.geometry.least_forces(tau)
        if preload or any(map(lt, wanted, self._low)) or any(map(lt, self._high, wanted)):
            force = self._nearest(wanted, preload, self._low, self._high)
        demand = [
            clip((f - s) / w, low, high) if w else 0.0
            for f, s, w, low, high in zip(
                force, self.stuck, self._w, self.lower, self.upper, strict=True
            )
        ]
        given = tau if force is wanted else self.geometry.wrench(force)
        saturated = math.dist(given, tau) > TOLERANCE_N
        return Allocation(tuple(demand), given if saturated else tau, saturated)

    def reach(self, direction: Vec3) -> float:
        """The largest multiple of a wrench that the thrusters can give exactly."""
        x, y, n = direction
        nearing = ((a * x + b * y + c * n, distance) for a, b, c, distance in self._faces)
        return min((far / rate for rate, far in nearing if rate > TOLERANCE_N), default=math.inf)

    @cached_property
    def _faces(self) -> list[list[float]]:
        """Of the set of wrenches within reach: the normal of each, and its distance from zero."""
        normals = self.geometry.normals
        along = normals @ self.geometry.matrix
        distances = np.maximum(along * self._low, along * self._high).sum(1)
        faces: list[list[float]] = np.column_stack([normals, distances]).tolist()
        return faces
