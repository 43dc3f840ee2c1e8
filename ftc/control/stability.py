"""Whether a set of gains can be stable at all on a real vehicle, from the linearised loop."""

from itertools import product

from numpy.polynomial import Polynomial

from ftc.control.backstepping import KAPPA
from ftc.settings import Settings

AXES = ("surge", "sway", "yaw")
LEAST_DELAY_S = 0.04
"""From a motion to the answering PWM: the estimator, the link both ways, and a command's hold."""
LAGS_S = (0.0, 0.02, 0.05, 0.1, 0.2)
"""Thrusters lag by anything in this range."""
SMALL_SPEED = 0.05
"""Drag is taken at this speed, m/s or rad/s: a smaller limit cycle does no harm."""
LOADS = (10.0, 10.0, 1.0)
"""A moderate current, N and N·m. The paper's switch steepens with the load that it has learnt."""


def unstable_axes(settings: Settings, delay_s: float = LEAST_DELAY_S) -> tuple[str, ...]:
    """The axes that oscillate ever more on the configured hull, whatever the thrusters' lag."""
    shares = (1.0, 0.5) if settings.control.ringing_guard else (1.0,)
    return tuple(
        name
        for axis, name in enumerate(AXES)
        if all(
            _growth(settings, axis, delay_s, lag_s, share if name == "yaw" else 1.0) > 0
            for lag_s, share in product(LAGS_S, shares)
        )
    )


def _growth(settings: Settings, axis: int, delay_s: float, lag_s: float, share: float) -> float:
    """The largest real part of a closed-loop pole, 1/s, for eq. 16, 20 and 21 about a station."""
    hull, gains, s = settings.hull, settings.control, Polynomial([0.0, 1.0])
    mass, closing = hull.mass[axis], gains.a1[axis] / gains.gamma1[axis]
    drag = hull.linear_damping[axis] + SMALL_SPEED * hull.quadratic_damping[axis]
    a2, learning = share * gains.a2[axis], share / gains.gamma2[axis]
    if gains.adaptation == "bound":
        a2, learning = a2 + KAPPA * LOADS[axis] ** 2 / gains.epsilon, 0.0
    inertia = share**2 * gains.yaw_acceleration_gain if AXES[axis] == "yaw" else 0.0
    # Both are per unit of position error.
    law = a2 * (s + closing) + gains.gamma1[axis] + closing * (mass * s + drag) + inertia * s**2
    plant = s * (mass * s + drag) * (lag_s * s + 1)
    if learning:
        law, plant = s * law + learning * (s + closing), s * plant
    # Padé's approximation of the delay, of the third order.
    x = delay_s * s
    even, odd = 1 + x**2 / 10, x / 2 + x**3 / 120
    return float((plant * (even + odd) + law * (even - odd)).trim().roots().real.max())
