"""Average the samples over tenths of a second, and keep the band in which thrust stands out.

Current, waves and the tether push slowly, so both sides of the model pass through the same
high-pass filter. What is left of the sea is then nearly white.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.health.rotor import TERMS, Rotor
from ftc.sample import Sample

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

CELL_S = 0.1
LONGEST_GAP_S = 0.16
ZEROS, POLES = (1.0, 1.0, -0.7), (0.6, 0.15)
"""Of the filter. It passes from about 0.8 Hz, and cuts the sensors' noise above 3 Hz."""
WARM_UP = 4
"""Cells that the filter and the rotors need to forget how they started."""
_SUBSTEP_S = 0.03


class Cell(NamedTuple):
    """Means over one cell. The first three are filtered."""

    terms: Array
    """Thrusters × the terms of `Rotor.take`."""
    acceleration: Array
    """On the six axes."""
    rate: Array
    """Of roll, pitch and yaw."""
    thrust: Array
    """Of each thruster if it is healthy, N."""
    steady_acceleration: Array
    dt: float


class Cells:
    def __init__(self, count: int) -> None:
        self.rotors = [Rotor() for _ in range(count)]
        self._last: Sample | None = None
        self._first: Sample | None = None
        self._sums = [0.0] * 6
        self._count = 0
        self._memory = np.zeros((5, count * TERMS + 9))
        """The last three inputs and two outputs of the filter."""
        self._weights = np.concatenate([np.poly(ZEROS)[1:], -np.poly(POLES)[1:]])

    @staticmethod
    def too_slow(gap: float) -> str:
        slow = (
            f"the outputs and the attitude came at under {1 / LONGEST_GAP_S:.0f} Hz (a .BIN has 10)"
        )
        return slow if gap >= LONGEST_GAP_S else ""

    def interrupt(self) -> None:
        self._last = None

    def add(self, sample: Sample) -> Cell | None:
        last, first, self._last = self._last, self._first, sample
        if (
            last is None
            or first is None
            or not 0.0 < sample.t - last.t < LONGEST_GAP_S
            or (sample.acceleration is None) != (last.acceleration is None)
            or (sample.velocity is None) != (last.velocity is None)
        ):
            self._first, self._sums, self._count = sample, [0.0] * 6, 0
            for rotor, force in zip(self.rotors, sample.force, strict=True):
                rotor.settle(force)
            return None
        dt = sample.t - last.t
        self._run_rotors(last, sample, dt)
        old = (*(last.acceleration or (0.0, 0.0, 0.0)), *last.gyro)
        new = (*(sample.acceleration or (0.0, 0.0, 0.0)), *sample.gyro)
        self._sums = [s + 0.5 * dt * (a + b) for s, a, b in zip(self._sums, old, new, strict=True)]
        return self._close(first, sample) if sample.t - first.t > 0.9 * CELL_S else None

    def _run_rotors(self, last: Sample, sample: Sample, dt: float) -> None:
        """An output changed at some time between two samples, so it is taken to ramp."""
        steps = int(dt / _SUBSTEP_S) + 1
        for rotor, old, new in zip(self.rotors, last.force, sample.force, strict=True):
            for step in range(steps):
                rotor.run(old + (new - old) * (step + 0.5) / steps, dt / steps)

    def _close(self, first: Sample, sample: Sample) -> Cell | None:
        linear, angles = self._sums[:3], self._sums[3:]
        if sample.acceleration is None and sample.velocity and first.velocity:
            linear = [b - a for a, b in zip(first.velocity, sample.velocity, strict=True)]
        angular = [b - a for a, b in zip(first.gyro, sample.gyro, strict=True)]
        terms = [term for rotor in self.rotors for term in rotor.take()]
        dt, memory = sample.t - first.t, self._memory
        raw = np.array(terms + linear + angular + angles) / dt
        self._first, self._sums = sample, [0.0] * 6
        self._count += 1
        if self._count == 1:
            memory[:3], memory[3:] = raw, 0.0
        kept = raw + self._weights @ memory
        memory[1:] = memory[:-1]
        memory[0], memory[3] = raw, kept
        if self._count <= WARM_UP:
            return None
        thrust = raw[0:-9:TERMS] + raw[1:-9:TERMS]
        return Cell(kept[:-9].reshape(-1, TERMS), kept[-9:-3], kept[-3:], thrust, raw[-9:-3], dt)
