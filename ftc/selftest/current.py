"""The battery's current, as a second witness of why a thruster gives no thrust.

A propeller's power goes with its thrust to the power of 1.5. Least squares shares the current
among the outputs, and each is compared with those that work, so the sensor's scale drops out.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftc.health.cells import Array
from ftc.selftest.reading import Flags, Reading

DELAYS_S = (0.0, 0.04, 0.08, 0.14, 0.2)
"""By which the reading may trail the outputs."""
LEAST_READINGS = 30
OPEN_BELOW, UNLOADED_BELOW, JAMMED_ABOVE = 0.07, 0.7, 1.4
"""Shares of a healthy thruster's current. No public data gives them, so they are guesses."""
SURE = 2.0
"""Standard deviations."""
_LOADED_A = 2.0
"""From this load on, the curve's error outweighs the sensor's noise."""


class Draw(NamedTuple):
    share: float
    """Of what a working thruster draws for the same output."""
    sigma: float

    @property
    def cause(self) -> str:
        """Of a thruster that gives no thrust; empty if the current does not say."""
        low, high = self.share - SURE * self.sigma, self.share + SURE * self.sigma
        if low > JAMMED_ABOVE:
            return "jam"
        if high > UNLOADED_BELOW:
            return ""
        if self.share > OPEN_BELOW:
            return "lost propeller" if low > 0 else ""
        return "open circuit" if self.sigma < OPEN_BELOW else ""


def draws(readings: Sequence[Reading], working: Flags) -> list[Draw] | None:
    """For each output. None unless the current was measured, and follows the `working` ones."""
    measured = [(r.sample.t, r.amps) for r in readings if r.amps is not None]
    if len(measured) < LEAST_READINGS or not working.any():
        return None
    times, amps = np.array(measured).T
    stamps = np.array([reading.sample.t for reading in readings])
    loads = np.abs([reading.sample.force for reading in readings]).T ** 1.5
    fits = []
    for delay_s in DELAYS_S:
        columns = [np.interp(times - delay_s, stamps, load) for load in loads]
        fits.append(_robust_fit(np.column_stack([*columns, np.ones_like(amps)]), amps))
    _, per_load, sigma = min(fits, key=lambda fit: fit[0])
    usual = float(np.median(per_load[:-1][working]))
    if usual <= 2 * SURE * np.median(sigma[:-1][working]):
        return None
    return [Draw(a / usual, s / usual) for a, s in zip(per_load[:-1], sigma[:-1], strict=True)]


def _robust_fit(terms: Array, amps: Array) -> tuple[float, Array, Array]:
    """Readings taken on the edge of a pulse fit badly, and count for little."""
    precision = weight = 1 / (1 + (amps - amps.min()) / _LOADED_A) ** 2
    for _ in range(4):
        inverse = np.linalg.inv(terms.T * weight @ terms + 1e-6 * np.eye(terms.shape[1]))
        fit = inverse @ (terms.T * weight) @ amps
        residual = (amps - terms @ fit) * np.sqrt(precision)
        scatter = 1.5 * float(np.median(np.abs(residual))) + 0.003
        weight = precision / (1 + (residual / (2 * scatter)) ** 2)
    return scatter, fit, 1.5 * scatter * np.sqrt(inverse.diagonal())
