"""Turn the yaw gains down on a vehicle that is too light or too quick for them.

Holding heading as a thruster dies takes a stiff loop that makes up for the thrusters' lag. Where
there is little lag to make up for, and much delay, that loop rings at 3 to 5 Hz. No sea does.
"""

from ftc.vectors import smoothing

LEAST_SHARE = 0.5
CUT = 0.93
"""What each further swing leaves of the gains."""
RECOVERY_PER_S = 0.0005
SWINGS = 4
"""This many quick swings in a row are ringing."""
LONGEST_SWING_S = 0.21
LEAST_SWING_N_M = 0.4
LEAST_PROBED_SWING_N_M = 2.0
"""A probe shakes the vehicle at much the same frequencies."""
TREND_S = 0.1


class RingingGuard:
    def __init__(self) -> None:
        self.share = 1.0
        """How much of its configured gain the yaw loop may use."""
        self._trend = self._side = self._since = 0.0
        self._swings = 0

    def listen(self, moment: float, dt: float, probing: bool) -> None:
        """`moment` is the yaw command, N·m."""
        self._trend += smoothing(dt, TREND_S) * (moment - self._trend)
        swing = moment - self._trend
        self._since += dt
        least = LEAST_PROBED_SWING_N_M if probing else LEAST_SWING_N_M
        if abs(swing) > least and swing * self._side <= 0:
            self._swings = self._swings + 1 if self._since <= LONGEST_SWING_S else 0
            self._side, self._since = swing, 0.0
            if self._swings >= SWINGS:
                self.share = max(LEAST_SHARE, CUT * self.share)
        self.share = min(1.0, self.share + RECOVERY_PER_S * dt)
