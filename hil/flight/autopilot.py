"""Whether the autopilot is there, how fresh its samples are, and how its motors are wired."""

import math

from ftc.frame import HEAVY, HORIZONTAL, Frame
from ftc.health.belief import DISABLED
from ftc.settings import ThrusterSettings
from ftc.signals import Finding
from ftc.thrust import Thrusters
from hil.flight import hazards
from hil.flight.alerts import Alerts
from hil.flight.records import Severity, finding_event
from hil.flight.supervisor import Hazard
from hil.link.framing import Sender, mavlink
from hil.link.requests import RATES_HZ, read_parameter
from hil.outputs.gate import MOST_MISSING, GateState
from hil.runs.recording import layout
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import Telemetry
from hil.vehicle.wiring import FUNCTION_NAMES, Wiring, read_frame, read_wiring

_LINK_LOST_S = 2.0
_GATE_NOTICES_S = 0.25
"""A gate that can drive without a motor has said that one is missing by then."""
_LOOK_S = 0.2
_HELD = len(HORIZONTAL)


class Autopilot:
    def __init__(self, telemetry: Telemetry, settings: ThrusterSettings, alerts: Alerts) -> None:
        self.sampled = False
        """The last bytes held a new attitude sample."""
        self.stale = False
        """There is, or has just been, a gap in the samples."""
        self.sampled_at = -math.inf
        self.link_up = False
        self.frame = HEAVY
        """Only a guess while `wiring` is None."""
        self.wiring: Wiring | None = None
        self.thrusters: Thrusters | None = None
        """Those of the whole frame."""
        self.horizontal: Thrusters | None = None
        """Motors 1 to 4 of them."""
        self.misconfigured: Hazard | None = None
        """A parameter is unusable now, so that `wiring` is out of date."""
        self._booted_as: Frame | None = None
        self._wired_from: object = None
        self._refusal = ""
        self._telemetry = telemetry
        self._settings = settings
        self._alerts = alerts
        self._setup_hazard: Hazard | None = hazards.NO_VEHICLE
        self._sample_t = telemetry.clock.t
        self._reboots = 0
        self.missing: tuple[int, ...] = ()
        """The motors that have no output, counted from 0."""
        self._whole_t = -math.inf
        self._look_timer, self._looks = Timer(_LOOK_S), 0

    @property
    def hazard(self) -> Hazard | None:
        return self._setup_hazard or (hazards.ATTITUDE_STALE if self.stale else None)

    @property
    def servo(self) -> tuple[int, ...] | None:
        """The PWM that each motor of the frame has now, whoever sent it."""
        outputs = self._telemetry.outputs
        return self.wiring.motor_pwm(outputs) if self.wiring and outputs else None

    def note_sample(self, now: float) -> None:
        """Call it whenever the telemetry has been fed."""
        t = self._telemetry.clock.t
        self.sampled = t != self._sample_t
        # A gap on either clock means that the gate has let go, even if this sample is fresh.
        self.stale = max(now - self.sampled_at, t - self._sample_t) > hazards.ATTITUDE_STALE_S
        if self.sampled:
            self._sample_t, self.sampled_at = t, now

    def wait(self) -> None:
        """Another rov-ftc may have the vehicle, so nothing is read from it yet."""
        self._setup_hazard = hazards.LISTENING if self._telemetry.found else hazards.NO_VEHICLE

    def watch_link(self, now: float) -> bool:
        """True after a silence or a reboot, when nothing that it said before is relied on."""
        telemetry, up = self._telemetry, now - self.sampled_at < _LINK_LOST_S
        rebooted = telemetry.clock.reboots != self._reboots
        if rebooted:
            self._reboots = telemetry.clock.reboots
            self._alerts.say("reboot", "The autopilot rebooted")
        if up != self.link_up:
            self._alerts.say(*(("link_up", "Link up") if up else ("link_lost", "Link lost")))
        if forget := rebooted or (self.link_up and not up):
            telemetry.parameters.clear()
            telemetry.uid = self._booted_as = None
        if rebooted:
            telemetry.forget_missing_motors()
        self.link_up = up
        return forget

    def read_setup(self, tell: bool = False, passive: bool = False) -> None:
        """`tell` the pilot of motors that lose or regain an output, if no health stage does."""
        try:
            frame = self._read_frame()
            wiring = self._read_wiring(frame)
        except KeyError:
            self._setup_hazard = hazards.NO_PARAMETERS if self.link_up else hazards.NO_VEHICLE
        except ValueError as problem:
            self._setup_hazard = self.misconfigured = Hazard("parameters", str(problem))
        else:
            held, self.misconfigured = wiring.horizontal, None
            self._setup_hazard = None if passive else self._missing_hazard(held.missing)
            if wiring == self.wiring:
                return
            if frame is not self.frame or self.wiring is None:
                text = f"The frame is the {frame.name} BlueROV2's, with {len(frame)} thrusters"
                self._alerts.say(layout.FRAME_EVENT, text, frame=frame.name)
                self.frame, self.missing = frame, ()
            self._alerts.frame, self._alerts.directions = frame, wiring.directions
            if tell:
                self._tell(wiring.missing)
            self.wiring, self.missing = wiring, wiring.missing
            self.thrusters = Thrusters(self._settings, *wiring[:3], frame)
            self.horizontal = Thrusters(self._settings, *held[:3])

    def _read_wiring(self, frame: Frame) -> Wiring:
        parameters, missing = self._telemetry.parameters, self._telemetry.missing_motors or ()
        if self.wiring and (parameters, missing, frame) == self._wired_from:
            return self.wiring
        wiring = read_wiring(parameters, _HELD, missing, frame)
        self._wired_from = parameters.copy(), missing, frame
        return wiring

    def _read_frame(self) -> Frame:
        """ArduSub keeps the mixer that it booted with, whatever the parameter becomes."""
        try:
            frame = read_frame(self._telemetry.parameters)
        except ValueError as problem:
            if self._booted_as is None:
                self.wiring = None
            if self._refusal != str(problem):
                self._refusal = str(problem)
                self._alerts.say("unsupported", f"Frame not supported. {problem}", Severity.WARNING)
            raise
        self._booted_as, self._refusal = self._booted_as or frame, ""
        return self._booted_as

    def look_for_motors(self, sender: Sender, now: float) -> bool:
        """Read one function again, while the gate has a motor that our parameters lack."""
        telemetry = self._telemetry
        reported = telemetry.missing_motors
        if reported is None or not self.missing:
            self._looks = 0
            return False
        # A gate that cannot remix watches only motors 1 to 4.
        watched = len(self.frame) if telemetry.remix_report else _HELD
        stale = [motor for motor in self.missing if motor < watched and motor not in reported]
        if not stale or self.wiring is None:
            self._looks = 0
            return False
        if not self._look_timer.due(now, telemetry.clock.t):
            return False
        # Most likely it is back on its stock output, so every other turn goes to that.
        turn, elsewhere = divmod(self._looks, 2)
        names = [FUNCTION_NAMES[motor] for motor in stale]
        if elsewhere:
            names = [name for name in FUNCTION_NAMES if name not in self.wiring.function_names]
        read_parameter(sender, telemetry, names[turn % len(names)])
        self._looks += 1
        return True

    def _missing_hazard(self, missing: tuple[int, ...]) -> Hazard | None:
        """Only a gate that reports missing motors stops their outputs. Passthrough cannot."""
        telemetry = self._telemetry
        if len(missing) > MOST_MISSING:
            return Hazard("parameters", f"no output is motor {missing[0] + 1}: run rov-ftc check")
        if not missing or telemetry.missing_motors is not None:
            self._whole_t = telemetry.clock.t
            return None
        driving = telemetry.gate_state == GateState.DRIVING
        if driving and telemetry.clock.t - self._whole_t < _GATE_NOTICES_S:
            return None
        text = f"no output is motor {missing[0] + 1}: it may still turn; run rov-ftc check"
        return Hazard("parameters", text)

    def _tell(self, missing: tuple[int, ...]) -> None:
        for motor in sorted({*missing} ^ {*self.missing}):
            finding = Finding("recovered", motor + 1, 1.0, None, "")
            if motor in missing:
                finding = Finding("fault", motor + 1, 0.0, None, DISABLED)
            event = finding_event(self._telemetry.clock.t, finding, frame=self.frame)
            self._alerts.say("motor_output", event.text, event.severity, **event.fields)

    def rates_hz(self) -> dict[str, float]:
        """Of each stream that rov-ftc asks for."""
        return {mavlink.mavlink_map[msgid].msgname: self._rate_hz(msgid) for msgid in RATES_HZ}

    def _rate_hz(self, msgid: int) -> float:
        telemetry = self._telemetry
        interval = max(telemetry.heard[msgid].interval_s, telemetry.age(msgid), 0.001)
        return round(1 / interval, 1) if self.link_up else 0.0
