"""The test signal: one tone for each thruster, on a preload that keeps every propeller turning."""

import math
from collections.abc import Sequence

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import Array

LOWEST_HZ, HIGHEST_HZ = 1.1, 2.15
LEG_S = 3.0
"""The preload changes sides this often, so that both directions are tried."""
RAMP_S = 0.2
TURN_SHARE = 0.3
"""This much of what the tones would do to the attitude is left in."""
CLEARANCE = 1.3
"""A propeller is kept this many amplitudes from rest."""
_PRELOADS = np.linspace(0.0, 3.0, 13)


class Probe:
    """From time `t` on. Every force in it is a demand, N."""

    def __init__(self, frame: Frame, t: float, amplitude: float, side: float = 0.0) -> None:
        self.began, self.amplitude, self._side = t, amplitude, side
        self._frame = frame
        self.preloaded = True
        self._level = not any(thruster.direction[2] for thruster in frame.thrusters)
        """Verticals get no preload: if one gave no part of it, the hull would tip."""
        self._rates = math.tau * np.linspace(LOWEST_HZ, HIGHEST_HZ, len(frame))
        self._mix, self._preload = np.eye(len(frame)), np.zeros(len(frame))
        self._force = np.zeros(len(frame))
        self._leg = -1
        self._t = t

    def aim(self, t: float, w: Array, load: Array, limits: tuple[Sequence[float], ...]) -> None:
        """Suit it to the thrusters' health `w`, and to the `load` that they carry without it."""
        effect = self._frame.matrix * w
        turning = effect[3:]
        self._mix = np.eye(len(w)) - (1 - TURN_SHARE) * np.linalg.pinv(turning, 1e-6) @ turning
        null = np.eye(len(w)) - np.linalg.pinv(effect, 1e-6) @ effect
        # Powers of two, since no pattern of signs is orthogonal to them.
        pattern = null @ np.sign((null @ 2.0 ** np.arange(len(w))).round(6))
        pattern /= max(np.abs(pattern).max(), 1e-3)
        if (leg := int((t - self.began) / LEG_S)) != self._leg:
            self._leg, self._side = leg, -self._side
        sides = [self._side] if self._side else [1.0, -1.0]
        preloads = _PRELOADS if self._level and self.preloaded else 0.0
        sizes = self.amplitude * np.outer(sides, preloads).ravel()
        forces = load + sizes[:, None] * pattern
        margins = np.abs(forces) / self.amplitude
        headroom = np.minimum(forces - limits[0], limits[1] - forces) / self.amplitude
        lack = np.maximum(CLEARANCE - np.minimum(margins, headroom), 0.0)
        cost = (margins**1.5 + 12 * lack**2).sum(1)
        size = sizes[cost.argmin()]
        self._side = self._side or math.copysign(1.0, size)
        # A thruster at its limit could not follow its tone, so it is eased off.
        low, high = np.add(limits[0], self.amplitude), np.subtract(limits[1], self.amplitude)
        self._preload = (
            np.clip(load + size * pattern, np.minimum(low, 0), np.maximum(high, 0)) - load
        )

    def force(self, t: float) -> tuple[float, ...]:
        age, dt, self._t = t - self.began, t - self._t, t
        self._force += min(2 * dt / RAMP_S, 1.0) * (self._preload - self._force)
        tones = self._mix @ np.sin(self._rates * age)
        return tuple((self._force + self.amplitude * min(age / RAMP_S, 1.0) * tones).tolist())
