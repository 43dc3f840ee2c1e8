"""Search for a thruster that starts very late.

One that misses most of each pulse looks weak, and no small step of the fit leads from there to
"strong, but late". So each wait is tried on each thruster, with all strengths fitted anew.
"""

import numpy as np

from ftc.health.cells import Array, Cells
from ftc.health.rotor import Rotor
from ftc.sample import Sample

WAITS_S = (0.12, 0.2, 0.28, 0.36, 0.44, 0.52, 0.6)
"""On top of the usual one."""
BETTER = 0.92
"""A wait is taken up if it leaves no more than this share of the squared residual."""


class StartSearch:
    def __init__(self, rotors: list[Rotor]) -> None:
        """`rotors` have each thruster's lag, and the usual wait."""
        self._banks = [Cells(len(rotors)) for _ in WAITS_S]
        self._thrusts: list[list[Array]] = [[] for _ in WAITS_S]
        for bank, wait_s in zip(self._banks, WAITS_S, strict=True):
            for rotor, usual in zip(bank.rotors, rotors, strict=True):
                rotor.lag_s, rotor.slope = usual.lag_s, usual.slope
                rotor.restart_s = usual.restart_s + wait_s

    def add(self, sample: Sample) -> None:
        for bank, thrusts in zip(self._banks, self._thrusts, strict=True):
            if cell := bank.add(sample):
                thrusts.append(cell.terms[:, :2].sum(1))

    def best(self, thrust: Array, effect: Array, driven: Array) -> tuple[int, float, Array] | None:
        """The thruster, its wait, and everyone's strength with it. None if no wait fits better.

        `thrust` is cells × thrusters as fitted so far, and `effect` axes × thrusters. `driven` is
        cells × axes: the acceleration that the thrusters have to explain. Both are in noise units.
        """
        overlap, along = effect.T @ effect, driven @ effect

        def fitted(thrust: Array) -> tuple[float, Array]:
            pull = (thrust * along).sum(0)
            strength = np.linalg.solve(thrust.T @ thrust * overlap + np.eye(len(pull)), pull)
            return float(np.sum(driven**2) - strength @ pull), strength

        least, found = BETTER * fitted(thrust)[0], None
        for wait_s, waited in zip(WAITS_S, map(np.array, self._thrusts), strict=True):
            for i in range(thrust.shape[1]):
                squares, strength = fitted(np.where(np.arange(len(overlap)) == i, waited, thrust))
                if squares < least and strength[i] > 0:
                    least, found = squares, (i, wait_s, strength)
        return found
