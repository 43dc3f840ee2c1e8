"""Speak to the gate: send it PWM, and give the motors back to ArduSub if it dies holding them."""

from hil.flight.hazards import gate_hazard, gate_is_silent
from hil.flight.supervisor import Hazard
from hil.link.framing import Sender
from hil.link.requests import read_parameter, set_parameter
from hil.outputs import gate
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import AUTOPILOT, Telemetry
from hil.vehicle.wiring import Wiring, stranded_outputs

IGNORED_CHANNELS = (65535,) * 8 + (0,) * 4
"""How `RC_CHANNELS_OVERRIDE` says "leave it alone" for channels 1 to 12."""
RELEASE = (0, 0, 0, 0)


class GateOutput:
    def __init__(self, telemetry: Telemetry, sender: Sender, mode: int) -> None:
        self._telemetry = telemetry
        self._sender = sender
        self._tag = gate.tag(mode)
        self._holding = False
        self._gate_was_alive = False
        self._repair_timer = Timer(0.2)

    def hazard(self, engaged: bool) -> Hazard | None:
        return gate_hazard(self._telemetry, engaged)

    def send(self, pwm: tuple[int, ...]) -> None:
        self._holding = pwm != RELEASE
        stamp = (self._telemetry.clock.stamp_ms or 0) & 0xFFFF
        self._sender.mav.rc_channels_override_send(
            self._telemetry.system, AUTOPILOT, *IGNORED_CHANNELS, *pwm, self._tag, stamp
        )

    def release(self) -> None:
        """Give the thrusters back now. If this message is lost, the gate's time-out does it."""
        if self._holding:
            self.send(RELEASE)

    def rescue(self, now: float, wiring: Wiring | None) -> bool:
        """Undo the function swap of a gate that has died. True when it sends such a repair."""
        telemetry = self._telemetry
        alive = not gate_is_silent(telemetry)
        if self._gate_was_alive and not alive and wiring is not None:
            # The swap is made in RAM and announced to nobody, so ask.
            for name in wiring.function_names:
                telemetry.parameters.pop(name, None)
                read_parameter(self._sender, telemetry, name)
        self._gate_was_alive = alive
        stranded = {} if alive else stranded_outputs(telemetry.parameters)
        if not stranded or not self._repair_timer.due(now, telemetry.clock.t):
            return False
        for name, function in stranded.items():
            set_parameter(self._sender, telemetry, name, function)
        return True


class NoOutput:
    """For a passive run, which needs no gate and leaves any that there is alone."""

    def hazard(self, engaged: bool) -> None:
        return None

    def send(self, pwm: tuple[int, ...]) -> None:
        raise AssertionError("a passive run never drives")

    def release(self) -> None:
        """It never had the thrusters."""

    def rescue(self, now: float, wiring: Wiring | None) -> bool:
        return False
