"""Propellers near the surface: out of the water, or sucking air down to them.

No public data gives this for a T200. The shape is that of a ship's thruster: the loss grows with
load and shallowness, comes in gulps, sets in fast and washes out slowly.
"""

from collections.abc import Sequence
from random import Random

from sitl.plant import Plant
from sitl.rotors import DIAMETER_M
from sitl.scenario import Surface

VERTICAL_BELOW_TOP_M = 0.06
HORIZONTAL_BELOW_TOP_M = 0.17
FULL_SUCTION_N = 8.0
"""From this thrust on, a propeller draws all the air that its depth allows."""
FROM_BELOW = 0.4
"""The loss when it pushes the vehicle down, and so draws from below, against that when up."""
ONSET_S, WASHOUT_S, GULP_S = 0.08, 0.4, 0.5

_REACH_M = 0.5
_SIDES = ((1, 1), (1, -1), (-1, 1), (-1, -1))


class Ventilation:
    def __init__(self, surface: Surface, rng: Random) -> None:
        self._surface = surface
        self._rng = rng
        self._losses = [0.0] * 4
        self._gulps = [1.0] * 4

    def step(self, plant: Plant, demands: Sequence[float], dt: float) -> list[float] | None:
        """The share of its thrust that each of the eight keeps, or None if the hull is deep."""
        surface, layout, top = self._surface, plant.hull.layout, plant.position[2]
        if top > surface.air_depth_m + _REACH_M:
            self._losses = [0.0] * 4
            return None
        ahead, right, _ = plant.to_body((0.0, 0.0, 1.0))
        wet = [
            _immersed(top + HORIZONTAL_BELOW_TOP_M + 0.156 * x * ahead + 0.111 * y * right)
            for x, y in _SIDES
        ]
        for i, (x, y) in enumerate(_SIDES):
            depth = top + VERTICAL_BELOW_TOP_M
            depth += layout.vertical_x * x * ahead + layout.vertical_y * y * right
            if self._rng.random() < dt / GULP_S:
                self._gulps[i] = self._rng.uniform(0.5, 1.0)
            demand = demands[4 + i]
            suction = min(abs(demand) / FULL_SUCTION_N, 1.0) * (FROM_BELOW if demand > 0 else 1.0)
            shallow = _share(1.5 * (1.0 - depth / surface.air_depth_m))
            change = surface.air_loss * shallow * suction * self._gulps[i] - self._losses[i]
            self._losses[i] += change * dt / (ONSET_S if change > 0.0 else WASHOUT_S)
            wet.append(_immersed(depth) * (1.0 - self._losses[i]))
        return wet


def _immersed(depth: float) -> float:
    return _share(0.5 + depth / DIAMETER_M)


def _share(value: float) -> float:
    return min(max(value, 0.0), 1.0)
