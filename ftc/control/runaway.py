"""The last guard, which trusts neither the wiring nor the diagnosis.

It stops a spin at once. A vehicle that leaves its station is either overpowered or driving itself
away, and a `ThrustExperiment` tells which.
"""

import math
from typing import Literal

from ftc.control.thrust_experiment import ThrustExperiment
from ftc.geometry import to_navigation
from ftc.settings import Settings
from ftc.signals import PerThruster, State, Step
from ftc.vectors import clip

Cause = Literal["spin", "tumble", "thrust", "distance"]

SPIN_S = 0.5
TUMBLING_RAD = math.radians(35)
"""Short of the tilt that hands back, since ArduSub would carry a tumble on."""
TURN_MEMORY_S = 10.0
ASKED_MEMORY_S = 1.0
"""A turn that the pilot asked for may take this long to die away."""
ASTRAY_S = 1.0
PROVEN_S, TRUSTED_S = 3.0, 3.0
"""Thrust that has held the station for the first is trusted for the second."""
PULL_S = 15.0
"""A tumble within this time of that comes from outside, as from the tether."""

SUSPECT_M, SUSPECT_AHEAD_S = 0.45, 0.8
"""Thrust is tested once the vehicle would have lost this much ground after this long."""
STOP_M, STOP_AHEAD_S = 1.2, 0.3
"""The same for stopping thrust that failed the test. Until then the diagnosis may correct it."""
LEAVING_M_S = 0.05
NEAR_M = 0.1
RETEST_M = 0.3
RETEST_M_S = 0.25
"""Thrust that has passed is tested again if the vehicle leaves faster by this much."""
DOUBTED_S, DOUBTED_M = 30.0, 1.4
"""For this long after a failed test or a reversal, losing more ground takes thrust that has
passed a test, and pushes back."""
BRAKING_S, SLACK = 1.8, 1.2
"""A vehicle coasts on after a thruster is turned round. That is excused while its speed stays under
a line that falls to 0 in the first, from the second times its speed then."""


