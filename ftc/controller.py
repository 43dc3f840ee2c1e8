"""One control step: reference, τc, residual and diagnosis, Ŵ, allocation."""

import math

from ftc.allocation import Allocator
from ftc.authority import Degradation
from ftc.backstepping import Backstepping
from ftc.diagnosis.base import ZERO, Diagnoser, Diagnosis
from ftc.geometry import wrench
from ftc.health.diagnoser import HealthDiagnoser
from ftc.health.monitor import HealthMonitor
from ftc.mce import Baseline, MceDiagnoser, Threshold, residual
from ftc.reference import Reference
from ftc.settings import Settings
from ftc.signals import Command, State, Step, Vec4, wrap
from ftc.vectors import ZERO3, add, clip, smoothing, subtract, vec4

LONGEST_STEP_S = 0.25
"""A longer gap between two states is integrated as this much."""
ADAPTATION_S = 2.0
"""The adaptive term takes about this long to make up for a fault."""


class Controller:
    """The whole method, with no I/O and no clock: the same inputs give the same steps.

    The first step engages by itself, from no thrust. A `diagnoser` replaces the configured one.
    A caller with an IMU gives its own `health` stage, and feeds that its samples.
    """

    def __init__(
        self,
        settings: Settings,
        diagnoser: Diagnoser | None = None,
        health: HealthMonitor | None = None,
    ) -> None:
        self._settings = settings
        if diagnoser is None and settings.diagnosis.method == "probe":
            diagnoser = HealthDiagnoser(settings, health)
        self._diagnoser = diagnoser
        self._mce = MceDiagnoser(settings.mce, settings.thrusters.dead_below)
        self._baseline = Baseline(settings.mce)
        self._threshold = Threshold(settings.mce)
        self._law = Backstepping(settings)
        self._degradation = Degradation(settings)
        self._diagnosis = Diagnosis()
        self._allocator = Allocator(ZERO, ZERO)
        self._reference: Reference | None = None
        self._sent = ZERO
        self._t = 0.0

    @property
    def w_hat(self) -> Vec4:
        return self._diagnosis.w_hat

    @property
    def confidence(self) -> Vec4:
        return self._diagnosis.confidence

    def assume_sent(self, force: Vec4) -> None:
        """These demands went out instead of the last step's, as in the replay of a recorded run."""
        self._sent = force

    def work_ahead(self) -> None:
        """There is nothing to do between steps; the health stage spreads its own work."""

    def step(self, state: State, command: Command) -> Step:
        dt = clip(state.t - self._t, 0.0, LONGEST_STEP_S)
        self._t = state.t
        self._update_allocator(command)
        if self._reference is None or command.engage is not None:
            self._reference, dt = self._engage(state, command.engage or ZERO), 0.0
        elif command.jump is not None:
            self._reference.shift(command.jump)
            self._law.turn_frame(command.jump[2])
        reference, degradation = self._reference, self._degradation
        if command.target is not None:
            reference.go_to(command.target, command.speed)
        turn = None if command.sticks[2] else degradation.turn
        desired = reference.step(state.eta, command.sticks, dt, turn)
        north, east, heading = subtract(desired.pose, state.eta)
        error = north, east, wrap(heading)

        size = residual(self._baseline.remove(error, dt), self._settings.mce.c1)
        steady = reference.arrived and command.diagnose
        alarm = self._threshold.exceeded(size, dt, learn=steady)
        diagnosis = self._diagnosis = self._diagnose(state, command, dt, alarm, steady)
        self._update_allocator(command)

        tau_c = self._law.command(state, desired, error, dt, degradation.steering)
        allocation = self._allocator.allocate(tau_c, self._settings.control.preload_n)
        self._law.adapt(allocation.tau, dt, probing=diagnosis.probe != ZERO)
        distance, headings = math.hypot(north, east), (state.eta[2], reference.target[2])
        degradation.update(self._allocator, allocation, distance, self._law.e_nu, *headings, dt)
        self._sent = _with_probe(allocation.demand, diagnosis.probe, command)
        return Step(
            eta_d=desired.pose,
            error=error,
            tau_c=tau_c,
            d_hat=self._law.d_hat,
            residual=size,
            threshold=self._threshold.value,
            w_hat=diagnosis.w_hat,
            confidence=diagnosis.confidence,
            force=self._sent,
            probe=diagnosis.probe,
            saturated=allocation.saturated,
            authority=degradation.authority,
            arrived=reference.arrived if turn is None else reference.placed,
            findings=diagnosis.findings,
        )

    def _engage(self, state: State, demand: Vec4) -> Reference:
        self._sent, self._degradation = demand, Degradation(self._settings)
        self._law.engage(state, wrench(self._allocator.forces(demand)))
        return Reference(self._settings.reference, state)

    def _diagnose(
        self, state: State, command: Command, dt: float, alarm: bool, steady: bool
    ) -> Diagnosis:
        if self._diagnoser is not None:
            return self._diagnoser.step(state, command, self._sent, alarm)
        if self._settings.diagnosis.method == "mce":
            return self._mce.step(state.t, dt, self._allocator.forces(self._sent), alarm, steady)
        return self._diagnosis

    def _update_allocator(self, command: Command) -> None:
        old, diagnosis = self._allocator, self._diagnosis
        same_health = (old.w_hat, old.stuck) == (diagnosis.w_hat, diagnosis.stuck)
        if same_health and (old.lower, old.upper) == (command.lower, command.upper):
            return
        self._allocator = Allocator(
            command.lower,
            command.upper,
            diagnosis.w_hat,
            diagnosis.stuck,
            self._settings.thrusters.dead_below,
        )
        if not same_health:
            # The adaptive term has been making up for the fault. Keep the force that it really
            # got from the thrusters, or the vehicle would lurch when allocation takes over.
            held = old.allocate(self._law.d_hat, self._settings.control.preload_n)
            lost = subtract(wrench(self._allocator.forces(held.demand)), held.tau)
            self._law.shift(add(ZERO3, lost, smoothing(diagnosis.age_s, ADAPTATION_S)))


def _with_probe(demand: Vec4, probe: Vec4, command: Command) -> Vec4:
    if probe == ZERO:
        return demand
    terms = zip(demand, probe, command.lower, command.upper, strict=True)
    return vec4([clip(d + p, low, high) for d, p, low, high in terms])
