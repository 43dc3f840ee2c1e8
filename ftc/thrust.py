"""From force demands to PWM and back, through the thruster's curve and the motor directions."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from ftc.frame import HORIZONTAL, Frame
from ftc.settings import ThrusterSettings
from ftc.signals import PerThruster
from ftc.vectors import clip

NEUTRAL_US = 1500
SPAN_US = 400.0
"""From neutral to full thrust."""


class Branch(NamedTuple):
    """Thrust on one side of neutral: `least + linear·z + square·z²` newtons.

    z runs from 0, `start_us` from neutral, where the propeller begins to turn, to 1 at full thrust.
    """

    start_us: float
    least: float
    linear: float
    square: float

    def force(self, offset_us: float) -> float:
        if offset_us < self.start_us:
            return 0.0
        start_us, least, linear, square = self
        z = 1.0 if offset_us > SPAN_US else (offset_us - start_us) / (SPAN_US - start_us)
        return least + z * (linear + z * square)

    def offset_us(self, force: float) -> int:
        """The offset from neutral whose thrust is nearest to `force`, which is not negative."""
        start_us, least, linear, square = self
        if force <= least:
            return 0 if force <= least / 2 else math.ceil(start_us)
        rest = min(force - least, linear + square)
        root = linear + math.sqrt(linear * linear + 4 * square * rest)
        offset = round(start_us + 2 * rest / root * (SPAN_US - start_us)) if root > 0 else 0
        return offset if offset >= start_us else math.ceil(start_us)


T200_VOLTS = (10.0, 12.0, 14.0, 16.0, 18.0, 20.0)
T200_ABOVE = (
    Branch(44.0, 0.4, 14.74, 14.96),
    Branch(40.0, 0.4, 18.62, 19.00),
    Branch(36.0, 0.4, 22.05, 23.88),
    Branch(32.0, 0.4, 24.89, 28.52),
    Branch(32.0, 0.4, 23.64, 36.40),
    Branch(32.0, 0.4, 20.40, 45.64),
)
T200_BELOW = (
    Branch(44.0, 0.4, 11.54, 11.82),
    Branch(40.0, 0.4, 14.88, 14.51),
    Branch(36.0, 0.4, 17.76, 17.99),
    Branch(32.0, 0.4, 19.77, 21.83),
    Branch(32.0, 0.4, 21.15, 25.28),
    Branch(28.0, 0.4, 17.67, 32.51),
)
"""Weighted least-squares fits to Blue Robotics' bollard measurements of September 2019."""

VOLTS_STEP = 0.05
"""Voltages this close share one curve, so that it is not rebuilt on every tick."""
_VERTICAL = 0.9


def branches(settings: ThrusterSettings, volts: float) -> tuple[Branch, Branch]:
    """The curve above and below neutral."""
    if settings.curve == "t200":
        return _at_volts(T200_ABOVE, volts), _at_volts(T200_BELOW, volts)
    gain, start = settings.gain_n, settings.dead_band_us
    if settings.curve == "linear":
        branch = Branch(start, 0.0, gain, 0.0)
    else:
        # gain·u², with u counted from neutral and not from the edge of the dead band.
        edge = start / SPAN_US
        branch = Branch(start, gain * edge**2, 2 * gain * edge * (1 - edge), gain * (1 - edge) ** 2)
    return branch, branch


def _at_volts(table: tuple[Branch, ...], volts: float) -> Branch:
    volts = clip(volts, T200_VOLTS[0], T200_VOLTS[-1])
    i = max(1, sum(row < volts for row in T200_VOLTS))
    share = (volts - T200_VOLTS[i - 1]) / (T200_VOLTS[i] - T200_VOLTS[i - 1])
    return Branch(*(a + share * (b - a) for a, b in zip(table[i - 1], table[i], strict=True)))


