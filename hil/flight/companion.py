"""The whole companion with no I/O: bytes and the monotonic time go in, bytes come out."""

from collections.abc import Iterator
from typing import NamedTuple

from ftc.health.model import Vehicle
from ftc.signals import PerThruster, State, Vec3
from hil.config import Config
from hil.flight import hazards
from hil.flight.alerts import Alerts
from hil.flight.autopilot import Autopilot
from hil.flight.gauges import Gauges
from hil.flight.guidance import Guidance, PassiveGuidance, PilotGuidance
from hil.flight.mission import Mission
from hil.flight.mission.runner import MissionGuidance
from hil.flight.records import Severity, Sink, Status, Tick
from hil.flight.supervisor import Hazard, Phase, Supervisor
from hil.flight.thruster_health import ThrusterHealth
from hil.link.session import Session
from hil.link.uplink import Source
from hil.outputs import gate
from hil.outputs.gate_output import GateOutput, NoOutput
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import Telemetry
from hil.vehicle.wiring import NEUTRAL

_CHORES_S = 0.1
_BETWEEN_SAMPLES_S = 0.05
"""Frames leave in answer to attitude samples, unless none has come for this long."""


class _Estimate(NamedTuple):
    state: State
    servo: tuple[int, ...]


class _Decision(NamedTuple):
    before: Phase
    phase: Phase
    hazard: Hazard | None
    refused: bool
    """The pilot or the mission does not want rov-ftc to drive now."""
    wanted: bool
    """They do, or a mission is waiting to."""


