"""Which thruster each output drives, and which way.

Least squares gives the acceleration that answers each output, with no frame assumed. Outputs are
then exchanged, two at a time, for as long as the frame explains those answers much better.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import Array, Cell, Cells, Indices
from ftc.health.model import INERTIA, INERTIA_SPREAD
from ftc.sample import Sample

NOISE_FLOOR = np.array([0.01, 0.01, 0.01, 0.03, 0.03, 0.03])
"""In one cell, on each axis, m/s² and rad/s²."""
MISFIT = 0.12
"""The share of an answer that may stray to another axis of its kind."""
SWAP_EVIDENCE = 14.0
"""By how much an exchange must lower χ²: odds of about a thousand to one."""
CLEAR = 4.5
"""The clarity from which an output has answered."""
TIMINGS = ((0.025, 0.02), (0.05, 0.05), (0.08, 0.08), (0.13, 0.06), (0.15, 0.14))
"""Lags and waits before starting, s, that span those of healthy thrusters."""
_LEVER_M, _HEIGHT_M, _GAIN_SPREAD = 0.1, 0.06, 0.8
_ITERATIONS = 7


class Answers(NamedTuple):
    effect: Array
    """Axes × outputs: the acceleration for one newton."""
    sigma: Array
    misfit: float
    """The logarithm of the residual's variance, summed over the axes."""

    @property
    def clarity(self) -> Array:
        """How far each output's answer stands above the noise, in standard deviations."""
        clarity: Array = np.linalg.norm(self.effect / self.sigma, axis=0)
        return clarity

    @property
    def clear_effect(self) -> Array:
        effect: Array = self.effect * (self.clarity > CLEAR)
        return effect


class Routing(NamedTuple):
    drives: tuple[int, ...]
    """The index of the thruster on each output."""
    gain: Array
    """Of each output, roughly. Negative if its thruster pushes the wrong way."""
    inertia: Array
    effect: Array
    """Axes × outputs: the hull's acceleration for one newton."""
    chi2: float
    """For each number that was fitted. About 1 for a hull that is free to move."""

    @property
    def signs(self) -> Array:
        """A gain near 0 has no sign to speak of, and counts as positive."""
        return np.where(self.gain < -0.2 * np.median(np.abs(self.gain)), -1.0, 1.0)

    def wired_as(self, other: "Routing") -> bool:
        return self.drives == other.drives and bool((self.signs == other.signs).all())


class Listener:
    """The answers while the thrusters' timing is not known: whichever of `TIMINGS` fits best."""

    def __init__(self, frame: Frame) -> None:
        self._banks: list[tuple[Cells, list[Cell]]] = [(Cells(len(frame)), []) for _ in TIMINGS]
        for (bank, _), timing in zip(self._banks, TIMINGS, strict=True):
            for rotor in bank.rotors:
                (rotor.lag_s, rotor.restart_s), rotor.slope = timing, 0.3

    def add(self, sample: Sample) -> None:
        for bank, cells in self._banks:
            if cell := bank.add(sample):
                cells.append(cell)

    def answers(self) -> Answers:
        return min((answers(cells) for _, cells in self._banks), key=lambda found: found.misfit)


def answers(cells: Sequence[Cell]) -> Answers:
    thrust = np.array([cell.terms[:, :2].sum(1) for cell in cells])
    measured = np.array([cell.acceleration for cell in cells])
    rate = np.array([cell.rate for cell in cells])
    count, angle = thrust.shape[1], np.cumsum(rate, axis=0) - rate / 2
    effect, sigma, misfit = np.zeros((6, count)), np.zeros((6, count)), 0.0
    for axis in range(6):
        # Within one pulse the water damps a turn, and the hull rights a tilt.
        reactions = [rate[:, axis - 3]] * (axis >= 3) + [angle[:, axis - 3]] * (axis in (3, 4))
        terms = np.column_stack([thrust, *reactions])
        inverse = np.linalg.inv(terms.T @ terms + 1e-3 * np.eye(terms.shape[1]))
        fit = inverse @ terms.T @ measured[:, axis]
        squares = float(np.sum((measured[:, axis] - terms @ fit) ** 2))
        variance = squares / max(len(cells) - len(fit), 1) + NOISE_FLOOR[axis] ** 2
        effect[axis], sigma[axis] = fit[:count], np.sqrt(variance * inverse.diagonal()[:count])
        misfit += np.log(variance)
    return Answers(effect, sigma, misfit)