class Thrusters:
    """The thrusters of one frame. Forces are in N, with the paper's sign.

    `directions` are each `MOT_n_DIRECTION`: at 1, the default, a pulse above neutral gives a
    negative force, or pushes a vertical thruster down. Every `volts` may be None, and the
    configured voltage stands in for it then, as it does for a reading no battery could give.
    """

    def __init__(
        self,
        settings: ThrusterSettings,
        directions: Sequence[float] | None = None,
        pwm_min: int = 1100,
        pwm_max: int = 1900,
        frame: Frame = HORIZONTAL,
    ) -> None:
        directions = (1,) * len(frame) if directions is None else tuple(directions)
        if len(directions) != len(frame) or any(abs(d) != 1 for d in directions):
            count = "four" if len(frame) == 4 else len(frame)
            raise ValueError(f"motor directions must be {count} of 1 or -1, not {directions}")
        if not pwm_min < NEUTRAL_US < pwm_max:
            raise ValueError(f"PWM limits {pwm_min} and {pwm_max} must lie either side of 1500")
        self._settings = settings
        # ArduSub's positive mixer output is the paper's negative force, and down on a vertical.
        self._signs = tuple(
            int(d) if thruster.direction[2] > _VERTICAL else -int(d)
            for d, thruster in zip(directions, frame.thrusters, strict=True)
        )
        self._most_above = int(pwm_max) - NEUTRAL_US
        self._most_below = NEUTRAL_US - int(pwm_min)
        self._volts = settings.volts
        self._branches = branches(settings, self._volts)
        self._reading: float | None = math.nan
        """The last `volts` as it was given."""
        self._limits: tuple[float, tuple[PerThruster, PerThruster]] | None = None
        self._mean_forces: dict[float, float] = {}
        """By pulse width. Like `_limits`, it is for the present curve."""

    def limits(
        self, volts: float | None = None, share: float = 1.0
    ) -> tuple[PerThruster, PerThruster]:
        """The most negative and most positive force of each when healthy, on a `share` of PWM."""
        above, below = self._curve(volts)
        if self._limits is None or self._limits[0] != share:
            up, down = above.force(share * self._most_above), below.force(share * self._most_below)
            lower = tuple([-down if sign > 0 else -up for sign in self._signs])
            upper = tuple([up if sign > 0 else down for sign in self._signs])
            self._limits = share, (lower, upper)
        return self._limits[1]

    def to_pwm(self, force: PerThruster, volts: float | None = None) -> tuple[int, ...]:
        """The pulse widths, µs, within the limits. A force that is not finite gives neutral."""
        above, below = self._curve(volts)
        pwm = []
        for sign, demand in zip(self._signs, force, strict=True):
            thrust = sign * demand if math.isfinite(demand) else 0.0
            if thrust >= 0:
                pwm.append(NEUTRAL_US + min(above.offset_us(thrust), self._most_above))
            else:
                pwm.append(NEUTRAL_US - min(below.offset_us(-thrust), self._most_below))
        return tuple(pwm)

    def to_force(self, pwm: Sequence[float], volts: float | None = None) -> PerThruster:
        """What healthy thrusters give at these pulse widths, less any extra. 0 µs is no signal."""
        above, below = self._curve(volts)
        force = []
        for sign, width in zip(self._signs, pwm[: len(self._signs)], strict=True):
            offset = width - NEUTRAL_US if width > 0 else 0.0
            force.append(sign * (above.force(offset) if offset >= 0 else -below.force(-offset)))
        return tuple(force)

    def to_mean_force(self, pwm: Sequence[float], volts: float | None = None) -> tuple[float, ...]:
        """The same by the mean of the curve's two sides: which is the stronger is not known."""
        above, below = self._curve(volts)
        known, forces = self._mean_forces, []
        for sign, width in zip(self._signs, pwm, strict=True):
            if (force := known.get(width)) is None:
                offset = width - NEUTRAL_US if width > 0 else 0.0
                size = above.force(abs(offset)) + below.force(abs(offset))
                force = math.copysign(size, offset) / 2
                if len(known) < 2 * SPAN_US:
                    known[width] = force
            forces.append(sign * force)
        return tuple(forces)

    def mixed(self, forward: float, right: float, volts: float | None = None) -> PerThruster:
        """What healthy thrusters give when ArduSub's mixer is asked for these, from -1 to 1."""
        shares = forward - right, forward + right, -forward - right, right - forward
        most = max(1.0, *map(abs, shares))
        pwm = [
            NEUTRAL_US + share * (self._most_above if share > 0 else self._most_below)
            for share in (sign * s / most for sign, s in zip(self._signs, shares, strict=True))
        ]
        return self.to_force(pwm, volts)

    def share(self, pwm: Sequence[float]) -> float:
        """The largest share of its PWM range that any of these widths takes."""
        return max(
            (max(pwm) - NEUTRAL_US) / self._most_above, (NEUTRAL_US - min(pwm)) / self._most_below
        )

    def _curve(self, volts: float | None) -> tuple[Branch, Branch]:
        if volts == self._reading:
            return self._branches
        self._reading = volts
        if volts is None or not 6.0 <= volts <= 30.0:
            volts = self._settings.volts
        volts = round(volts / VOLTS_STEP) * VOLTS_STEP
        if volts != self._volts:
            self._volts, self._branches = volts, branches(self._settings, volts)
            self._limits, self._mean_forces = None, {}
        return self._branches
