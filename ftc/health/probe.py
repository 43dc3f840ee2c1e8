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
RISK = 6.0
"""The cost of a suspect's force, squared and in amplitudes, where its loss would upset the hull."""
_PRELOADS = np.linspace(0.0, 3.0, 13)
_RELIEFS = np.linspace(-7.0, 7.0, 57)


class Probe:
    """From time `t` on. Every force in it is a demand, N."""

    def __init__(self, frame: Frame, t: float, amplitude: float, side: float = 0.0) -> None:
        self.began, self.amplitude, self._side = t, amplitude, side
        self._frame = frame
        self._rates = math.tau * np.linspace(LOWEST_HZ, HIGHEST_HZ, len(frame))
        self._mix, self._preload = np.eye(len(frame)), np.zeros(len(frame))
        self._force = np.zeros(len(frame))
        self._leg = -1
        self._t = t

    def aim(
        self,
        t: float,
        w: Array,
        load: Array,
        limits: tuple[Sequence[float], ...],
        suspicion: Array | None = None,
    ) -> None:
        """Suit it to the thrusters' health `w`, and to the `load` that they carry without it.

        A preload cancels only if every thruster gives its part. So given each one's share of the
        `suspicion`, it only shifts the load off the suspect, and lets the propellers restart.
        """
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
        sizes = np.outer(sides, _PRELOADS).ravel() if suspicion is None else _RELIEFS
        sizes = sizes * self.amplitude
        forces = load + sizes[:, None] * pattern
        margins = np.abs(forces) / self.amplitude
        headroom = np.minimum(forces - limits[0], limits[1] - forces) / self.amplitude
        room = np.minimum(margins, headroom) if suspicion is None else headroom
        lack = np.maximum(CLEARANCE - room, 0.0)
        cost = (margins**1.5 + 12 * lack**2).sum(1)
        if suspicion is not None:
            cost += RISK * margins**2 @ suspicion
            # What a thruster at its limit cannot give does not cancel, and tips the hull.
            least = np.minimum(headroom[np.abs(sizes).argmin()], CLEARANCE)
            cost[(headroom < least).any(1)] = np.inf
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
