"""A scenario in motion: the hull, its thrusters, the sea and the DVL."""

import math
import operator
from collections.abc import Sequence
from random import Random
from typing import NamedTuple

from ftc.signals import wrap
from sitl.contact import Event, Surroundings
from sitl.environment import TETHER_POINT, Environment, Turbulence
from sitl.hulls import HULLS
from sitl.plant import STILL, Plant, Triple
from sitl.scenario import Fault, Scenario
from sitl.thrusters import ThrusterBank
from sitl.ventilation import Ventilation

_ROUNDING_S = 1e-9


class DvlReading(NamedTuple):
    """The motion since the last reading, in the body frame."""

    position_delta: Triple
    """m."""
    angle_delta: Triple
    """rad."""
    dt: float


class World:
    """The truth. Positions and velocities are north, east, down."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.t = 0.0
        """Scenario time, s. It stands still while the vehicle is held."""
        self.held = False
        """While true the vehicle stays still, as in a diver's hand."""
        start = scenario.start
        hull = HULLS[scenario.hull].perturbed(scenario.hull_error, self.random("hull"))
        hull = hull.standard() if scenario.frame == "standard" else hull
        payload = scenario.payload
        hull = hull.laden(payload.mass_kg, payload.yaw_inertia, payload.buoyancy_n)
        self.motors = hull.layout.thrusters
        """How many thrusters the frame has."""
        self.dry = start.place == "deck"
        """On deck, where propellers in air cannot move it."""
        self._turbulence = Turbulence(scenario.turbulence, self.random("eddies"))
        self._environment = Environment(scenario, self.random("sea"))
        self.plant = Plant(
            hull,
            (start.north_m, start.east_m, 0.0 if self.dry else start.depth_m),
            math.radians(start.heading_deg),
            self._environment.flow(0.0),
        )
        self.thrusters = ThrusterBank(scenario.thrusters, scenario.battery, self.random("thrust"))
        if self.dry:
            self.thrusters.wet = (0.0,) * 8
        sucks_air = scenario.surface.air_loss and not self.dry
        self._air = Ventilation(scenario.surface, self.random("air")) if sucks_air else None
        self.surroundings = Surroundings(scenario)
        self._ammeter = self.random("ammeter")
        self._ammeter_scale = 1.0 + scenario.battery.scale_error * self._ammeter.uniform(-1.0, 1.0)
        self._faults = sorted(scenario.fault, key=lambda fault: fault.at_s)
        self._dvl_noise = self.random("dvl")
        self._dvl_age = 0.0
        self._dvl_due = 1.0 / scenario.dvl.rate_hz
        self._dvl_pose = (self.position, self.attitude)

    def random(self, purpose: str) -> Random:
        """A stream of its own for each purpose, so that changing one leaves the others alone."""
        return Random(f"{self.scenario.seed} {purpose}")

    @property
    def position(self) -> Triple:
        return self.plant.position

    @property
    def velocity(self) -> Triple:
        return self.plant.velocity

    @property
    def attitude(self) -> Triple:
        return self.plant.attitude

    @property
    def gyro(self) -> Triple:
        return self.plant.gyro

    @property
    def specific_force(self) -> Triple:
        return self.plant.specific_force

    @property
    def volts(self) -> float:
        return self.thrusters.volts

    @property
    def amps(self) -> float:
        """The battery's true current."""
        return self.scenario.battery.idle_a + self.thrusters.power() / self.volts

    def measured_amps(self) -> float | None:
        """A reading of the current sensor, if there is one."""
        battery = self.scenario.battery
        if not battery.current_sensor:
            return None
        return max(0.0, self._ammeter.gauss(self._ammeter_scale * self.amps, battery.noise_a))

    @property
    def all_true_w(self) -> tuple[float, ...]:
        """The share of its healthy thrust that each of the frame's thrusters gives."""
        return self.thrusters.true_w(self.t)[: self.motors]

    @property
    def true_w(self) -> tuple[float, ...]:
        """The share of their healthy thrust that motors 1 to 4 give."""
        return self.thrusters.true_w(self.t)[:4]

    def add_fault(self, fault: Fault) -> None:
        """Schedule one more. If its time has passed, it starts with the next step."""
        if fault.thruster > self.motors:
            raise ValueError(f"the {self.scenario.frame} frame has no thruster {fault.thruster}")
        self._faults = sorted([*self._faults, fault], key=lambda fault: fault.at_s)

    def add(self, event: Event) -> None:
        """Schedule a wall, a bottom, a snag or a load, in the same way."""
        self.surroundings.add(event)

    def step(self, pwm: Sequence[int], dt: float) -> None:
        """Advance by `dt` seconds, 10 ms or less, with a pulse width in µs for each motor."""
        self._dvl_age += dt
        if self.motors == 6:
            pwm = (*pwm[:6], 0, 0)
        if self._air:
            self.thrusters.wet = self._air.step(self.plant, self.thrusters.demands, dt)
        while self._faults and self._faults[0].at_s <= self.t and not self.held:
            self.thrusters.apply(self._faults.pop(0), self.t)
        thrust = self.thrusters.step(pwm, self.t, dt, self.plant.inflows)
        if self.held:
            self.plant.hold(self._environment.flow(self.t))
            return
        self.t += dt
        if self.dry:
            return
        if any(0.0 <= self.t - grip.at_s < grip.duration_s for grip in self.scenario.grip):
            self.plant.hold(self._environment.flow(self.t))
            return
        eddies = self._turbulence.acceleration(self.t)
        fx, fy, fz, k, m, n = map(operator.mul, self.plant.inertia, eddies)
        if (pull := self._environment.pull(self.t)) is not STILL:
            x, y, z = self.plant.to_body(pull)
            a, b, c = TETHER_POINT
            fx, fy, fz = fx + x, fy + y, fz + z
            k, m, n = k + b * z - c * y, m + c * x - a * z, n + a * y - b * x
        if self.t >= self.surroundings.due_s:
            wrench = self.surroundings.wrench(self.plant, self.t, dt)
            fx, fy, fz, k, m, n = map(operator.add, (fx, fy, fz, k, m, n), wrench)
        self.plant.step(thrust, dt, self._environment.flow(self.t), (fx, fy, fz), (k, m, n))

    def dvl(self) -> DvlReading | None:
        """A reading when one is due and the DVL has bottom lock. Ask after every step."""
        dt, dvl = self._dvl_age, self.scenario.dvl
        if dt < self._dvl_due - _ROUNDING_S or not dvl.fitted:
            return None
        self._dvl_age = 0.0
        self._dvl_due = max(self._dvl_due - dt + 1.0 / dvl.rate_hz, 0.5 / dvl.rate_hz)
        (north, east, down), (roll, pitch, yaw) = self._dvl_pose
        position, attitude = self._dvl_pose = (self.position, self.attitude)
        if not self.held and any(0.0 <= self.t - gap.at_s < gap.duration_s for gap in dvl.gap):
            return None
        x, y, z = self.plant.to_body((position[0] - north, position[1] - east, position[2] - down))
        noise, sigma = self._dvl_noise.gauss, dvl.noise_m_s * dt
        return DvlReading(
            (x + noise(0.0, sigma), y + noise(0.0, sigma), z + noise(0.0, sigma)),
            (wrap(attitude[0] - roll), attitude[1] - pitch, wrap(attitude[2] - yaw)),
            dt,
        )
