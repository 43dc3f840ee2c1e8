"""One engagement's control steps: state and orders in, PWM out, watched as it goes."""

from collections import deque

from ftc.control.controller import Controller
from ftc.control.tilt import eased
from ftc.health.monitor import HealthMonitor
from ftc.signals import Command, Handling, PerThruster, State, Vec3
from ftc.thrust import Thrusters
from hil.config import Config
from hil.flight.guidance import Orders
from hil.flight.monitors import Obedience, Runaway
from hil.flight.records import Tick
from hil.flight.sticks import as_stock
from hil.flight.supervisor import Hazard, Phase
from hil.outputs.gate import GateState
from hil.vehicle.output_limits import OutputLimits
from hil.vehicle.telemetry import Telemetry

_HANDOVER_TICKS = 25
"""ArduSub's outputs are averaged over this many ticks to find the thrust that holds the vehicle."""
_GATE_OVERDUE_S = 0.3
_HANDLING_S = 0.25
"""The pilot's gain, the parameters and the voltage reach the sticks' handling within this time."""


class ControlLoop:
    def __init__(
        self, config: Config, telemetry: Telemetry, health: HealthMonitor | None = None
    ) -> None:
        self.controller = Controller(config, health=health)
        self.suspicion: PerThruster | None = None
        """Health from an earlier run, which the next step passes on to be confirmed."""
        self._config = config
        self._probes = health is not None and config.diagnosis.method == "probe"
        self._telemetry = telemetry
        self._theirs: deque[tuple[int, ...]] = deque(maxlen=_HANDOVER_TICKS)
        self._obedience = Obedience()
        self._runaway = Runaway(config.safety, config)
        self._output_limits = OutputLimits()
        self._stock: tuple[Vec3, Handling] | None = None
        self._stock_for: object = None
        self._stock_until = self._surge_n = 0.0
        self._t: float | None = None

    @property
    def engaged(self) -> bool:
        return self._t is not None

    @property
    def runaway(self) -> Hazard | None:
        return self._runaway.hazard

    @property
    def disobedience(self) -> Hazard | None:
        return self._obedience.hazard

    @property
    def _may_diagnose(self) -> bool:
        """The paper's algorithm needs a good position. The health stage needs only an IMU."""
        telemetry = self._telemetry
        if not self._probes:
            return telemetry.fit_to_diagnose
        return telemetry.specific_force is not None or telemetry.fit_to_diagnose

    def stand_by(self, servo: tuple[int, ...] | None) -> None:
        """End any engagement. `servo` is ArduSub's PWM, or None unless it is holding position."""
        if self.engaged:
            self._obedience, self._t = Obedience(), None
            self._runaway = Runaway(self._config.safety, self._config)
        if servo is None:
            self._theirs.clear()
        else:
            self._theirs.append(servo)

    def drive(
        self,
        state: State,
        jump: Vec3 | None,
        orders: Orders,
        servo: tuple[int, ...],
        thrusters: Thrusters,
        sending: bool = True,
        missing: tuple[int, ...] = (),
    ) -> Tick:
        """`sending` says whether this step's PWM goes to the gate. `missing` motors get none.

        `thrusters` are motors 1 to 4. `servo` and `missing` may be of the whole frame.
        """
        telemetry = self._telemetry
        volts, tilt, parameters = telemetry.volts, telemetry.motion.tilt, telemetry.parameters
        driving = self._telemetry.gate_state == GateState.DRIVING
        suspicion, self.suspicion = self.suspicion, None
        sticks, handling = self._sticks(orders, thrusters)
        outputs = telemetry.outputs or ()
        limits = self._output_limits.limits(thrusters, volts, self._surge_n, outputs, parameters)
        if missing:
            limits = _without(limits[0], missing), _without(limits[1], missing)
        command = Command(
            *self._runaway.guard.limits(eased(limits, tilt)),
            sticks=sticks,
            diagnose=driving and self._may_diagnose,
            engage=None if self.engaged else self._handover_force(servo, thrusters),
            target=orders.target,
            speed=orders.speed,
            jump=jump if self.engaged else None,
            suspicion=suspicion,
            handling=handling,
        )
        step = self.controller.step_unchecked(state, command)
        pwm = thrusters.to_pwm(step.force, volts)
        dt, self._t = 0.0 if self._t is None else state.t - self._t, state.t
        # A gate that has hung said last that it drives. Its silence is the cause to tell.
        vouched = driving and telemetry.clock.t - telemetry.gate_t < _GATE_OVERDUE_S
        self._obedience.update(dt, pwm if sending else None, servo[: len(pwm)], vouched, missing)
        limited = parameters.get("MOT_BAT_CURR_MAX")
        used = thrusters.share(pwm) if limited else 0.0
        self._output_limits.update(dt, telemetry.amps, used, parameters)
        self._surge_n = step.tau_c[0]
        steered = sticks[2] * handling.turn_rad_s if handling else 0.0
        self._runaway.update(dt, state, tilt, step, steered)
        return Tick(state, Phase.ENGAGED, volts, servo, command, step, pwm)

    def _sticks(self, orders: Orders, thrusters: Thrusters) -> tuple[Vec3, Handling | None]:
        if not orders.piloted:
            return orders.sticks, None
        # Sticks are reported a fifth as often as there are steps, and seldom move.
        t, asked = self._telemetry.clock.t, (orders.sticks, self._telemetry.deflections)
        if self._stock is None or asked != self._stock_for or t > self._stock_until:
            self._stock = as_stock(self._telemetry, self._config.reference, thrusters)
            self._stock_for, self._stock_until = asked, t + _HANDLING_S
        return self._stock

    def _handover_force(self, servo: tuple[int, ...], thrusters: Thrusters) -> PerThruster:
        forces = [thrusters.to_force(pwm, self._telemetry.volts) for pwm in (*self._theirs, servo)]
        self._theirs.clear()
        return tuple(sum(motor) / len(forces) for motor in zip(*forces, strict=True))


def _without(forces: PerThruster, missing: tuple[int, ...]) -> PerThruster:
    return tuple([0.0 if motor in missing else force for motor, force in enumerate(forces)])
