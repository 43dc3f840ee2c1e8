"""Eight T200s and their battery: from PWM to the force that each really gives."""

import math
import operator
from collections.abc import Sequence
from random import Random

from sitl.faults import UNLOADED_W, Condition, LateStart
from sitl.rotors import FirstOrder, Propellers
from sitl.scenario import Battery, Fault, ThrusterModel

NEUTRAL_US = 1500
FULL_US = 400
LEAST_THRUST_N = 0.4
LINEAR_FULL_N = 40.0
WATTS_AT_ONE_NEWTON = 1.05
"""Electrical power is about this times thrust to the power of 1.5."""

_STILL_WATER = (0.0,) * 8
_EMPTY_V = 10.0
_BATTERY_PERIOD_S = 0.1

# Fitted to Blue Robotics' bollard data, every 2 V from 10 V. The dead band in µs, then
# thrust = a + b·x + c·x² above neutral and below it, where x is the share of full PWM.
_T200 = (
    (40.0, -1.64, 14.32, 17.21, -1.32, 11.71, 13.15),
    (36.0, -1.79, 17.58, 22.05, -1.52, 14.92, 16.16),
    (32.0, -1.88, 20.57, 27.45, -1.63, 17.65, 19.88),
    (28.0, -2.01, 23.86, 31.68, -1.58, 19.36, 23.98),
    (28.0, -1.30, 18.45, 43.34, -1.38, 18.81, 29.32),
    (26.0, -0.13, 9.35, 57.79, -0.69, 13.49, 37.82),
)


class Curve:
    """The steady thrust of a T200 at one voltage."""

    def __init__(self, volts: float) -> None:
        place = min(max((volts - 10.0) / 2.0, 0.0), len(_T200) - 1.0)
        row = min(int(place), len(_T200) - 2)
        pairs = zip(_T200[row], _T200[row + 1], strict=True)
        self._terms = tuple(low + (place - row) * (high - low) for low, high in pairs)

    def thrust(self, pwm: float) -> float:
        """N, positive above neutral."""
        dead_band, a, b, c, back_a, back_b, back_c = self._terms
        offset = pwm - NEUTRAL_US
        if -dead_band <= offset <= dead_band:
            return 0.0
        x = abs(offset) / FULL_US if -FULL_US < offset < FULL_US else 1.0
        force = a + x * (b + x * c) if offset > 0 else back_a + x * (back_b + x * back_c)
        return math.copysign(force if force > LEAST_THRUST_N else LEAST_THRUST_N, offset)

    def pwm(self, thrust: float) -> int:
        """The PWM that gives `thrust`, or the nearest that the thruster can do."""
        if abs(thrust) < LEAST_THRUST_N / 2:
            return NEUTRAL_US
        a, b, c = self._terms[1:4] if thrust > 0 else self._terms[4:]
        x = (math.sqrt(b * b + 4 * c * (abs(thrust) - a)) - b) / (2 * c)
        return NEUTRAL_US + round(math.copysign(min(x, 1.0) * FULL_US, thrust))