class Companion:
    """Call `exchange` with each batch of received bytes, and with none at least every 0.1 s."""

    def __init__(
        self, config: Config, sink: Sink, mission: Mission | None = None, passive: bool = False
    ) -> None:
        self.telemetry = telemetry = Telemetry(config.link.system)
        self._config = config
        self._sink = sink
        self._passive = passive
        self._session = session = Session(config.link.system, telemetry, sink)
        self._uplink = session.uplink
        self._alerts = Alerts(sink, session.sender, telemetry.clock)
        self._autopilot = Autopilot(telemetry, config.thrusters, self._alerts)
        self._supervisor = Supervisor()
        self._health = self._start_health()
        self._gauges = Gauges(telemetry, self._autopilot, session)
        self._chores = Timer(_CHORES_S)
        self._tick: Tick | None = None
        self.mission = MissionGuidance(mission, telemetry, self._alerts) if mission else None
        if self.mission:
            session.senders.append(self.mission.sender)
        self._guidance: Guidance = self.mission or PilotGuidance(telemetry)
        self._output: GateOutput | NoOutput
        self._output = GateOutput(telemetry, session.sender, self._guidance.mode)
        self._phase_name: str | None = None
        """What the records call the phase, if not by its own name."""
        if passive:
            self._guidance, self._output = PassiveGuidance(telemetry), NoOutput()
            self._phase_name = "passive"

    def exchange(self, data: bytes, now: float) -> bytes:
        """Raises RunError if another rov-ftc has this vehicle."""
        self._hear(data, now)
        if self._autopilot.sampled or self._autopilot.stale:
            estimate, jump = self._estimate()
            decision = self._decide(now)
            tick = self._drive(decision, estimate, jump)
            self._tick = self._tell(tick)
            self._guide(now, decision, jump)
        if self._chores.due(now, self.telemetry.clock.t):
            self._do_chores(now)
        if self._autopilot.sampled or now - self._autopilot.sampled_at > _BETWEEN_SAMPLES_S:
            self._uplink.give_turn(now, self._sources(now))
        return self._session.take()

    def work_ahead(self) -> None:
        """Optional, once the bytes of `exchange` are out: it makes the next answer quicker."""
        self._health.feed.catch_up()

    def suspect(self, w: PerThruster) -> None:
        """Offer health saved by an earlier run. It is confirmed before it is believed."""
        self._health.suspicion = w

    def remember(self, vehicle: Vehicle) -> None:
        """Offer what an earlier run learnt of this vehicle."""
        self._health.feed.known = vehicle

    def shut_down(self, cause: Hazard = hazards.SHUT_DOWN) -> bytes:
        """The last bytes to send: give the thrusters back, say why, and end any mission."""
        self._output.release()
        self._alerts.last_word(cause)
        self._supervisor.end(cause)
        if self.mission:
            self.mission.abandon()
        return self._session.take()

    def status(self) -> Status:
        cause, step, health = self._supervisor.cause, self._tick and self._tick.step, self._health
        w_hat, confidence = health.believed(self._autopilot.missing)
        return Status(
            phase=self._phase_name or self._supervisor.phase.value,
            reason=cause.text if cause else "",
            error=step.error if step else None,
            load=step.tau_c if step else None,
            frame=health.frame,
            w_hat=w_hat,
            confidence=confidence,
            model=health.model,
            gains=health.feed.diagnosis.gains,
            mission=self.mission is not None,
            **self._gauges.read(),
        )

    def _hear(self, data: bytes, now: float) -> None:
        self._session.receive(data)
        self._autopilot.note_sample(now)

    def _estimate(self) -> tuple[_Estimate | None, Vec3 | None]:
        """What a new sample says of the vehicle, and any jump in it. Health catches up too."""
        if not self._autopilot.sampled:
            return None, None
        motion = self.telemetry.motion
        if jump := motion.take_jump():
            self._alerts.say("estimate_reset", "The estimate jumped", jump=list(jump))
        if (servo := self._autopilot.servo) is None:
            return None, jump
        self._health.catch_up()
        return _Estimate(motion.any_state(), servo), jump

    def _decide(self, now: float) -> _Decision:
        """Who has the thrusters."""
        before, refusal = self._supervisor.phase, self._guidance.refusal()
        engaged, control = before is Phase.ENGAGED, self._health.control
        wanted = refusal is None or (self.mission is not None and not self.mission.started)
        hazard = (
            self._autopilot.hazard
            or self._output.hazard(engaged)
            or control.runaway
            or hazards.sensing_hazard(self.telemetry, self._config.safety, wanted or engaged)
            or (self._uplink.hazard if wanted or engaged else None)
            or control.disobedience
        )
        if engaged and (self._autopilot.stale or self._gate_is_resetting()):
            refusal = None  # Another mode may be only the gate's own, as it hands back.
        phase = self._supervisor.step(self.telemetry.clock.t, refusal, hazard)
        self._alerts.phase(now, phase, self._supervisor.cause, wanted=refusal is None)
        return _Decision(before, phase, hazard, refusal is not None, wanted)

    def _drive(
        self, decision: _Decision, estimate: _Estimate | None, jump: Vec3 | None
    ) -> Tick | None:
        """Send the thrusters what the decision calls for."""
        phase = decision.phase
        if phase is not Phase.ENGAGED:
            self._stand_by(decision)
        if self._autopilot.sampled:
            self._uplink.try_out(decision.wanted and phase is Phase.STANDBY)
        thrusters = self._autopilot.horizontal
        if estimate is None or thrusters is None:
            return None
        state, servo = estimate
        if phase is not Phase.ENGAGED:
            return Tick(state, self._phase_name or phase, self.telemetry.volts, servo)
        control, missing = self._health.control, self._autopilot.missing
        orders = self._guidance.orders(engaging=not control.engaged)
        sending = self._uplink.command_due(urgent=not control.engaged)
        tick = control.drive(state, jump, orders, servo, thrusters, sending, missing)
        if sending and tick.pwm:
            self._output.send(tick.pwm)
        return tick

    def _stand_by(self, decision: _Decision) -> None:
        """Give the thrusters back, or hold them at neutral after a runaway."""
        autopilot, (before, phase, hazard, refused, _) = self._autopilot, decision
        self._health.control.stand_by(None if refused or autopilot.stale else autopilot.servo)
        if phase is not Phase.STOPPED or refused or not autopilot.sampled:
            self._output.release()
        elif self._uplink.command_due(urgent=before is not phase):
            self._output.send(NEUTRAL)
        if before is Phase.ENGAGED and phase is Phase.STANDBY and hazard:
            self._uplink.doubt()

    def _tell(self, tick: Tick | None) -> Tick | None:
        """Tell the pilot, the health stage and the record. Returns the tick as recorded."""
        if tick is None or (thrusters := self._autopilot.thrusters) is None:
            return None
        tick = self._health.follow(tick, thrusters, self._autopilot.missing)
        if tick.step:
            self._alerts.authority(tick.step.authority)
        tick = tick._replace(depth=self.telemetry.motion.fresh_depth)
        self._sink.tick(tick)
        return tick

    def _guide(self, now: float, decision: _Decision, jump: Vec3 | None) -> None:
        """A mission goes on by what came of the tick."""
        if self._session.heartbeat.alone:
            latched = decision.phase in (Phase.STOPPED, Phase.LOCKED_OUT)
            hazard = self._supervisor.cause if latched else decision.hazard
            tick = self._tick if self.telemetry.motion.placed else None
            self._guidance.follow(now, tick, jump, hazard)
        if self.mission and self.mission.sender.waiting:
            self._uplink.charge(now, self.mission.sender.waiting)

    def _do_chores(self, now: float) -> None:
        autopilot, sender = self._autopilot, self._session.sender
        if not self._session.listen(now):
            autopilot.wait()
            return
        if autopilot.watch_link(now):
            self._uplink.round_trip.forget()
        autopilot.read_setup(tell=not self._health.monitoring, passive=self._passive)
        if autopilot.frame is not self._health.frame:
            self._health = self._start_health()
        self._gauges.count_running_time()
        waiting = sender.waiting
        if self._output.rescue(now, autopilot.wiring):
            self._alerts.say("repair", "Gate died: motors given back", Severity.CRITICAL)
        if sender.waiting > waiting:
            self._uplink.charge(now, sender.waiting - waiting)

    def _sources(self, now: float) -> Iterator[Source]:
        """Who may send between commands, most pressing first."""
        telemetry, session, autopilot = self.telemetry, self._session, self._autopilot
        if mission := self.mission:
            yield lambda: mission.act_as_station(now)
        yield lambda: session.heartbeat.beat(now, telemetry.clock.t, session.sender)
        if not session.heartbeat.alone:
            return
        if autopilot.sampled:
            yield lambda: self._uplink.ping(now, starting=autopilot.wiring is None)
        yield lambda: self._alerts.send_text(now)
        yield lambda: session.streams.poll(telemetry, session.sender, now, autopilot.stale)
        if autopilot.stale and not autopilot.sampled:
            return  # A stalled link would deliver it all at once.
        yield lambda: session.parameters.poll(telemetry, session.sender, now)
        yield lambda: autopilot.look_for_motors(session.sender, now)
        if autopilot.wiring:
            yield lambda: self._alerts.value_may_be_due(now) and self._send_value(now)

    def _send_value(self, now: float) -> bool:
        step, (w_hat, _) = (
            self._tick and self._tick.step,
            self._health.believed(self._autopilot.missing),
        )
        return self._alerts.send_value(now, w_hat, step.residual if step else 0.0)

    def _start_health(self) -> ThrusterHealth:
        frame = self._autopilot.frame
        return ThrusterHealth(
            self._config, self.telemetry, frame, self._alerts, self._sink, self._passive
        )

    def _gate_is_resetting(self) -> bool:
        """The guardian says the same after the pilot's own change of mode; the gate does not."""
        resetting = self.telemetry.gate_state == gate.GateState.RESETTING
        return resetting and self._config.output.path == "gate"
