"""A Kalman filter of the model's unknowns, and the evidence that some of them jumped.

The filter assumes that nothing jumps. For each of a few past onsets it also carries what a jump
then would have done to it since (Willsky and Jones, 1976), which gives that jump's likelihood.
"""

import math
from typing import NamedTuple

import numpy as np

from ftc.health.cells import CELL_S, Array, Cell, Indices
from ftc.health.model import Model
from ftc.health.stillness import Stillness

ONSETS = 14
ONSET_S = 0.29
"""They are this close at first, and thin out with age."""
FAULTS_PER_S = 2e-4
"""The prior rate for one thruster."""
AT_THE_START = 0.01
"""The prior chance that a thruster was faulty before the run."""
FIRST_NOISE = np.array([0.03, 0.03, 0.03, 0.08, 0.08, 0.08])
LEAST_NOISE = np.array([0.008, 0.008, 0.008, 0.02, 0.02, 0.02])
"""In one cell, on each axis, m/s² and rad/s²."""
NOISE_S = 10.0
BURST, BURST_KEEP = 0.35, 0.5
THRUST_ERROR = 0.12
"""The share of each change of thrust that the model gets wrong, from one cell to the next."""
RESTART_ERROR_N = 1.0
IDLE_N, ACTIVITY_SHARE = 0.9, 0.3
"""Thrust that varies less than this is mostly a controller's answer to noise. It is correlated
with that noise, and would bias the fit however long it went on, so it counts for little."""
CORRELATION = 1.5
"""This many cells count as one."""
FAULTY_DRIFT = 0.01
"""How fast a faulty thruster may go on changing, per √s."""


class Jump(NamedTuple):
    """One change of the unknowns that can jump, given the data."""

    onset: int
    size: Array
    covariance: Array


