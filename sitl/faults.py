"""What each kind of fault does to a thruster's force, and to the power that it draws."""

from random import Random

from sitl.scenario import Fault

SEIZURE_S = 1.0
UNLOADED_W = 14.0
"""What a motor draws at full PWM with no water to move. A guess, as are the next two."""
STALLED_OHM = 0.3
STALLED_MOST_A = 30.0
AT_REST_S = 0.1
"""A rotor has stopped this long after its drive has."""

_FIXED_W = {"reversed": -1.0, "recovery": 1.0, "late_start": 1.0} | dict.fromkeys(
    ("seizure", "stuck", "open_circuit", "lost_propeller", "jam"), 0.0
)


class Condition:
    """One thruster's state from time `since` on. It had the share `before` until then."""

    def __init__(self, fault: Fault, since: float, before: float, rng: Random) -> None:
        self._fault = fault
        self._since = since
        self._before = before
        self._rng = rng
        self._after = _FIXED_W.get(fault.kind, fault.w)
        self._ramp_s = {"fouling": fault.ramp_s, "seizure": SEIZURE_S}.get(fault.kind, 0.0)
        self._running = True
        self._switch_at = since

    def w(self, t: float) -> float:
        """The mean share of healthy thrust."""
        if t >= self._since + self._ramp_s:
            return self._after
        return self._before + (self._after - self._before) * (t - self._since) / self._ramp_s

    def force(self, healthy: float, t: float) -> float:
        """What it gives when a healthy one would give `healthy`, N."""
        if self._fault.kind == "stuck":
            return self._fault.force_n
        if self._fault.kind == "stutter":
            return healthy if self._is_running(t) else 0.0
        return healthy * self.w(t)

    def watts(self, healthy: float, duty: float, volts: float) -> float:
        """What it draws at the share `duty` of full PWM, where a healthy one draws `healthy`."""
        match self._fault.kind:
            case "open_circuit":
                return 0.0
            case "lost_propeller":
                return min(healthy, UNLOADED_W * duty)
            case "jam":
                return volts * min(duty * duty * volts / STALLED_OHM, STALLED_MOST_A)
        return healthy

    def _is_running(self, t: float) -> bool:
        while t >= self._switch_at:
            self._running = not self._running
            share = self._after if self._running else 1.0 - self._after
            self._switch_at += self._fault.period_s * share * self._rng.uniform(0.5, 1.5)
        return self._running


class LateStart:
    """A stiff rotor. From rest or in a reversal, it must be driven hard and long enough to turn."""

    def __init__(self, fault: Fault) -> None:
        self._fault = fault
        self._turning = 0.0
        """The sign of its drive, or 0 at rest."""
        self._driven_s = self._idle_s = 0.0

    def passes(self, target: float, offset_us: float, dt: float) -> bool:
        """Whether it follows a demand for `target` N, at `offset_us` from neutral."""
        if target * self._turning > 0.0:
            self._idle_s = 0.0
            return True
        self._idle_s += dt
        if target or self._idle_s >= AT_REST_S:
            self._turning = 0.0
        driven = target and abs(offset_us) >= self._fault.start_us
        self._driven_s = self._driven_s + dt if driven else 0.0
        if self._driven_s > self._fault.delay_s:
            self._turning, self._driven_s = target, 0.0
        return False
