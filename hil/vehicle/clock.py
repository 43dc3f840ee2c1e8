"""Vehicle time that only goes forward, from the autopilot's 32-bit millisecond stamps."""

_MOST_STEP_MS = 2000
_SAMPLES_TO_BELIEVE = 3


def stamp_difference(later_ms: int, earlier_ms: int) -> int:
    """The signed difference of two stamps, right across the wrap after 49.7 days."""
    return (later_ms - earlier_ms + 2**31) % 2**32 - 2**31


class VehicleClock:
    """Follows one stream's stamps. A big step counts only once further samples bear it out."""

    def __init__(self) -> None:
        self.t = 0.0
        """Seconds since the autopilot booted; it runs on across a wrap or a reboot."""
        self.stamp_ms: int | None = None
        self.reboots = 0
        self.first_t = 0.0
        """The time of the first stamp."""
        self._elapsed_ms = 0
        self._stray_ms = 0
        self._strays = 0

    def advance(self, stamp_ms: int) -> bool:
        """Move to a new stamp. False if it is repeated, out of order or not yet believed."""
        step = stamp_ms if self.stamp_ms is None else stamp_difference(stamp_ms, self.stamp_ms)
        if self.stamp_ms is not None and abs(step) > _MOST_STEP_MS:
            follows = 0 < stamp_difference(stamp_ms, self._stray_ms) <= _MOST_STEP_MS
            self._stray_ms, self._strays = stamp_ms, self._strays + 1 if follows else 1
            if self._strays < _SAMPLES_TO_BELIEVE:
                return False
            # A stamp far ahead may be a reboot too: one that follows 24 days or more of uptime.
            if step < 0 or stamp_ms < self.stamp_ms:
                self.reboots += 1
                step = max(min(stamp_ms, 60_000), _MOST_STEP_MS)
        elif self.stamp_ms is not None and step <= 0:
            return False
        elif self.stamp_ms is None:
            self.first_t = step / 1000
        self._strays = 0
        self._elapsed_ms += step
        self.stamp_ms, self.t = stamp_ms, self._elapsed_ms / 1000
        return True

    def time_of(self, stamp_ms: int) -> float | None:
        """The vehicle time of another stream's stamp; None if it is far from the present."""
        if self.stamp_ms is None:
            return None
        offset = stamp_difference(stamp_ms, self.stamp_ms)
        return (self._elapsed_ms + offset) / 1000 if abs(offset) <= _MOST_STEP_MS else None


class Timer:
    """Comes due when its period has passed on the monotonic clock or on the vehicle's.

    The first keeps it going while the vehicle is silent, the second in a sped-up simulation.
    """

    def __init__(self, period_s: float) -> None:
        self.period_s = period_s
        self._now = self._t = float("-inf")

    def expired(self, now: float, t: float) -> bool:
        return now - self._now >= self.period_s or t - self._t >= self.period_s

    def due(self, now: float, t: float) -> bool:
        """True once for each period."""
        if not self.expired(now, t):
            return False
        self._now, self._t = now, t
        return True

    def postpone(self, now: float, t: float, seconds: float) -> None:
        """Expire this much later than it would have, or than now."""
        left_s = max(self.period_s - max(now - self._now, t - self._t), 0.0)
        self.period_s, self._now, self._t = left_s + seconds, now, t