def route(frame: Frame, found: Answers) -> Routing:
    order, best = np.arange(len(frame)), None
    while True:
        orders = np.tile(order, (1 + len(frame) * (len(frame) - 1) // 2, 1))
        for row, (i, j) in zip(
            orders[1:], itertools.combinations(range(len(frame)), 2), strict=True
        ):
            row[[i, j]] = row[[j, i]]
        chi2, gain, response, effect = _fit(frame, found, orders)
        cost = chi2 + SWAP_EVIDENCE * np.array([_exchanges(row) for row in orders])
        k = int(cost.argmin())
        if k == 0 or (best is not None and cost[k] >= best):
            drives, share = tuple(order.tolist()), float(chi2[0] / found.effect.size)
            return Routing(drives, gain[0], 1 / response[0], effect[0], share)
        order, best = orders[k], cost[k]


def _lowered(frame: Frame) -> Array:
    """What is added to the frame's matrix for each metre that its thrusters are lowered."""
    return np.vstack([np.zeros((3, len(frame))), np.cross((0, 0, 1), frame.matrix[:3].T).T])


def _exchanges(order: Indices) -> int:
    """The fewest that sort it."""
    items, count = order.tolist(), 0
    for place in range(len(items)):
        while (item := items[place]) != place:
            items[place], items[item], count = items[item], item, count + 1
    return count


def _fit(frame: Frame, found: Answers, orders: Indices) -> tuple[Array, Array, Array, Array]:
    """For each order at once, by Gauss-Newton: χ², the gains, 1 / inertia, and the effect.

    The other unknowns are the IMU's place, and the thrusters' height below the centre of mass.
    """
    rows, count = orders.shape
    linear, angular = found.effect[:3], found.effect[3:]
    sizes = [np.linalg.norm(part, axis=0) for part in (linear, angular)]
    weight = 1 / np.hypot(found.sigma, MISFIT * np.repeat(sizes, 3, axis=0))
    by_lever = np.zeros((6, count, 3))
    by_lever[:3] = np.cross(angular.T[:, None], np.eye(3)).transpose(2, 0, 1)
    matrix, by_height = (m[:, orders].transpose(1, 0, 2) for m in (frame.matrix, _lowered(frame)))
    spread = np.concatenate(
        [[_GAIN_SPREAD] * count, 1.5 * INERTIA_SPREAD, [_LEVER_M] * 3, [_HEIGHT_M]]
    )
    x = np.zeros((rows, len(spread)))
    outputs, axes = np.arange(count), np.arange(6)
    for _ in range(_ITERATIONS):
        gain, response = (
            x[:, None, :count],
            np.exp(x[:, count : count + 6, None]) / INERTIA[:, None],
        )
        unit = response * (matrix + x[:, -1, None, None] * by_height)
        effect = unit * gain
        residual = found.effect - effect - (by_lever @ x[:, None, -4:-1, None])[..., 0]
        jacobian = np.zeros((rows, 6, count, len(spread)))
        jacobian[:, :, outputs, outputs] = unit
        jacobian[:, axes, :, count + axes] = effect.transpose(1, 0, 2)
        jacobian[..., -4:-1], jacobian[..., -1] = by_lever, response * by_height * gain
        jacobian = (jacobian * weight[..., None] * spread).reshape(rows, 6 * count, -1)
        residual = (residual * weight).reshape(rows, -1, 1)
        chi2 = (residual**2).sum((1, 2)) + ((x / spread) ** 2).sum(1)
        normal = jacobian.transpose(0, 2, 1)
        pull = normal @ residual - (x / spread)[..., None]
        step = np.linalg.solve(normal @ jacobian + np.eye(len(spread)), pull)[..., 0]
        x = x + spread * np.clip(step, -1.5, 1.5)
    return chi2, gain[:, 0], response[..., 0], effect
