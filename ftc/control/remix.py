"""What the gate needs in order to redistribute ArduSub's own outputs. The maths is in the gate."""

from typing import NamedTuple

from ftc.signals import PerThruster


class Remix(NamedTuple):
    """Thruster i gives `w[i] * gain * demand + stuck[i]` newtons, for a demand on the mean curve.

    Each tuple has one entry for every motor of the frame, 6 or 8, with `ftc.frame`'s signs.
    """

    w: PerThruster
    """Exactly 1 unless a fault is confirmed; 0 for a dead or stuck thruster, negative reversed."""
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
