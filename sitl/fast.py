"""The closed loop without MAVLink or an autopilot, for campaigns of many runs."""

import math
import operator
from collections import deque

from ftc.control.controller import Controller
from ftc.control.tilt import eased
from ftc.frame import FRAMES
from ftc.health.checkup import Checkup
from ftc.health.monitor import HealthMonitor
from ftc.sample import Sample, without_gravity
from ftc.settings import Settings
from ftc.signals import Command, PerThruster, State, Step, Vec3, wrap
from ftc.thrust import NEUTRAL_US, Thrusters
from sitl.accelerometer import Accelerometer
from sitl.estimator import COASTING_BIAS, Estimator
from sitl.level import LevelHold
from sitl.scenario import Scenario
from sitl.world import World

TICK_S = 0.02
FRAMES_PER_TICK = 2
TICKS_PER_COMMAND = 2
TICKS_PER_VOLTAGE = 25
"""As on the link: 25 commands and 2 battery reports a second."""
FRAME_S = TICK_S / FRAMES_PER_TICK
STALE_DVL_S = 0.5
"""The paper's diagnosis pauses once the DVL has been silent for this long."""


class FastSim:
    """`delay_s` runs from a state sample to its PWM reaching the ESCs, in whole frames."""

    def __init__(
        self, scenario: Scenario, settings: Settings, delay_s: float = 0.03, acoustic_m: float = 0.0
    ) -> None:
        self.world = World(scenario)
        frame = FRAMES[scenario.frame]
        probes = settings.diagnosis.method == "probe"
        self.health = HealthMonitor(settings, frame) if probes else None
        self.controller = Controller(settings, health=self.health)
        self._checkup = self.health and Checkup(settings, self.health)
        self._probe: PerThruster = ()
        """What the gate adds to the vertical thrusters while one of them is in doubt, N."""
        self._accelerometer = Accelerometer(self.world)
        self._ticks = 0
        self._command: tuple[int, ...] = (NEUTRAL_US,) * 4
        self._outputs: tuple[int, ...] = (NEUTRAL_US,) * len(frame)
        self._estimator = Estimator(self.world, COASTING_BIAS, acoustic_m)
        self._level = LevelHold(self.world)
        self._thrusters = Thrusters(settings.thrusters, scenario.thrusters.directions[:4])
        directions = scenario.thrusters.directions[: len(frame)]
        self._all = Thrusters(settings.thrusters, directions, frame=frame)
        self._in_flight: deque[tuple[int, ...]] = deque([self._command] * round(delay_s / FRAME_S))
        self._volts = self.world.volts
        self._limits = self._thrusters.limits(self._volts)

    def state(self) -> State:
        """What the controller is told: the estimator's view, not the truth."""
        estimator = self._estimator
        north, east, _ = estimator.position
        yaw = estimator.attitude[2]
        v_north, v_east, _ = estimator.velocity
        cos, sin = math.cos(yaw), math.sin(yaw)
        nu = (cos * v_north + sin * v_east, cos * v_east - sin * v_north, estimator.gyro[2])
        return State(self.world.t, (north, east, yaw), nu)

    def error(self, pose: Vec3) -> tuple[float, float]:
        """The true distance from a pose, m, and the true size of the heading error, rad."""
        north, east, _ = self.world.position
        return math.hypot(north - pose[0], east - pose[1]), abs(
            wrap(self.world.attitude[2] - pose[2])
        )

    def tick(
        self,
        sticks: Vec3 = (0.0, 0.0, 0.0),
        target: Vec3 | None = None,
        *,
        diagnose: bool = True,
        suspicion: PerThruster | None = None,
    ) -> Step:
        """One control step, and the 20 ms that follow it. The arguments are `Command`'s."""
        world, estimator = self.world, self._estimator
        if self._ticks % TICKS_PER_VOLTAGE == 0:
            self._volts = world.volts
            self._limits = self._thrusters.limits(self._volts)
        diagnose = diagnose and (self.health is not None or estimator.unaided_s < STALE_DVL_S)
        roll, pitch, _ = estimator.attitude
        limits = eased(self._limits, max(abs(roll), abs(pitch)))
        command = Command(*limits, sticks, diagnose, target=target, suspicion=suspicion)
        step = self.controller.step(self.state(), command)
        sends = self._ticks % TICKS_PER_COMMAND == 0
        if self.health and self._checkup:
            self.health.observe(sample := self._sample())
            if sends:
                every, motors = self._all.limits(self._volts), range(4, world.motors)
                self._probe, _ = self._checkup.step(world.t, sample.force, every, diagnose, motors)
        if sends:
            self._command = self._thrusters.to_pwm(step.force, self._volts)
        self._ticks += 1
        vertical: tuple[int, ...] = self._level.step(TICK_S)
        if any(self._probe):
            own = self._all.to_force(self._command + vertical, self._volts)
            vertical = self._all.to_pwm(tuple(map(operator.add, own, self._probe)), self._volts)[4:]
        for _ in range(FRAMES_PER_TICK):
            self._in_flight.append(self._command)
            self._outputs = (self._in_flight.popleft() + vertical)[: world.motors]
            world.step(self._outputs, FRAME_S)
            self._accelerometer.update(FRAME_S)
        estimator.update(TICK_S, world.dvl())
        return step

    def _sample(self) -> Sample:
        roll, pitch, _ = self._estimator.attitude
        acceleration = without_gravity(self._accelerometer.read(), roll, pitch)
        force = self._all.to_mean_force(self._outputs, self._volts)
        return Sample(self.world.t, force, acceleration, self._estimator.gyro, None)
