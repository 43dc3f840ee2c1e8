"""Speak to the gate: send it PWM and remixes, and give the motors back if it dies holding them."""

import math

from ftc.control.remix import Remix, mean_curve
from ftc.settings import ThrusterSettings
from hil.flight.hazards import GATE_AWAITED, GATE_VERSION, gate_hazard, gate_is_silent
from hil.flight.supervisor import Hazard
from hil.link.framing import Sender, mavlink
from hil.link.requests import read_parameter, set_parameter
from hil.outputs import gate
from hil.outputs.gate import GateState
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import AUTOPILOT, Telemetry
from hil.vehicle.wiring import Wiring, stranded_outputs

IGNORED_CHANNELS = (65535,) * 8 + (0,) * 4
"""How `RC_CHANNELS_OVERRIDE` says "leave it alone" for channels 1 to 12."""
RELEASE = (0, 0, 0, 0)
REMIX_S = 0.2
"""Between repeats of a remix, so that two can be lost before it ends."""

OLD_GATE = Hazard("remix_old_gate", "gate too old to remix: run rov-ftc setup")
PASSTHROUGH = Hazard("remix_passthrough", "passthrough cannot remix")
PASSIVE = Hazard("remix_passive", "a passive run does not remix")
_REMIX_SILENT_S = 2.5
_OVERRIDE = mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE
_EXTENSION = mavlink.MAVLINK_MSG_ID_V2_EXTENSION
_REMIX_PROBLEMS: dict[int, str] = {
    GateState.STARTING: "gate starting",
    GateState.NO_SPARES: "remix needs outputs 24-32: run rov-ftc check",
    GateState.NO_QUEUE: "cannot remix: remove other MAVLink scripts",
    GateState.FAILED: "gate script failed: reboot the autopilot",
    GateState.OTHER_FRAME: "remix needs FRAME_CONFIG 1 or 2",
    GateState.OTHER_FIRMWARE: "cannot remix on this ArduSub: update it",
}


class GateOutput:
    """Each call sends at most one frame, which replaces all that the gate was told before.

    `mode` is the one to hold in. With `passthrough` the guardian stands in for the gate.
    """

    def __init__(
        self,
        telemetry: Telemetry,
        sender: Sender,
        mode: int,
        thrusters: ThrusterSettings | None = None,
        passthrough: bool = False,
    ) -> None:
        self._telemetry = telemetry
        self._sender = sender
        self._mode = mode
        self._thrusters = thrusters or ThrusterSettings()
        self._passthrough = passthrough
        self._holding = False
        self._remix: Remix | None = None
        """The active one that the last frame carried."""
        self._sent_t = -math.inf
        self._gate_was_alive = False
        self._repair_timer = Timer(0.2)

    def hazard(self, engaged: bool) -> Hazard | None:
        return gate_hazard(self._telemetry, engaged)

    def remix_hazard(self) -> Hazard | None:
        """Why there can be no remix. It does not stand in the way of a hold."""
        telemetry = self._telemetry
        if self._passthrough:
            return PASSTHROUGH
        if gate_is_silent(telemetry):
            return gate_hazard(telemetry, engaged=False)
        report = telemetry.remix_report
        if report is None or telemetry.gate_t - telemetry.remix_t > _REMIX_SILENT_S:
            awaited = telemetry.gate_t - telemetry.clock.first_t <= _REMIX_SILENT_S
            return GATE_AWAITED if awaited else OLD_GATE
        if report.version == gate.REMIX_VERSION and report.state == GateState.READY:
            return None
        known = report.version == gate.REMIX_VERSION and report.state in _REMIX_PROBLEMS
        return Hazard("remix_state", _REMIX_PROBLEMS[report.state]) if known else GATE_VERSION

    @property
    def can_remix(self) -> bool:
        return self.remix_hazard() is None

    @property
    def remixing(self) -> tuple[int, ...]:
        """The motors that the gate says it is remixing or probing, counted from 0."""
        report = self._telemetry.remix_report
        return report.motors if report and report.motors and self.can_remix else ()

    def send(self, pwm: tuple[int, ...], remix: Remix | None = None) -> None:
        """Hold motors 1 to 4. Meanwhile the gate applies only the verticals' part of `remix`."""
        self._send(pwm, self._usable(remix), self._mode, selftest=False)

    def remix_due(self, remix: Remix | None) -> bool:
        """Whether to call `send_remix` now. Ask at each attitude sample, unless holding."""
        new, old = self._usable(remix), self._remix
        if new is None or old is None:
            return new is not old
        if self._holding or new.probes or old.probes:
            return True
        # An estimate that creeps can wait for the next repeat.
        changed = any(abs(a - b) > 0.1 for a, b in zip(new.w, old.w, strict=False))
        waited_s = self._telemetry.clock.t - self._sent_t
        return changed or not 0 <= waited_s < REMIX_S - 1e-6

    def send_remix(self, remix: Remix | None, selftest: bool = False) -> None:
        """Remix in any assisted mode, and end any hold. `selftest` lets it probe in MANUAL."""
        self._send(RELEASE, self._usable(remix), self._telemetry.mode, selftest)

    def release_hold(self, remix: Remix | None) -> None:
        """End the hold, if there is one, and go on with `remix`."""
        if self._holding:
            self.send_remix(remix)

    def release(self) -> None:
        """Give the thrusters back now. If this message is lost, the gate's time-out does it."""
        if self._holding or self._remix:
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

    def _usable(self, remix: Remix | None) -> Remix | None:
        return remix if remix is not None and remix.active and self.can_remix else None

    def _send(self, pwm: tuple[int, ...], remix: Remix | None, mode: int, selftest: bool) -> None:
        telemetry, send = self._telemetry, self._sender.send_packed
        self._holding, self._remix, self._sent_t = pwm != RELEASE, remix, telemetry.clock.t
        stamp = (telemetry.clock.stamp_ms or 0) & 0xFFFF
        if remix is None:
            channels = *IGNORED_CHANNELS, *pwm, gate.tag(self._mode), stamp
            send(_OVERRIDE, *channels[:8], telemetry.system, AUTOPILOT, *channels[8:])
            return
        head = gate.REMIX_VERSION, len(remix.w), mode & 0xFF, selftest, stamp, *pwm
        payload = gate.HEADER.pack(*head) + remix.pack(mean_curve(self._thrusters, telemetry.volts))
        send(_EXTENSION, gate.EXTENSION_TYPE, 0, telemetry.system, AUTOPILOT, payload)


class NoOutput:
    """For a passive run, which needs no gate and leaves any that there is alone."""

    can_remix = False
    remixing: tuple[int, ...] = ()

    def hazard(self, engaged: bool) -> None:
        return None

    def remix_hazard(self) -> Hazard:
        return PASSIVE

    def send(self, pwm: tuple[int, ...], remix: Remix | None = None) -> None:
        raise AssertionError("a passive run never drives")

    def remix_due(self, remix: Remix | None) -> bool:
        return False

    def send_remix(self, remix: Remix | None, selftest: bool = False) -> None:
        raise AssertionError("a passive run never drives")

    def release_hold(self, remix: Remix | None) -> None:
        """It never had the thrusters."""

    def release(self) -> None:
        """It never had the thrusters."""

    def rescue(self, now: float, wiring: Wiring | None) -> bool:
        return False
