"""One control step: reference, τc, residual and diagnosis, Ŵ, allocation."""

import math

from ftc.checks import checked_command, checked_frame, checked_state, numbers
from ftc.control.allocation import Allocator
from ftc.control.authority import Degradation
from ftc.control.backstepping import Backstepping
from ftc.control.piloting import Piloting
from ftc.control.reference import Reference
from ftc.frame import HORIZONTAL, Frame
from ftc.geometry import geometry_of
from ftc.health.diagnoser import HealthDiagnoser
from ftc.health.interface import Diagnoser, Diagnosis
from ftc.health.mce import Baseline, MceDiagnoser, Threshold, residual
from ftc.health.monitor import HealthMonitor
from ftc.settings import Settings
from ftc.signals import Command, PerThruster, State, Step, wrap
from ftc.vectors import ZERO3, add, clip, smoothing, subtract

LONGEST_STEP_S = 0.25
"""A longer gap between two states is integrated as this much."""
ADAPTATION_S = 2.0
"""The adaptive term takes about this long to make up for a fault."""


class Controller:
    """The whole method, with no I/O and no clock: the same inputs give the same steps.

    The first step engages by itself, from no thrust. A `diagnoser` replaces the configured one.
    A caller with an IMU gives its own `health` stage, and feeds that its samples.
    `frame` is any table of n thrusters that can give surge, sway and yaw independently.
    """

    def __init__(
        self,
        settings: Settings,
        diagnoser: Diagnoser | None = None,
        health: HealthMonitor | None = None,
        frame: Frame = HORIZONTAL,
    ) -> None:
        self._settings = settings
        self.frame = frame = checked_frame(frame)
        self._wrench, self._zero = geometry_of(frame).wrench, (0.0,) * len(frame)
        self._custom = diagnoser is not None
        if diagnoser is None and settings.diagnosis.method == "probe":
            diagnoser = HealthDiagnoser(settings, health, frame)
        self._diagnoser = diagnoser
        self._mce = MceDiagnoser(settings.mce, settings.thrusters.dead_below, frame)
        self._baseline = Baseline(settings.mce)
        self._threshold = Threshold(settings.mce)
        self._law = Backstepping(settings)
        self._degradation = Degradation(settings)
        self._piloting = Piloting()
        self._diagnosis = Diagnosis().checked(len(frame))
        self._allocator = Allocator(self._zero, self._zero, frame=frame)
        self._reference: Reference | None = None
        self._sent = self._zero
        self._t = 0.0

    @property
    def w_hat(self) -> PerThruster:
        """Shape (n,): as in the last `Step`."""
        return self._diagnosis.w_hat

    @property
    def confidence(self) -> PerThruster:
        return self._diagnosis.confidence

    def assume_sent(self, force: PerThruster) -> None:
        """These demands went out instead of the last step's, as in the replay of a recorded run."""
        self._sent = numbers(force, len(self._zero), "force")

    def work_ahead(self) -> None:
        """There is nothing to do between steps; the health stage spreads its own work."""

    def step(self, state: State, command: Command) -> Step:
        """Call it at 20 Hz or more. `Step.force` is the demand for each thruster, (n,), in N.

        A bad `state` or `command` raises a ValueError that names the field, and changes nothing.
        """
        return self.step_unchecked(checked_state(state), checked_command(command, len(self._zero)))

    def step_unchecked(self, state: State, command: Command) -> Step:
        """The same, for a caller whose vectors are sure to be plain tuples of finite floats."""
        dt = clip(state.t - self._t, 0.0, LONGEST_STEP_S)
        self._t = state.t
        self._update_allocator(command)
        if self._reference is None or command.engage is not None:
            self._reference, dt = self._engage(state, command.engage or self._zero), 0.0
        elif command.jump is not None:
            self._reference.shift(command.jump)
            self._law.turn_frame(command.jump[2])
        reference, degradation = self._reference, self._degradation
        if command.target is not None:
            reference.go_to(command.target, command.speed)
        turn = None if command.sticks[2] else degradation.turn
        reference.handle(command.handling, state, command.sticks, dt)
        desired = reference.step(state.eta, command.sticks, dt, turn)
        north, east, heading = subtract(desired.pose, state.eta)
        error = north, east, wrap(heading)

        size = residual(self._baseline.remove(error, dt), self._settings.mce.c1)
        steady = reference.arrived and command.diagnose
        alarm = self._threshold.exceeded(size, dt, learn=steady)
        diagnosis = self._diagnosis = self._diagnose(state, command, dt, alarm, steady)
        self._update_allocator(command)

        if diagnosis.yaw and self._settings.control.schedule_yaw:
            self._law.schedule(*diagnosis.yaw, dt)
        tau_c = self._law.command(state, desired, error, dt, degradation.steering)
        if command.handling is not None:
            piloting, flown = self._piloting, (state.eta[2], command.sticks)
            self._law.shift(piloting.correction(self._law.d_hat, *flown, reference.braking))
            tau_c = piloting.command(tau_c, *flown, command.handling)
        allocation = self._allocator.allocate(tau_c, self._settings.control.preload_n)
        self._law.adapt(allocation.tau, dt, probing=any(diagnosis.probe))
        # A pilot who asks for all the thrust there is does not lose the heading for it.
        distance = 0.0 if reference.flown else math.hypot(north, east)
        headings = state.eta[2], reference.target[2]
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

    def _engage(self, state: State, demand: PerThruster) -> Reference:
        self._sent, self._degradation = demand, Degradation(self._settings)
        self._piloting = Piloting()
        self._law.engage(state, self._wrench(self._allocator.forces(demand)))
        return Reference(self._settings.reference, state)

    def _diagnose(
        self, state: State, command: Command, dt: float, alarm: bool, steady: bool
    ) -> Diagnosis:
        if self._diagnoser is not None:
            diagnosis = self._diagnoser.step(state, command, self._sent, alarm)
            return diagnosis.checked(len(self._zero)) if self._custom else diagnosis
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
            self.frame,
        )
        if not same_health:
            # The adaptive term has been making up for the fault. Keep the force that it really
            # got from the thrusters, or the vehicle would lurch when allocation takes over.
            held = old.allocate(self._law.d_hat, self._settings.control.preload_n)
            lost = subtract(self._wrench(self._allocator.forces(held.demand)), held.tau)
            self._law.shift(add(ZERO3, lost, smoothing(diagnosis.age_s, ADAPTATION_S)))


def _with_probe(demand: PerThruster, probe: PerThruster, command: Command) -> PerThruster:
    if not any(probe):
        return demand
    terms = zip(demand, probe, command.lower, command.upper, strict=True)
    return tuple([clip(d + p, low, high) for d, p, low, high in terms])
