"""Full thrust into a current can pitch the hull over, so thrust is eased as it tilts."""

import math

from ftc.signals import PerThruster

EASE_FROM_RAD, EASE_TO_RAD = math.radians(15), math.radians(35)
LEAST_SHARE = 0.4


def eased(limits: tuple[PerThruster, PerThruster], tilt: float) -> tuple[PerThruster, PerThruster]:
    """The lower and upper force limits when the larger of roll and pitch is `tilt`, rad."""
    if tilt <= EASE_FROM_RAD:
        return limits
    excess = min((tilt - EASE_FROM_RAD) / (EASE_TO_RAD - EASE_FROM_RAD), 1.0)
    share = 1 - (1 - LEAST_SHARE) * excess
    lower, upper = (tuple([share * force for force in limit]) for limit in limits)
    return lower, upper
