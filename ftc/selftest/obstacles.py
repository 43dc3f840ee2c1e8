"""Why a test can give no verdict: the vehicle is dry, or is not free to move."""

from collections.abc import Sequence

import numpy as np

from ftc.frame import Frame
from ftc.selftest.fit import Fit
from ftc.selftest.reading import Flags, Reading
from ftc.selftest.routing import CLEAR, Answers

SURFACE_M = 0.3
"""Above this depth a vertical may draw air, and the waterline pushes on the hull."""
ALIKE_M = 0.02
"""Verticals this near their mean height draw air alike. A Heavy then lists 5° at most."""
WET = 6.0
"""The clarity with which half the verticals answer if they are in the water."""
LEVEL_MISFIT, HEAVE_MISFIT = 0.45, 0.6
"""The share of its acceleration that a free hull may leave unexplained."""
EARLY = 1.4
"""This many times as much is allowed before the fit has settled."""

ON_DECK = "nothing moves it, so it seems to be out of the water: thrusters must not run dry"
STILL = "no thruster moves it: it is on the bottom or held fast, or the thrusters have no power"
VERTICALS_DRY = (
    "the vertical thrusters seem to be out of the water, unless it is tied up tight: "
    "test 0.5 m down, in depth hold"
)
GAPS = "the telemetry has too many gaps: stop other downloads, and test again"
NO_ACCELEROMETER = "the accelerometer is not heard: run rov-ftc check"
HELD = (
    "it does not move freely, as when tied up or on the bottom: give it slack and room. "
    "Rough water, or a thruster that stutters, can look the same"
)


def is_shallow(readings: Sequence[Reading]) -> bool:
    """For a tenth of the time or more. An unknown depth counts as the surface."""
    return sum(reading.depth > SURFACE_M for reading in readings) <= 0.9 * len(readings)


def may_draw_air(frame: Frame, sound: Flags, readings: Sequence[Reading]) -> Flags:
    """The verticals whose loss may be the surface's: those lifted by a list, or all alike."""
    roll, pitch, _ = np.mean([reading.attitude for reading in readings], axis=0)
    down = (-np.sin(pitch), np.cos(pitch) * np.sin(roll), np.cos(pitch) * np.cos(roll))
    depth = np.array([thruster.position for thruster in frame.thrusters]) @ down
    vertical = np.isin(np.arange(len(frame)), frame.groups[1])
    exposed: Flags = (depth < depth[vertical].mean() - ALIKE_M) | ~sound[vertical].any()
    return exposed & vertical & is_shallow(readings)


def dry(frame: Frame, found: Answers, readings: Sequence[Reading]) -> str:
    """Once each vertical has had a pulse: why to stop now, or nothing."""
    clarity, shallow = found.clarity, is_shallow(readings)
    if clarity.max() < CLEAR:
        return ON_DECK if shallow else STILL
    verticals = np.sort(clarity[list(frame.groups[1])])
    return VERTICALS_DRY if shallow and verticals[len(verticals) // 2] < WET else ""


def is_held(fit: Fit, readings: Sequence[Reading], early: bool = False) -> bool:
    """Lines, fenders and the bottom push back in jerks that no thruster explains."""
    level, heave = np.divide(fit.misfit, EARLY if early else 1.0)
    return bool(level > LEVEL_MISFIT or (heave > HEAVE_MISFIT and not is_shallow(readings)))
