"""The hold of motors 1 to 4: decide whether rov-ftc has them, then drive or give them back."""

import math
from typing import NamedTuple

from ftc.control.margin import Margin, MarginMonitor
from ftc.control.remix import Remix
from ftc.signals import Vec3
from hil.config import Config
from hil.flight import hazards
from hil.flight.alerts import Alerts
from hil.flight.autopilot import Autopilot
from hil.flight.control_loop import ControlLoop
from hil.flight.guidance import Guidance
from hil.flight.records import Severity, Tick
from hil.flight.supervisor import Hazard, Phase, Supervisor
from hil.flight.thruster_health import ThrusterHealth
from hil.link.uplink import Uplink
from hil.outputs.gate import GateState
from hil.outputs.gate_output import GateOutput, NoOutput
from hil.vehicle.telemetry import Telemetry
from hil.vehicle.wiring import NEUTRAL


class Decision(NamedTuple):
    before: Phase
    phase: Phase
    hazard: Hazard | None
    refused: bool
    """The pilot or the mission does not want rov-ftc to drive now."""
    wanted: bool
    """They do, or a mission is waiting to."""


class Hold:
    def __init__(
        self,
        config: Config,
        telemetry: Telemetry,
        autopilot: Autopilot,
        guidance: Guidance,
        output: GateOutput | NoOutput,
        uplink: Uplink,
        alerts: Alerts,
    ) -> None:
        self.supervisor = Supervisor()
        self._config, self._telemetry, self._autopilot = config, telemetry, autopilot
        self._guidance, self._output, self._uplink, self._alerts = guidance, output, uplink, alerts
        self._margins = MarginMonitor(config)

    @property
    def margin(self) -> Margin | None:
        """None unless it has been holding still for a while."""
        return self._margins.margin if self.supervisor.phase is Phase.ENGAGED else None

    def decide(
        self, now: float, control: ControlLoop, veto: Hazard | None, awaited: bool
    ) -> Decision:
        """A `veto` counts as the guidance's refusal. `awaited`: a mission is waiting to start."""
        supervisor, telemetry = self.supervisor, self._telemetry
        before, refusal = supervisor.phase, veto or self._guidance.refusal()
        engaged, wanted = before is Phase.ENGAGED, refusal is None or awaited
        hazard = (
            self._autopilot.hazard
            or self._output.hazard(engaged)
            or control.runaway
            or hazards.sensing_hazard(telemetry, self._config.safety, wanted or engaged)
            or (self._uplink.hazard if wanted or engaged else None)
            or control.disobedience
        )
        if refusal and engaged and (self._autopilot.stale or self._gate_is_resetting()):
            refusal = None  # Another mode may be only the gate's own, as it hands back.
        phase = supervisor.step(telemetry.clock.t, refusal, hazard)
        self._alerts.phase(now, phase, supervisor.cause, wanted=refusal is None)
        return Decision(before, phase, hazard, refusal is not None, wanted)

    def drive(self, health: ThrusterHealth, jump: Vec3 | None, remix: Remix | None) -> Tick | None:
        """One control step, while engaged. `remix` goes to the gate with its PWM."""
        autopilot, control = self._autopilot, health.control
        servo, thrusters = autopilot.servo, autopilot.horizontal
        if servo is None or thrusters is None:
            return None
        state, engaging = self._telemetry.motion.any_state(), not control.engaged
        orders, sending = self._guidance.orders(engaging), self._uplink.command_due(engaging)
        tick = control.drive(state, jump, orders, servo, thrusters, sending, autopilot.missing)
        assert tick.command and tick.step and tick.pwm
        if sending:
            self._output.send(tick.pwm, remix)
        self._alerts.authority(tick.step.authority)
        monitor, held = health.feed.diagnosis, len(tick.pwm)
        if 0.0 in tick.step.w_hat and monitor.suspects(range(held)):
            return tick  # A margin without the suspect would name another thruster before it.
        if margin := self._margins.step(state, tick.command, tick.step, monitor.stuck[:held]):
            self._warn(margin)
        return tick

    def stand_by(self, decision: Decision, control: ControlLoop, remix: Remix | None) -> bool:
        """Give the thrusters back, or keep them at neutral after a runaway, which returns True."""
        autopilot, (before, phase, hazard, refused, wanted) = self._autopilot, decision
        control.stand_by(None if refused or autopilot.stale else autopilot.servo)
        stopped = phase is Phase.STOPPED and not refused and autopilot.sampled
        if not stopped:
            self._output.release_hold(remix)
        elif self._uplink.command_due(urgent=before is not phase):
            self._output.send(NEUTRAL, remix)
        if before is Phase.ENGAGED and phase is Phase.STANDBY and hazard:
            self._uplink.doubt()
        if autopilot.sampled:
            self._uplink.try_out(wanted and phase is Phase.STANDBY)
        return stopped

    def _warn(self, margin: Margin) -> None:
        text, heading = f"No hold if thruster {margin.worst} fails", None
        if margin.heading is not None:
            heading = round(math.degrees(margin.heading)) % 360
            text += f": head {heading:03}"
        fields = {"worst": margin.worst, "spare": round(margin.spare, 3), "heading_deg": heading}
        self._alerts.say("margin", text, Severity.WARNING, **fields)

    def _gate_is_resetting(self) -> bool:
        """The guardian says the same after the pilot's own change of mode; the gate does not."""
        resetting = self._telemetry.gate_state == GateState.RESETTING
        return resetting and self._config.output.path == "gate"