class RunawayGuard:
    """One engagement. Take each command's limits from `limits`, then call `update`."""

    def __init__(
        self, settings: Settings, spin_rad_s: float = math.radians(150), far_m: float = 3.0
    ) -> None:
        self.cause: Cause | None = None
        """Why the thrusters must stop. It stays set."""
        self._spin, self._far = spin_rad_s, far_m
        self._test = ThrustExperiment(settings.hull)
        self._taut_m = 0.9 * settings.reference.leash_m
        self._distance: float | None = None
        self._spin_s = self._astray_s = self._held_s = self._turned = self._asked = 0.0
        self._lost = self._tested = self._slowest = 0.0
        """The ground lost, m; that at the last test; and the least speed since then, m/s."""
        self._proven_at = self._doubted_at = self._reversed_at = -math.inf
        self._coasting_m_s = 0.0
        self._backwards: list[bool] | None = None

    def limits(self, limits: tuple[PerThruster, PerThruster]) -> tuple[PerThruster, PerThruster]:
        """The lower and upper force limits, eased during a test."""
        if self._test.bounds is None:
            return limits
        lower, upper = (
            tuple([clip(*terms) for terms in zip(bound, *limits, strict=True)])
            for bound in self._test.bounds
        )
        return lower, upper

    def update(self, dt: float, state: State, tilt: float, step: Step, asked: float = 0.0) -> None:
        """`tilt` is the larger of roll and pitch. `asked` is the pilot's rate of turn, rad/s."""
        self._held_s = self._held_s + dt if math.hypot(*step.error) < NEAR_M else 0.0
        if self._held_s > PROVEN_S:
            self._proven_at = state.t
        trusted = state.t - self._proven_at < TRUSTED_S
        self._test.update(state, step)
        self._note_reversal(state.t, step.w_hat)
        turning = self._turn(dt, state.nu[2], tilt, asked)
        sound = state.t - self._proven_at < PULL_S and self._proven_at > self._doubted_at
        if turning == "tumble" and (sound or self._test.verdict == "helps"):
            turning = None
        leaving = self._leave(dt, state, tilt, step, trusted)
        self.cause = self.cause or turning or leaving

    def _note_reversal(self, t: float, w_hat: PerThruster) -> None:
        """Once the diagnosis has turned a thruster round, no earlier test counts."""
        before, self._backwards = self._backwards, [w < 0 for w in w_hat]
        if before and before != self._backwards:
            self._doubted_at = self._reversed_at = t
            self._test.verdict = None
            self._test.abandon()

    def _turn(self, dt: float, rate: float, tilt: float, asked: float) -> Cause | None:
        self._asked = max(abs(asked), self._asked * math.exp(-dt / ASKED_MEMORY_S))
        excess = abs(rate) - self._asked
        self._spin_s = max(0.0, self._spin_s + (dt if excess > self._spin else -dt / 2))
        self._turned += ((0.0 if asked else rate) - self._turned / TURN_MEMORY_S) * dt
        if self._spin_s > SPIN_S or abs(self._turned) > math.tau:
            return "spin"
        return "tumble" if tilt > TUMBLING_RAD and excess > self._spin / 2 else None

    def _leave(
        self, dt: float, state: State, tilt: float, step: Step, trusted: bool
    ) -> Cause | None:
        north, east, _ = step.error
        distance, test = math.hypot(north, east), self._test
        v_north, v_east, _ = to_navigation(state.nu, state.eta[2])
        speed = -(v_north * north + v_east * east) / distance if distance > NEAR_M else 0.0
        before, self._distance = self._distance, distance
        if distance < self._taut_m:  # Keeping pace with a moving reference loses no ground.
            speed = min(speed, (distance - before) / dt if before is not None and dt > 0 else 0.0)
        # A reference that the pilot moves is dragged along, so the error may not show all of it.
        self._lost = max(self._lost + speed * dt, 0.0) if distance > NEAR_M else 0.0
        lost, leaving = max(self._lost, distance), speed > LEAVING_M_S
        suspect = lost + SUSPECT_AHEAD_S * max(speed, 0.0) > SUSPECT_M
        if tilt > TUMBLING_RAD:  # The level model no longer fits.
            test.abandon()
        elif test.running:
            self._tested, self._slowest = lost, max(speed, 0.0)
        elif distance < NEAR_M or not (suspect or test.verdict == "harms"):
            test.verdict = None
        elif leaving and self._due(lost, speed):
            test.start(state.t, step.force, trusted)
        self._slowest = min(self._slowest, max(speed, 0.0))
        harms = test.verdict == "harms"
        if harms or (test.verdict == "unclear" and test.suspicious):
            self._doubted_at = state.t
        # Thrust that does as it is told is no excuse while it is told to push away.
        push_north, push_east, _ = to_navigation(test.force, state.eta[2])
        stemming = test.verdict == "helps" and push_north * north + push_east * east > 0.0
        if self._reversed_at == state.t:
            self._coasting_m_s = max(speed, 0.0)
        left = max(1 - (state.t - self._reversed_at) / BRAKING_S, 0.0)
        braking = speed < SLACK * self._coasting_m_s * left
        doubted = not (stemming or braking) and state.t - self._doubted_at < DOUBTED_S
        driven = harms and not test.idling
        too_far = lost + STOP_AHEAD_S * speed > STOP_M if driven else doubted and lost > DOUBTED_M
        if leaving and too_far:
            return "thrust"
        excused = step.authority == "drifting" or test.verdict == "helps"
        self._astray_s = self._astray_s + dt if distance > self._far and not excused else 0.0
        return "distance" if self._astray_s > ASTRAY_S else None

    def _due(self, lost: float, speed: float) -> bool:
        verdict = self._test.verdict
        if verdict == "harms":
            return False
        farther = not self._test.certain and lost > self._tested + RETEST_M
        return verdict is None or farther or speed > self._slowest + RETEST_M_S
