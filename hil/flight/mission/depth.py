"""Change depth with the throttle, as a pilot would, and leave the holding of it to ArduSub."""

import math

TOLERANCE_M = 0.1
MIDDLE = 500
"""`MANUAL_CONTROL`'s throttle runs from 0 to 1000."""
_LEAST_DEAD_ZONE = 100.0
_SPEEDS_M_S = (0.08, 0.25)
_SPEED_PER_M = 0.4
_PUSH_PER_M = 120.0


class Throttle:
    """The stick's effect depends on the pilot's gain, so push until the vehicle moves as wanted."""

    def __init__(self) -> None:
        self._push = _LEAST_DEAD_ZONE

    def step(self, too_deep_m: float, sink_rate: float, dt: float) -> int:
        if abs(too_deep_m) < TOLERANCE_M:
            return MIDDLE
        wanted = min(max(_SPEED_PER_M * abs(too_deep_m), _SPEEDS_M_S[0]), _SPEEDS_M_S[1])
        closing = -sink_rate if too_deep_m > 0 else sink_rate
        self._push += _PUSH_PER_M * (wanted - closing) * dt
        self._push = min(max(self._push, _LEAST_DEAD_ZONE), MIDDLE)
        return MIDDLE + round(math.copysign(self._push, too_deep_m))
