"""Bring a stream's rows, each starting with its time, to other instants. NaN stands for unknown."""

import numpy as np
from numpy.typing import NDArray

from ftc.health.cells import Array

SAME_TIME_S = 0.003
FROZEN_ROWS = 10
"""A sensor that repeats itself this often is absent."""


def interval_s(rows: Array) -> float:
    """The usual one; infinite for a stream that is absent."""
    return float(np.median(np.diff(rows[:, 0]))) if len(rows) > 3 else np.inf


def interpolated(rows: Array, t: Array, longest_s: float) -> Array:
    """Never across a hole of more than `longest_s`."""
    if len(rows) < 2:
        return np.full((len(t), rows.shape[1] - 1), np.nan)
    index = np.clip(np.searchsorted(rows[:, 0], t), 1, len(rows) - 1)
    old, new = rows[index - 1], rows[index]
    since, until = (t - old[:, 0])[:, None], (new[:, 0] - t)[:, None]
    values: Array = old + since / (since + until) * (new - old)
    values = np.where((since < 0) | (until < 0) | (since + until > longest_s), np.nan, values)
    values = np.where(np.abs(since) < SAME_TIME_S, old, values)
    return np.where(np.abs(until) < SAME_TIME_S, new, values)[:, 1:]


def held(rows: Array, t: Array, default: float) -> Array:
    """The last value of a stream of single values."""
    values: Array = np.append(default, rows[:, 1])[np.searchsorted(rows[:, 0], t, "right")]
    return values


def smoothed(rows: Array, span_s: float) -> Array:
    """The mean over `span_s` about each row, so that a slower sampling folds no vibration in."""
    reach = round((span_s / interval_s(rows) - 1) / 2)
    if reach < 1 or len(rows) <= 2 * reach:
        return rows
    windows = np.lib.stride_tricks.sliding_window_view(rows, 2 * reach + 1, axis=0)
    means: Array = windows.mean(-1)
    unbroken = windows[:, 0, -1] - windows[:, 0, 0] < 2 * span_s
    return means[unbroken]


def without_frozen(rows: Array) -> Array:
    """NaN wherever a channel stands still."""
    rows = rows.copy()
    for column in rows.T[1:]:
        column[_frozen(column)] = np.nan
    return rows


def _frozen(values: Array) -> NDArray[np.bool_]:
    run = np.cumsum(np.diff(values, prepend=np.nan) != 0)
    frozen: NDArray[np.bool_] = np.bincount(run)[run] >= FROZEN_ROWS
    return frozen


def body_rates(attitude: Array) -> Array:
    """Rows of p, q and r from rows of roll, pitch and yaw."""
    if len(attitude) < 3:
        return np.empty((0, 4))
    t, roll, pitch = attitude[:, :3].T
    slopes = np.gradient(np.unwrap(attitude[:, 1:4], axis=0), t, axis=0)
    slopes[1:-1] -= np.diff(slopes, 2, axis=0) / 6  # What a central difference smooths away.
    d_roll, d_pitch, d_yaw = slopes.T
    level = d_yaw * np.cos(pitch)
    p = d_roll - d_yaw * np.sin(pitch)
    q = d_pitch * np.cos(roll) + level * np.sin(roll)
    r = level * np.cos(roll) - d_pitch * np.sin(roll)
    return np.column_stack([t, p, q, r])


def in_body(level: Array, roll: Array, pitch: Array) -> Array:
    """From forward, right and down in the level frame."""
    forward, right, down = level.T
    x = np.cos(pitch) * forward - np.sin(pitch) * down
    down = np.sin(pitch) * forward + np.cos(pitch) * down
    cos, sin = np.cos(roll), np.sin(roll)
    return np.column_stack([x, cos * right + sin * down, cos * down - sin * right])
