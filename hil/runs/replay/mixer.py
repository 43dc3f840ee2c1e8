"""What a log's outputs show of a vehicle whose parameters are not in it."""

import itertools
from collections.abc import Iterable

import numpy as np

from ftc.health.cells import Array
from ftc.thrust import NEUTRAL_US, SPAN_US

LEAST_SPREAD_US = 1.5
"""Outputs that vary less than this, with any signs, are rounding and tell no directions."""
MARGIN = 3.0
"""The right signs make the outputs' sum this many times steadier than any others."""
LEAST_CHANGES = 0.25
"""On a Heavy, motors 7 and 8 change at least this often for each change of 5 and 6."""

_SCALES = np.array([1 - cut * row for row in np.eye(4) for cut in np.linspace(0, 0.65, 14)])


def mixer_patterns(blocks: Iterable[Array]) -> list[tuple[int, ...]]:
    """The signs, first one positive, with which these four outputs may sum to 0.

    ArduSub mixes three demands into four motors, so with the right signs they do. Any one output
    may have been scaled up, as by a remix. That says nothing of a thruster's health.
    """
    moments, count = np.zeros((4, 4)), 1
    for pwm in blocks:
        # At a limit the mixer has clipped, and 0 is no signal.
        offsets = (pwm - NEUTRAL_US)[(np.abs(pwm - NEUTRAL_US) < SPAN_US).all(1)]
        moments, count = moments + offsets.T @ offsets, count + len(offsets)
    patterns = [(1, *signs) for signs in itertools.product((1, -1), repeat=3)]
    weights = np.array(patterns)[:, None] * _SCALES
    spread = np.sqrt(np.abs(((weights @ moments) * weights).sum(-1)).min(1) / count)
    most = max(MARGIN * spread.min(), LEAST_SPREAD_US)
    return [pattern for pattern, size in zip(patterns, spread, strict=True) if size < most]


def looks_heavy(blocks: Iterable[Array]) -> bool:
    """From outputs 5 to 8. On the standard frame the last two are lamps, a camera, or nothing."""
    changes, neutral = np.zeros(4), np.zeros(4)
    for pwm in blocks:
        changes += (np.diff(pwm, axis=0) != 0).sum(0)
        neutral += (pwm == NEUTRAL_US).sum(0)
    if changes[:2].any():
        return bool(changes[2:].min() >= LEAST_CHANGES * changes[:2].min() and changes[2:].all())
    return bool(neutral[2:].all() or not neutral[:2].any())
