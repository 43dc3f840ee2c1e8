"""A pilot, the built-in autopilot's loops and the health stage, without MAVLink: for campaigns."""

from collections import deque
from types import SimpleNamespace

from ftc.control.remix import Remix
from ftc.frame import FRAMES
from ftc.health.checkup import Checkup
from ftc.health.monitor import HealthMonitor
from ftc.sample import Sample, without_gravity
from ftc.settings import Settings
from ftc.signals import Finding
from ftc.thrust import NEUTRAL_US, Thrusters
from sitl.builtin.firmware import FIRMWARES, LOOP_S
from sitl.builtin.flight import Flight, Reason
from sitl.builtin.navigation import Navigation
from sitl.builtin.parameters import Parameters, stored_parameters
from sitl.builtin.radio import Radio
from sitl.builtin.remixer import Remixer
from sitl.fast import FRAMES_PER_TICK, TICKS_PER_COMMAND, TICKS_PER_VOLTAGE
from sitl.mav import Mode
from sitl.scenario import Scenario
from sitl.vehicle import heavy_parameters
from sitl.world import World

SURFACE_M, MOST_TILT_RAD = 0.3, 1.0
"""As in the service, the health stage is told nothing of the motion beyond these."""
_UPLINK_COMMANDS = 1


class PilotedSim:
    """It flies `scenario.pilot`. With no `gate`, the script's source, it only listens.

    With no `settings` there is no health stage either, and it just makes samples.
    """

    def __init__(
        self, scenario: Scenario, settings: Settings | None = None, gate: str | None = None
    ) -> None:
        self.world = world = World(scenario)
        self.frame = frame = FRAMES[scenario.frame]
        firmware = FIRMWARES["4.5"]
        parameters = Parameters(stored_parameters(firmware, heavy_parameters(scenario, False)))
        self._navigation = Navigation(world, parameters, 0.0)
        self._radio = Radio(parameters, firmware)
        self._flight = Flight(firmware, parameters, self._navigation, self._radio, lambda *_: None)
        self._flight.arm(True)
        self._flight.set_mode(Mode.ALT_HOLD, Reason.STATION)
        self._moves = deque(sorted(scenario.pilot, key=lambda move: move.at_s))
        self._mode = Mode.ALT_HOLD
        curve, directions = (settings or Settings()).thrusters, scenario.thrusters.directions
        self._thrusters = Thrusters(curve, directions[: len(frame)], frame=frame)
        self.health = HealthMonitor(settings, frame) if settings else None
        self._checkup = Checkup(settings, self.health) if settings and self.health else None
        self._remixer = Remixer(gate, curve, directions) if gate else None
        self.remix = Remix.healthy(len(frame))
        """What the gate has."""
        self._in_flight = deque([self.remix] * _UPLINK_COMMANDS)
        self.pwm: tuple[int, ...] = (NEUTRAL_US,) * len(frame)
        self.findings: tuple[Finding, ...] = ()
        """Of the last tick."""
        self._volts, self._ticks = world.volts, 0

    def stick(self, forward: float, right: float, up: float, yaw: float) -> None:
        """Each as a share of its travel."""
        axes = {"x": 1000 * forward, "y": 1000 * right, "z": 500 + 500 * up, "r": 1000 * yaw}
        self._radio.on_joystick(SimpleNamespace(**axes))

    def tick(self) -> Sample:
        """Fly 20 ms, and give what the health stage is told of them."""
        world, navigation, flight = self.world, self._navigation, self._flight
        while self._moves and self._moves[0].at_s <= world.t:
            move = self._moves.popleft()
            self._mode = Mode[move.mode]
            self.stick(move.forward, move.right, move.up, move.yaw)
        if flight.mode != self._mode and (navigation.has_position or self._mode != Mode.POSHOLD):
            flight.set_mode(self._mode, Reason.STATION)
        if self._ticks % TICKS_PER_VOLTAGE == 0:
            self._volts = world.volts
        self._ticks += 1
        assisted = flight.mode is not Mode.MANUAL
        for _ in range(FRAMES_PER_TICK):
            world.step(self.pwm, LOOP_S)
            navigation.update(world.dvl())
            self.pwm = flight.step()[: len(self.frame)]
            if self._remixer and assisted and self.remix.active:
                self.pwm = self._remixer.apply(self.pwm, self.remix, self._volts)
        sample = self._sample()
        if self.health:
            self.health.observe(sample)
            self.findings = self.health.take_findings()
            if self._remixer and self._checkup and self._ticks % TICKS_PER_COMMAND == 0:
                self._command(self.health, self._checkup, sample, assisted)
        return sample

    def _command(
        self, health: HealthMonitor, checkup: Checkup, sample: Sample, assisted: bool
    ) -> None:
        limits = self._thrusters.limits(self._volts)
        probe, _ = checkup.step(sample.t, sample.force, limits, assisted and not sample.obstacle)
        remix = Remix(health.w_hat, self.remix.gains, health.stuck, probe)
        self._in_flight.append(remix._replace(gains=health.gains) if remix.active else remix)
        self.remix = self._in_flight.popleft()

    def _sample(self) -> Sample:
        navigation = self._navigation
        roll, pitch, (p, q, r) = navigation.roll, navigation.pitch, navigation.gyro
        obstacle = ""
        if navigation.depth < SURFACE_M:
            obstacle = "the vehicle was at the surface"
        elif max(abs(roll), abs(pitch)) > MOST_TILT_RAD:
            obstacle = "the vehicle was far from level"
        acceleration = without_gravity(navigation.accelerometer.read(), roll, pitch)
        force = self._thrusters.to_mean_force(self.pwm, self._volts)
        return Sample(self.world.t, force, acceleration, (p, q, r), None, obstacle)
