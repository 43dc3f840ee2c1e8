"""The test's forces, N for each output. Each push is followed by an equal pull.

Pulses start from rest and are long enough for a slow rotor to reach its speed, so that a
thruster's share, its lag and its wait before it starts can be told apart.
"""

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import Array
from ftc.health.probe import TURN_SHARE

QUIET_S = 0.5
"""Before the first pulse, for the filters to settle."""
SURVEY_N, SURVEY_NM = 6.0, 0.85
"""The most force, and the most moment, from one thruster of the survey."""
SURVEY_S, STAGGER_S = 0.36, 0.48
SWING_S, REST_S = 0.4, 0.28
BEAT_S = 4 * SWING_S + REST_S
BEATS = 4
"""In one round, which tries each pattern once."""
LEAST_N, FIRST_N, STEP_N, MOST_N = 4.0, 5.0, 2.0, 10.0
"""A pattern's force grows from beat to beat, while the hull turns slower than `CALM_RAD_S`."""
CALM_RAD_S = 0.9
LEVEL_N = 6.0
"""The most from a horizontal: nothing measures the drift that its errors add up to."""
MOST_M_S2, MOST_RAD_S2 = 0.45, 2.0

_ORDER = (4, 7, 5, 6, 0, 1, 3, 2)
"""The verticals come first, since they are the first to run dry. Each undoes its partner's turn."""
_HORIZONTAL = (1, 1, -1, -1), (1, 1, 1, 1), (1, -1, 1, -1), (1, -1, -1, 1)
"""Surge, against each other, sway and yaw."""
_VERTICAL = (1, -1, -1, 1), (1, 1, 1, 1), (1, -1, -1, 1), (1, -1, 1, -1)
"""Against each other, heave, against each other and roll."""
_PATTERNS = np.pad(_HORIZONTAL, ((0, 0), (0, 4))), np.pad(_VERTICAL, ((0, 0), (4, 0)))


class Survey:
    """One output after another, gently: nothing is known yet of what each will do."""

    def __init__(self, frame: Frame) -> None:
        order = [i for i in _ORDER if i < len(frame)]
        self._starts = QUIET_S + STAGGER_S * np.argsort(order)
        self._sizes = np.minimum(SURVEY_NM / np.linalg.norm(frame.matrix[3:], axis=0), SURVEY_N)
        self.duration_s = float(self._starts.max()) + 2 * SURVEY_S + REST_S

    def force(self, age: float) -> Array:
        half = np.floor((age - self._starts) / SURVEY_S)
        force: Array = self._sizes * (1.0 * (half == 0) - (half == 1))
        return force


def pattern(beat: int, most: float, drives: tuple[int, ...], effect: Array, signs: Array) -> Array:
    """All outputs at once, with most of the turn that they would give this vehicle taken out.

    What is left of a turn then shows how they differ, and the gyro feels that best.
    """
    lap, row = divmod(beat, BEATS)
    turning, force = effect[3:], np.zeros(len(drives))
    # An axis that these thrusters can hardly turn is left alone.
    slack = (0.1 * np.linalg.norm(turning, 2) + 1e-3) ** 2 * np.eye(3)
    turn = turning.T @ np.linalg.solve(turning @ turning.T + slack, turning)
    for patterns, size in zip(_PATTERNS, (min(most, LEVEL_N), most), strict=True):
        part = (-1) ** lap * size * signs * patterns[row, list(drives)]
        part -= (1 - TURN_SHARE) * turn @ part
        linear, angular = np.linalg.norm((effect @ part).reshape(2, 3), axis=1)
        force += part / max(1.0, linear / MOST_M_S2, angular / MOST_RAD_S2)
    limited: Array = force / max(1.0, np.abs(force).max() / (1.2 * most))
    return limited


def next_force(force_n: float, turned_rad_s: float) -> float:
    allowed_n = force_n * CALM_RAD_S / max(turned_rad_s, 1e-3)
    return max(min(force_n + STEP_N, allowed_n, MOST_N), LEAST_N)


def swing(age: float) -> float:
    """Out, back and out again, which leaves the hull where it was, and then a rest."""
    quarter = int(age / SWING_S)
    return (1.0, -1.0, -1.0, 1.0)[quarter] if quarter < 4 else 0.0
