"""From each thruster's fitted strength to its share of healthy thrust, with no baseline.

The hull's mass is not known, so the motion gives only how thrusters compare. What counts as
healthy is therefore one more unknown for the horizontals, and one for the verticals. Bayes' rule
weighs each value of it by how many thrusters it would blame, and by the mass that it implies.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ftc.health.cells import Array, Indices

HEALTHY_SPREAD = 0.055
"""How far healthy thrusters differ from their mean."""
FAULT_CHANCE = 0.05
FAULT_BELOW = 0.72
"""Of the others' mean. A fault's share is taken to lie anywhere under this."""
MASS_SPREAD, HEAVE_SPREAD = 0.35, 0.22
"""Of the logarithm of the level inertia about its guess, and of heave's given the level one."""
_HEAVE_FOLLOWS = 0.7
_STEPS = np.linspace(-4.0, 4.0, 321)


class Shares(NamedTuple):
    w: Array
    sigma: Array
    faulty: Array
    """The probability of a fault."""
    healthy: Array
    """The strength of a healthy one of its kind."""


def shares(
    strength: Array, covariance: Array, usual: Array, groups: Sequence[Sequence[int]]
) -> Shares:
    """`usual` is the healthy strength that the guess of the inertia implies, on the linear axes."""
    horizontal, vertical = map(np.array, groups)
    parts = np.zeros((4, len(strength)))
    level = float(np.sqrt(usual[0] * usual[1]))
    parts[:, horizontal] = _group(strength, covariance, horizontal, level, MASS_SPREAD)
    heave = usual[2] * (parts[3, horizontal][0] / level) ** _HEAVE_FOLLOWS
    parts[:, vertical] = _group(strength, covariance, vertical, heave, HEAVE_SPREAD)
    return Shares(*parts)


def _group(
    strength: Array, covariance: Array, members: Indices, usual: float, spread: float
) -> Array:
    strength, covariance = strength[members], covariance[np.ix_(members, members)]
    # The error that they share is the unknown scale's, which is weighed below.
    along = strength / max(float(strength @ strength), 1e-9)
    apart = np.eye(len(strength)) - np.outer(strength, along)
    count = len(strength)
    variance = (apart @ covariance @ apart.T).diagonal() * count / (count - 1)
    scales = usual * np.exp(spread * _STEPS)[:, None]
    w, sigma = strength / scales, np.sqrt(np.abs(variance) + 1e-6) / scales
    scatter = np.hypot(sigma, HEALTHY_SPREAD)
    well = (
        (1 - FAULT_CHANCE)
        * np.exp(-0.5 * ((w - 1) / scatter) ** 2)
        / (scatter * np.sqrt(2 * np.pi))
    )
    ill = FAULT_CHANCE / FAULT_BELOW * ndtr((FAULT_BELOW - w) / np.hypot(sigma, 0.03))
    either = well + ill + 1e-12
    weight = np.exp(-0.5 * _STEPS**2) * (either / scales).prod(1)
    weight /= weight.sum()
    mean = weight @ w
    total = np.sqrt(weight @ (sigma**2 + (w - mean) ** 2))
    healthy = np.exp(weight @ np.log(scales)).repeat(count)
    return np.array([mean, total, weight @ (ill / either), healthy])