class ThrusterBank:
    def __init__(self, model: ThrusterModel, battery: Battery, rng: Random) -> None:
        self._model = model
        self._battery = battery
        self._rng = rng
        propellers = model.dynamics == "propeller" and model.curve == "t200"
        installed = model.installed if propellers else 1.0
        self.gains = tuple(
            installed * (1.0 + rng.uniform(-model.spread, model.spread)) for _ in range(8)
        )
        """How each healthy thruster compares with the curve."""
        self._rotors = Propellers(model, rng) if propellers else FirstOrder(model)
        self._sides = model.stronger if propellers else (1,) * 8
        # A positive mixer output pushes motors 1 to 4 against the paper's sign, and 5 to 8 down.
        self._scales = [
            side * direction * (-1 if index < 4 else 1)
            for index, (side, direction) in enumerate(
                zip(self._sides, model.directions, strict=True)
            )
        ]
        self._pwm: Sequence[int] = ()
        self._targets = [0.0] * 8
        self._conditions: dict[int, Condition] = {}
        self._late: dict[int, LateStart] = {}
        self._outputs = [output - 1 for output in model.outputs]
        self._widths: Sequence[int] = (NEUTRAL_US,) * 8
        self._driven = self._targets
        self.wet: Sequence[float] | None = None
        """The share of each one's thrust that air leaves it. None while all are well under."""
        self._since_battery = 0.0
        self.volts = battery.voltage_v
        self.watts = 0.0
        self.joules = 0.0
        self._curve = Curve(self.volts)

    def apply(self, fault: Fault, t: float) -> None:
        index = fault.thruster - 1
        self._conditions[index] = Condition(fault, t, self.true_w(t)[index], self._rng)
        self._late.pop(index, None)
        if fault.kind == "late_start":
            self._late[index] = LateStart(fault)

    @property
    def demands(self) -> Sequence[float]:
        """The steady force that each is being driven to, N."""
        return self._driven

    def power(self) -> float:
        """What they all draw now, W."""
        total = 0.0
        for i, force in enumerate(self._driven):
            watts = WATTS_AT_ONE_NEWTON * abs(force) ** 1.5
            if force and (self.wet or i in self._conditions):
                duty = min(abs(self._widths[i] - NEUTRAL_US) / FULL_US, 1.0)
                if self.wet:
                    watts -= (1.0 - self.wet[i]) * max(watts - UNLOADED_W * duty, 0.0)
                if i in self._conditions:
                    watts = self._conditions[i].watts(watts, duty, self.volts)
            total += watts
        return total

    def true_w(self, t: float) -> tuple[float, ...]:
        """The mean share of its healthy thrust that each of the eight gives."""
        return tuple(self._conditions[i].w(t) if i in self._conditions else 1.0 for i in range(8))

    def step(
        self, pwm: Sequence[int], t: float, dt: float, inflows: Sequence[float] = _STILL_WATER
    ) -> list[float]:
        """The eight forces, as `Plant.step` takes them. A PWM of 0 is no signal."""
        self._since_battery += dt
        if self._since_battery >= _BATTERY_PERIOD_S:
            self._draw_power(t)
        if pwm != self._pwm:
            self._pwm = tuple(pwm)
            self._widths = widths = [pwm[output] for output in self._outputs]
            steady = self._curve.thrust if self._model.curve == "t200" else _linear
            self._targets = [
                scale * steady(NEUTRAL_US + side * (us - NEUTRAL_US)) if us else 0.0
                for scale, side, us in zip(self._scales, self._sides, widths, strict=True)
            ]
        self._driven = self._after_late_starts(dt) if self._late else self._targets
        given = self._rotors.step(self._driven, inflows, dt)
        forces = list(map(operator.mul, self.gains, given))
        for index, condition in self._conditions.items():
            forces[index] = condition.force(forces[index], t)
        return list(map(operator.mul, self.wet, forces)) if self.wet else forces

    def _after_late_starts(self, dt: float) -> list[float]:
        targets = self._targets.copy()
        for i, late in self._late.items():
            if not late.passes(targets[i], self._widths[i] - NEUTRAL_US, dt):
                targets[i] = 0.0
        return targets

    def _draw_power(self, t: float) -> None:
        battery = self._battery
        self.watts = self.power()
        self.joules += self.watts * self._since_battery
        self._since_battery = 0.0
        sag = battery.drain_v_h * t / 3600.0 + battery.resistance_ohm * self.watts / self.volts
        volts = max(battery.voltage_v - sag, _EMPTY_V)
        if volts != self.volts:
            self.volts = volts
            self._curve = Curve(volts)
            self._pwm = ()


def _linear(pwm: float) -> float:
    return LINEAR_FULL_N * min(max((pwm - NEUTRAL_US) / FULL_US, -1.0), 1.0)
