"""The control law of eq. 16 and 20, and the adaptation of eq. 21."""

import math

from ftc.control.hull import hull_forces
from ftc.control.reference import Desired
from ftc.control.ringing import RingingGuard
from ftc.geometry import to_body, to_navigation
from ftc.settings import Settings
from ftc.signals import State, Vec3
from ftc.vectors import ZERO3, add, clip, shorten, smoothing, subtract, times

KAPPA = 0.2785
"""The solution of κ = exp(-(κ + 1)), from remark 1."""
NOMINAL_LAG_S = 0.08
"""The configured yaw gains are for this lag, and for the configured hull."""
SCHEDULE_S = 0.5
MOST_MUNK = 12.0
"""The most stiffness that is added against the Munk moment, N·m/rad. More would sway the hull."""
GENTLE_CLOSING = 0.2
"""The rate at which a position error closes when only steering can close it, 1/s."""


class Backstepping:
    """Call `command`, allocate its result, then call `adapt` with what allocation could give."""

    def __init__(self, settings: Settings) -> None:
        self._hull, self._gains = settings.hull, settings.control
        a1, gamma1, gamma2 = self._gains.a1, self._gains.gamma1, self._gains.gamma2
        self._closing = a1[0] / gamma1[0], a1[1] / gamma1[1], a1[2] / gamma1[2]
        self._learning = 1 / gamma2[0], 1 / gamma2[1], 1 / gamma2[2]
        self._leash = settings.reference.leash_m, math.radians(settings.reference.leash_deg)
        self._learns_bound = self._gains.adaptation == "bound"
        self._estimate = ZERO3
        """The paper's bound D̂, or else the disturbance, in the navigation frame like a current."""
        self._tau = ZERO3
        self._a2 = self._gains.a2
        self._scales = (1.0, 1.0, 1.0)
        """Of the yaw gains on rate and on acceleration, and of its adaptation."""
        self.guard = RingingGuard()
        self.e_nu = ZERO3
        """The velocity error of the last command, in the body frame."""
        self._heading = self._rate = 0.0
        self.d_hat = ZERO3
        """The adaptive term of the last command, in the body frame."""

    def engage(self, state: State, tau: Vec3) -> None:
        """Start so that the first command carries on from the wrench `tau`."""
        self._heading, self._rate = state.eta[2], state.nu[2]
        if not self._learns_bound:
            load = subtract(tau, hull_forces(self._hull, state.nu, state.nu))
            self._estimate = to_navigation(load, self._heading)

    def turn_frame(self, angle: float) -> None:
        """The heading estimate jumped by `angle`, and the disturbance did not move."""
        if not self._learns_bound:
            self._estimate = to_navigation(self._estimate, angle)
            self._heading += angle

    def schedule(self, inertia: float, lag_s: float, dt: float) -> None:
        """Suit the yaw gains to the vehicle as it has been learnt. Its inertia spans eightfold,
        and gains that hold a laden hull would make a bare one ring."""
        heavier = clip(inertia / self._hull.mass[2], 0.8, 5.0)
        slower = clip(lag_s / NOMINAL_LAG_S, 0.5, 1.8)
        scales = heavier**0.7 * slower**0.35, heavier**0.7 * slower**0.8, heavier**0.4
        self._scales = add(self._scales, subtract(scales, self._scales), smoothing(dt, SCHEDULE_S))

    def shift(self, change: Vec3) -> None:
        """Add a body-frame wrench to the disturbance estimate."""
        if not self._learns_bound:
            self._estimate = add(self._estimate, to_navigation(change, self._heading))

    def command(
        self, state: State, desired: Desired, error: Vec3, dt: float, gentle: bool = False
    ) -> Vec3:
        """τc in the body frame, for the pose error `error` in the navigation frame."""
        gains, nu, share = self._gains, state.nu, self.guard.share
        closing = (GENTLE_CLOSING, GENTLE_CLOSING, self._closing[2]) if gentle else self._closing
        self._a2 = times(gains.a2, (1.0, 1.0, share * self._scales[0]))
        heading = self._heading = state.eta[2]
        error = (
            *shorten(error[0], error[1], self._leash[0]),
            clip(error[2], -self._leash[1], self._leash[1]),
        )
        alpha = to_body(add(desired.velocity, times(closing, error)), heading)  # eq. 16
        error_rate = subtract(desired.velocity, to_navigation(nu, heading))
        alpha_rate = add(
            to_body(add(desired.acceleration, times(closing, error_rate)), heading),
            (alpha[1], -alpha[0], 0.0),
            nu[2],
        )
        self.e_nu = subtract(alpha, nu)
        self.d_hat = self._adaptive_term()
        tau = add(times(self._a2, self.e_nu), to_body(times(gains.gamma1, error), heading))
        tau = add(tau, times(self._hull.mass, alpha_rate))
        tau = add(add(tau, hull_forces(self._hull, nu, alpha)), self.d_hat)  # eq. 20
        tau = tau[0], tau[1], tau[2] + self._munk_stiffness() * error[2]
        if dt > 0:
            excess = (nu[2] - self._rate) / dt - desired.acceleration[2]
            gain = share**2 * self._scales[1] * gains.yaw_acceleration_gain
            tau = tau[0], tau[1], tau[2] - gain * excess
        self._tau, self._rate = tau, nu[2]
        return tau

    def adapt(self, achieved: Vec3, dt: float, probing: bool = False) -> None:
        """Eq. 21, without wind-up when the thrusters gave only `achieved`."""
        lack = subtract(self._tau, achieved)
        if self._gains.ringing_guard:
            self.guard.listen(self._tau[2], dt, probing)
        if self._learns_bound:
            if lack == ZERO3:
                self._estimate = add(self._estimate, times(self._learning, self.e_nu), dt)
            return
        # Leave out the velocity error that the thrusters could not answer. In saturation the
        # estimate then settles on the force that they do give, and so it is bounded.
        a2, learning = (
            self._a2,
            times(self._learning, (1.0, 1.0, self.guard.share * self._scales[2])),
        )
        answered = subtract(self.e_nu, (lack[0] / a2[0], lack[1] / a2[1], lack[2] / a2[2]))
        change = to_navigation(times(learning, answered), self._heading)
        self._estimate = add(self._estimate, change, dt)

    def _munk_stiffness(self) -> float:
        """A current turns a hull across it, by (m_v - m_u)·U² for each radian, and a loop that is
        softer than that weaves ever wider. The learnt load, as drag, tells U²."""
        if self._learns_bound:
            return 0.0
        hull, load = self._hull, math.hypot(*self.d_hat[:2])
        arm = abs(hull.mass[1] - hull.mass[0]) / max(hull.quadratic_damping[0], 1.0)
        return min(arm * load, MOST_MUNK)

    def _adaptive_term(self) -> Vec3:
        if not self._learns_bound:
            return to_body(self._estimate, self._heading)
        slope = KAPPA / self._gains.epsilon
        x, y, n = (
            bound * math.tanh(slope * bound * e)
            for bound, e in zip(self._estimate, self.e_nu, strict=True)
        )
        return x, y, n
