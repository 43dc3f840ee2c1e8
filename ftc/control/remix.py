"""What the gate needs in order to redistribute ArduSub's own outputs. The maths is in the gate."""

import math
import struct
from typing import NamedTuple

from ftc.settings import ThrusterSettings
from ftc.signals import PerThruster
from ftc.thrust import Branch, branches

_CURVE = struct.Struct("<4H")
_THRUSTER = struct.Struct("<bBBhh")


class Remix(NamedTuple):
    """Thruster i gives `w[i] * gain * demand + stuck[i]` newtons, for a demand on the mean curve.

    Each tuple has one entry for every motor of the frame, 6 or 8, with `ftc.frame`'s signs.
    """

    w: PerThruster
    """Exactly 1 unless a fault is believed; 0 for a thruster left out, negative reversed."""
    gains: tuple[PerThruster, PerThruster]
    """Each one's gain when healthy: for a positive demand, and for a negative one."""
    stuck: PerThruster
    """The force that each gives whatever it is asked, N."""
    probe: PerThruster
    """A demand to add to each after the remix, N."""

    @classmethod
    def healthy(cls, count: int) -> "Remix":
        """One that changes nothing. Start from it with `_replace`."""
        ones, zeros = (1.0,) * count, (0.0,) * count
        return cls(ones, (ones, ones), zeros, zeros)

    @property
    def corrects(self) -> bool:
        return any(w != 1 for w in self.w) or any(self.stuck)

    @property
    def probes(self) -> bool:
        return any(self.probe)

    @property
    def active(self) -> bool:
        """If not, it leaves every output to ArduSub, and need not be sent."""
        return self.corrects or self.probes

    def pack(self, curve: Branch) -> bytes:
        """As the gate reads it, in hundredths. What is not finite goes as a healthy thruster's."""
        parts = [_CURVE.pack(*(_hundredths(value, 0, 65535) for value in curve))]
        for w, ahead, astern, stuck, probe in zip(
            self.w, *self.gains, self.stuck, self.probe, strict=True
        ):
            gains = _hundredths(ahead, 1, 255, 100), _hundredths(astern, 1, 255, 100)
            forces = _hundredths(stuck, -32767, 32767), _hundredths(probe, -32767, 32767)
            parts.append(_THRUSTER.pack(_hundredths(w, -127, 127, 100), *gains, *forces))
        return b"".join(parts)


def mean_curve(settings: ThrusterSettings, volts: float | None) -> Branch:
    """The curve of `Thrusters.to_mean_force`, as one branch."""
    if volts is None or not 6.0 <= volts <= 30.0:
        volts = settings.volts
    return Branch(*((a + b) / 2 for a, b in zip(*branches(settings, volts), strict=True)))


def _hundredths(value: float, low: int, high: int, otherwise: int = 0) -> int:
    return round(min(max(100 * value, low), high)) if math.isfinite(value) else otherwise