class Estimator:
    def __init__(self, model: Model) -> None:
        self.model = model
        self.x, self.covariance = model.mean.copy(), model.covariance.copy()
        self.t = 0.0
        """How much usable data there has been, s."""
        self.onsets = [0.0]
        """The first stands for all that happened before the run."""
        self.chances = np.full((1, model.shares + 1), AT_THE_START)
        """Onsets × (thrusters, supplies, the payload): the prior chance of a jump."""
        self.chances[0, model.supply :] = FAULTS_PER_S  # The prior on the inertia covers those.
        jumps = model.jumps
        self._unit = np.eye(len(self.x), jumps)[None]
        self._errors = self._unit.copy()
        """Onsets × unknowns × jumps: the filter's error for a jump of 1."""
        self.information, self.score = np.zeros((1, jumps, jumps)), np.zeros((1, jumps))
        """The log-likelihood of a jump δ is scoreᵀδ - δᵀ·information·δ / 2."""
        self.excitation = np.zeros(model.supply)
        """For each thruster: the information on its w so far, were all else known."""
        self.likeliest: Jump | None = None
        """The model is linearised as though this had happened."""
        self._noise = FIRST_NOISE[model.axes] ** 2
        self._least_noise = LEAST_NOISE[model.axes] ** 2
        self._burst = np.zeros((len(model.axes),) * 2)
        self.residual = np.zeros(len(model.axes))
        self.thrust = np.zeros(model.supply)
        """What the last residual expected of each thruster, filtered, N."""
        self._drivers = model.drivers / model.drivers.sum(1, keepdims=True)
        self._same_group = model.drivers @ model.drivers.T > 0
        self._activity = np.zeros(len(model.axes))
        """For each axis: the mean square of the filtered thrusts that drive it."""
        self.surprise = 0.0
        """The last residual, in standard deviations of the usual one."""
        self.stillness = Stillness()
        self._level = model.drivers[:, 0] > 0

    def point(self, jump: Jump | None) -> Array:
        point: Array = self.x + self._errors[jump.onset] @ jump.size if jump else self.x
        return point

    def update(self, cell: Cell, restarting: Array, measured: Array) -> Array:
        """Returns the estimate that it was linearised at. An axis not `measured` is left out,
        and so is the whole cell if the hull is still."""
        model = self.model
        self._advance(cell.dt)
        point = model.bounded(self.point(self.likeliest))
        expected, jacobian, thrust = model.predict(cell, point)
        residual = self.residual = (cell.acceleration[model.axes] - expected) * measured
        self.thrust = thrust * point[model.w]
        jacobian *= measured[:, None]
        effect = model.effect(point) * point[model.w] * measured[:, None]
        self._activity += ACTIVITY_SHARE * (self._drivers @ thrust**2 - self._activity)
        idle = 1 + (IDLE_N**2 / (self._activity + 1e-3)) ** 2
        asked = effect * thrust
        powered = expected + (1 - point[model.supply]) * asked.sum(1)
        if self._is_still(cell, powered, asked, measured, idle):
            return point
        doubt = (THRUST_ERROR * thrust) ** 2 + RESTART_ERROR_N**2 * restarting
        spread = self.covariance @ jacobian.T
        unknown = jacobian @ spread
        noise = self._measure_noise(residual, (effect * doubt) @ effect.T, unknown.diagonal())
        # A burst must keep its direction, so an idle axis gets more noise of its own instead.
        noise = idle.min() * noise + np.diag((idle - idle.min()) * noise.diagonal())

        weight = np.linalg.inv(unknown + noise)
        gain = spread @ weight
        innovation = residual + jacobian @ (point - self.x)
        self.x = self.x + gain @ innovation
        self.covariance -= gain @ spread.T
        signature = jacobian @ self._errors
        weighted = signature.transpose(0, 2, 1) @ weight
        self.information += weighted @ signature
        self.score += weighted @ innovation
        self.excitation += (jacobian[:, model.w] * (weight @ jacobian[:, model.w])).sum(0)
        self._errors -= gain @ signature
        return point

    def share_errors(self, onsets: Indices) -> Array:
        """Onsets × (thrusters, supplies) × jumps: how a jump moves each share."""
        return self._errors[onsets, : self.model.shares]

    def w_covariance(self, onsets: Array) -> tuple[Array, Array]:
        """Of the same shares: their variance with no jump, and `share_errors`."""
        errors = self.share_errors(onsets.astype(np.intp))
        return self.covariance.diagonal()[: self.model.shares], errors

    def accept(self, jump: Jump) -> None:
        """Take a jump as fact. Its onset stays, in case that more happened then."""
        k = jump.onset
        errors, information = self._errors[k], self.information[k]
        self.x = self.point(jump)
        self.covariance += errors @ jump.covariance @ errors.T
        rest = np.eye(len(information)) - jump.covariance @ information
        self._errors, self.information = (errors @ rest)[None], (information @ rest)[None]
        self.score = (self.score[k] - information @ jump.size)[None]
        self.onsets, self.chances, self.likeliest = [self.onsets[k]], self.chances[k, None], None

    def restore(self, index: int) -> None:
        """A thruster, or the supply, is healthy again: exactly 1, until it next jumps."""
        self.x[index] = 1.0
        self.covariance[index] = self.covariance[:, index] = 0.0
        self._errors[:, index] = self._unit[0, index]

    def _is_still(
        self, cell: Cell, expected: Array, asked: Array, measured: Array, idle: Array
    ) -> bool:
        """It is judged on the axes of the horizontal thrusters."""
        level, busy = self._level & (measured > 0), 1 / float(idle[self._level][0])
        seen = cell.acceleration[self.model.axes[level]]
        self.stillness.update(seen, expected[level], asked[level], self._noise[level], busy)
        return self.stillness.still

    def _measure_noise(self, residual: Array, thrust_error: Array, unknown: Array) -> Array:
        """The usual noise, and any burst: a tug or a jolt then widens the error bars."""
        usual = np.maximum(self._noise, self._least_noise)
        squares = residual**2
        noise = thrust_error + np.diag(usual)
        expected = noise.diagonal() + unknown
        self.surprise = math.sqrt((squares / expected).max())
        # A cell says as much of the usual noise as that is of all that was expected in it.
        change = usual / expected * (np.minimum(squares / expected, 4.0) - 0.92)
        self._noise = usual * (1 + CELL_S / NOISE_S * change)
        self._burst += (1 - BURST_KEEP) * (residual[:, None] * residual - self._burst)
        # Noise on the other group's axes would tilt a burst off the thrust that caused it. What
        # is left of that thrust's direction would then seem to show that nothing had changed.
        total: Array = CORRELATION * (noise + BURST * self._burst * self._same_group)
        return total

    def _advance(self, dt: float) -> None:
        model = self.model
        if self.t - self.onsets[-1] >= ONSET_S:
            self._add_onset()
        self.t += dt
        keep, drift = model.wander(dt)
        self.x = model.mean + keep * (self.x - model.mean)
        self._errors *= keep[:, None]
        covariance = (self.covariance + self.covariance.T) * (0.5 * keep * keep[:, None])
        shares = slice(model.shares)
        drift[shares] = FAULTY_DRIFT**2 * dt * (covariance.diagonal()[shares] > 0)
        covariance.flat[:: len(drift) + 1] += drift
        self.covariance = covariance

    def _add_onset(self) -> None:
        onsets, chances, likeliest = self.onsets, self.chances, self.likeliest
        kept = list(range(len(onsets)))
        newest = np.full_like(chances[:1], FAULTS_PER_S * ONSET_S)
        onsets.append(self.t)
        if len(kept) == ONSETS:
            spare = (k for k in kept[1:-1] if not (likeliest and likeliest.onset == k))
            weights = chances.max(1).tolist()
            k = min(
                spare, key=lambda k: (weights[k] + weights[k + 1]) / (self.t - onsets[k]) ** 1.5
            )
            chances[k + 1] += chances[k].min()
            del kept[k], onsets[k]
            if likeliest:
                self.likeliest = likeliest._replace(onset=kept.index(likeliest.onset))
        self.chances = np.concatenate([chances[kept], newest])
        self._errors = np.concatenate([self._errors[kept], self._unit])
        self.information = np.concatenate([self.information[kept], 0 * self.information[:1]])
        self.score = np.concatenate([self.score[kept], 0 * self.score[:1]])
