"""The thrust that a healthy propeller gives for a history of demands.

Speed is in √N, so that thrust is speed·|speed|.
"""

import math

STALL = 0.3
"""Below this speed the controller loses the rotor, and must start it again."""
USUAL_SPEED = 2.5
"""The speed at which `lag_s` holds."""

BY_LAG, BY_SLOPE, BY_RESTART, BY_DELAY = range(4, 8)
"""`Rotor.take` gives thrust forward and back, speed likewise, and then these derivatives."""
TERMS = 8


class Rotor:
    def __init__(self) -> None:
        self.lag_s = self.restart_s = 0.08
        self.slope = 0.0
        """By how much the logarithm of the lag falls for each `USUAL_SPEED`."""
        self.turning_s = 0.0
        """The time since it last started."""
        self._speed = self._waited_s = 0.0
        self._by_lag = self._by_slope = self._by_restart = 0.0
        self._sums = [0.0] * TERMS

    def settle(self, force: float) -> None:
        """Forget the past: it has long been asked for `force`, N."""
        self._speed = math.copysign(math.sqrt(abs(force)), force)
        self._by_lag = self._by_slope = self._by_restart = self._waited_s = self.turning_s = 0.0
        self._sums = [0.0] * TERMS

    def run(self, force: float, dt: float) -> None:
        old, sums = self._speed, self._sums
        wanted = math.copysign(math.sqrt(abs(force)), force)
        if old and wanted * old <= 0.0 and -STALL < old < STALL:
            old = self._speed = self._waited_s = 0.0
        excess = min(abs(old) / USUAL_SPEED, 2.5) - 1.0
        rate = math.exp(self.slope * excess) / self.lag_s
        if not old:
            self._waited_s = self._waited_s + dt if wanted else 0.0
            dt = min(dt, self._waited_s - self.restart_s)
            self._by_lag = self._by_slope = self.turning_s = 0.0
            self._by_restart = -rate * wanted
            if dt <= 0.0:
                return
        keep = math.exp(-rate * dt)
        gap = (old - wanted) * keep
        new = wanted + gap
        if new * old < 0.0:
            new = self._waited_s = 0.0
        self._speed = new
        self.turning_s += dt
        by_lag = keep * self._by_lag + gap * rate * dt
        by_slope = keep * self._by_slope - gap * rate * dt * excess
        by_restart = keep * self._by_restart
        mean, before, now = 0.5 * (old + new), abs(old) * dt, abs(new) * dt
        sums[mean < 0.0] += abs(mean) * mean * dt
        sums[2 + (mean < 0.0)] += mean * dt
        sums[BY_LAG] += before * self._by_lag + now * by_lag
        sums[BY_SLOPE] += before * self._by_slope + now * by_slope
        sums[BY_RESTART] += before * self._by_restart + now * by_restart
        sums[BY_DELAY] -= abs(new) * new - abs(old) * old
        self._by_lag, self._by_slope, self._by_restart = by_lag, by_slope, by_restart

    def take(self) -> list[float]:
        """The integral of each term since this was last called."""
        sums, self._sums = self._sums, [0.0] * TERMS
        return sums
