"""Infer the motor directions that a log lacks: the mixer narrows them, and the motion picks."""

import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.health.cells import LONGEST_GAP_S, Array
from hil.runs.replay.dive import Block, Dive
from hil.runs.replay.mixer import mixer_patterns

STEP_S, LAG_S = 0.3, 0.12
"""Changes of velocity over this step are compared with the thrust of this much earlier."""
SURE = 10.0
"""The log-likelihood ratio by which a direction must beat its opposite."""

_GROUPS = (range(4), range(4, 8))
_SUMS = np.array([1, 1, 1, 1, 1, -1, -1, 1])
"""With every direction at 1, each group's outputs sum to 0 with these signs."""


class Inference(NamedTuple):
    directions: list[int]
    """The likeliest, for every motor."""
    unsure: list[int]
    """The motors whose direction the log does not settle, counted from 0."""
    by_motion: list[int]
    """Those for which the mixer gave no help, so that a reversed thruster would look right."""


def infer_directions(dive: Dive) -> Inference:
    """`dive.wirings` must still assume 1 for each unknown direction."""
    wirings, count = dive.wirings, len(dive.frame)
    first = wirings.each[0]
    moments, seconds = np.zeros((count + 6, count + 6)), 0.0
    changes = zip(wirings.times, wirings.each, strict=True)
    until = next((t for t, wiring in changes if wiring.directions != first.directions), math.inf)
    for block in dive.blocks(end=until):
        rows = _second_differences(block)
        moments, seconds = moments + rows.T @ rows, seconds + len(rows) * STEP_S
    inference = Inference(list(first.directions), [], [])
    for group in ([i for i in motors if i < count] for motors in _GROUPS):
        if not (unknown := [i for i in group if i in wirings.unknown]):
            continue
        flips = np.array(list(itertools.product((1, -1), repeat=len(group))))
        flips = flips[(flips[:, [i not in unknown for i in group]] == 1).all(1)]
        signs = flips * np.array(first.directions)[group]
        allowed = _mixer_allows(dive, group, signs, until)
        flips, signs = flips[allowed], signs[allowed]
        fit = np.array([_fit(dive, group, flip, moments, seconds) for flip in flips])
        rivals = signs[fit > fit.max() - SURE]
        for column, motor in enumerate(group):
            inference.directions[motor] = int(signs[fit.argmax(), column])
            if len(set(rivals[:, column])) > 1:
                inference.unsure.append(motor)
        if len(signs) > 2 - (len(unknown) < len(group)):
            inference.by_motion.extend(unknown)
    return inference


def _mixer_allows(dive: Dive, group: list[int], signs: Array, until: float) -> NDArray[np.intp]:
    outputs = [dive.wirings.each[0].outputs[i] for i in group]
    columns = [1 + output for output in outputs if output is not None]
    if len(columns) < 4:
        return np.arange(len(signs))
    chunks = dive.survey.outputs.chunks()
    patterns = mixer_patterns(rows[rows[:, 0] < until][:, columns] for rows in chunks)
    fits = (np.abs((signs * _SUMS[group]) @ np.array(patterns).T) == 4).any(1)
    return np.flatnonzero(fits) if fits.any() else np.arange(len(signs))


def _fit(dive: Dive, group: list[int], flips: Array, moments: Array, seconds: float) -> float:
    """The log-likelihood, with each axis given the positive inertia that fits it best."""
    total, count = 0.0, len(dive.frame)
    for axis, row in enumerate(dive.frame.matrix[:, group] * flips, count):
        scale = row @ moments[np.ix_(group, group)] @ row * moments[axis, axis]
        if scale > 1e-9:
            correlation = max(row @ moments[group, axis], 0.0) / math.sqrt(scale)
            total -= seconds / (2 * STEP_S) * math.log(1.001 - correlation**2) / 2
    return total


def _second_differences(block: Block) -> Array:
    """Of each thruster's impulse and of the six velocities, wherever all of it is usable."""
    t = block.t
    if len(t) < 2:
        return np.empty((0, block.force.shape[1] + 6))
    dt = np.diff(t, prepend=t[0])[:, None]

    def integral(values: Array) -> Array:
        values = np.nan_to_num(values)
        total: Array = np.cumsum(dt * values, 0) - dt * values / 2
        return total

    def bends(values: Array, at: Array) -> Array:
        return np.diff([np.interp(at, t, column) for column in values.T], 2).T

    has_imu = np.isnan(block.acceleration[:, 0]).mean() < 0.5
    linear = integral(block.acceleration) if has_imu else block.velocity
    at = np.arange(t[0] + LAG_S, t[-1], STEP_S)
    motion = np.nan_to_num(bends(np.column_stack([linear, block.gyro]), at))
    rows = np.column_stack([bends(integral(block.force), at - LAG_S), motion])
    breaks = np.cumsum((block.obstacle != 0) | (dt[:, 0] > LONGEST_GAP_S))
    unbroken: Array = rows[np.interp(at[2:], t, breaks) == np.interp(at[:-2] - LAG_S, t, breaks)]
    return unbroken
