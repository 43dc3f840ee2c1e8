"""The whole companion with no I/O: bytes and the monotonic time go in, bytes come out."""

from collections.abc import Iterator

from ftc.control.remix import Remix
from ftc.health.model import Vehicle
from ftc.signals import PerThruster, Vec3
from hil.config import Config
from hil.errors import RunError
from hil.flight import hazards
from hil.flight.alerts import Alerts
from hil.flight.autopilot import Autopilot
from hil.flight.gauges import Gauges
from hil.flight.guidance import Guidance, PassiveGuidance, PilotGuidance
from hil.flight.hold import Decision, Hold
from hil.flight.mission import Mission
from hil.flight.mission.runner import MissionGuidance
from hil.flight.records import Severity, Sink, Status, Tick
from hil.flight.remixing import Remixing
from hil.flight.selftest.outcome import Outcome
from hil.flight.selftest.run import SelfTestRun
from hil.flight.supervisor import Hazard, Phase
from hil.flight.takeover import Takeover
from hil.flight.thruster_health import ThrusterHealth
from hil.link.session import Session
from hil.link.uplink import Source
from hil.outputs.gate_output import GateOutput, NoOutput
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import Telemetry

_CHORES_S = 0.1
_BETWEEN_SAMPLES_S = 0.05
"""Frames leave in answer to attitude samples, unless none has come for this long."""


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
        self._health = self._start_health()
        self._gauges = Gauges(telemetry, self._autopilot, session)
        self._chores = Timer(_CHORES_S)
        self._tick: Tick | None = None
        self.takeover: Takeover | None = None
        """Set it between two exchanges. It is None again once that has ended."""
        self._tested: Outcome | None = None
        self.mission: MissionGuidance | None = None
        if mission:
            self.mission = MissionGuidance(mission, telemetry, self._alerts, self._test)
            session.senders.append(self.mission.sender)
        self._guidance: Guidance = self.mission or PilotGuidance(telemetry)
        guarded = config.output.path == "passthrough"
        self._output: GateOutput | NoOutput = GateOutput(
            telemetry, session.sender, self._guidance.mode, config.thrusters, guarded
        )
        self._phase_name: str | None = None
        """What the records call the phase, if not by its own name."""
        if passive:
            self._guidance, self._output = PassiveGuidance(telemetry), NoOutput()
            self._phase_name = "passive"
        outward = self._output, self._uplink, self._alerts
        self._hold = Hold(config, telemetry, self._autopilot, self._guidance, *outward)
        self._remixing = Remixing(config, telemetry, self._autopilot, *outward)

    def exchange(self, data: bytes, now: float) -> bytes:
        """Raises RunError if another rov-ftc has this vehicle."""
        self._hear(data, now)
        if self._autopilot.sampled or self._autopilot.stale:
            jump = self._estimate()
            decision = self._decide(now)
            remix = self._remix(now, decision.phase)
            tick = self._drive(decision, jump, remix)
            self._tick = self._tell(tick, remix)
            self._guide(now, decision, jump)
        if self._chores.due(now, self.telemetry.clock.t):
            self._do_chores(now)
        if self._autopilot.sampled or now - self._autopilot.sampled_at > _BETWEEN_SAMPLES_S:
            self._uplink.give_turn(now, self._sources(now))
        return self._session.take()

    @property
    def mid_frame(self) -> bool:
        """The last bytes for `exchange` ended within a frame."""
        return self._session.parser.mid_frame

    def work_ahead(self) -> None:
        """Optional, once the bytes of `exchange` are out: it makes the next answer quicker."""
        self._health.feed.catch_up()

    def suspect(self, w: PerThruster) -> None:
        """Offer health saved by an earlier run. It is confirmed before it is believed."""
        self._health.suspicion = w

    def remember(self, vehicle: Vehicle) -> None:
        """Offer what an earlier run learnt of this vehicle."""
        self._health.feed.known = vehicle

    def test_thrusters(self) -> SelfTestRun:
        """Begin a self-test. Raises RunError if the vehicle has other work."""
        if self.mission or self.takeover:
            raise RunError("it has a mission to fly" if self.mission else "a test is under way")
        return self._test()

    def shut_down(self, cause: Hazard = hazards.SHUT_DOWN) -> bytes:
        """The last bytes to send: give the thrusters back, say why, and end any mission."""
        if self.takeover:
            self.takeover.stop(cause.text)
            self.takeover = None
        self._output.release()
        self._remixing.end(cause)
        self._alerts.last_word(cause)
        self._hold.supervisor.end(cause)
        if self.mission:
            self.mission.abandon()
        return self._session.take()

    def status(self) -> Status:
        cause, step, health = (
            self._hold.supervisor.cause,
            self._tick and self._tick.step,
            self._health,
        )
        w_hat, confidence = health.believed(self._autopilot.missing)
        job = self.takeover.cause.code if self.takeover else None
        return Status(
            phase=job or self._phase_name or self._hold.supervisor.phase.value,
            reason=cause.text if cause else "",
            error=step.error if step else None,
            load=step.tau_c if step else None,
            authority=step.authority if step else None,
            frame=health.frame,
            w_hat=w_hat,
            confidence=confidence,
            details=health.details(self._autopilot.missing),
            model=health.model,
            gains=health.feed.diagnosis.gains,
            remix=self._remixing.status(),
            margin=self._hold.margin,
            mission=self.mission is not None,
            selftest=self._tested,
            **self._gauges.read(),
        )

    def _hear(self, data: bytes, now: float) -> None:
        self._session.receive(data)
        self._autopilot.note_sample(now)

    def _estimate(self) -> Vec3 | None:
        """Let health catch up with the samples. Returns any jump in the state."""
        if not self._autopilot.sampled:
            return None
        if jump := self.telemetry.motion.take_jump():
            self._alerts.say("estimate_reset", "The estimate jumped", jump=list(jump))
        if self._autopilot.wiring:
            self._health.catch_up()
        return jump

    def _decide(self, now: float) -> Decision:
        """Who has motors 1 to 4."""
        veto = self.takeover.cause if self.takeover else None
        awaited = self.mission is not None and not self.mission.started
        return self._hold.decide(now, self._health.control, veto, awaited)

    def _remix(self, now: float, phase: Phase) -> Remix | None:
        """What the gate is to do with the motors that ArduSub has."""
        sampled = self._autopilot.sampled
        if self.takeover:
            if remix := self.takeover.step(now, self._tick if sampled else None):
                return remix
            self.takeover = None
        return self._remixing.step(self._health, phase) if sampled else None

    def _drive(self, decision: Decision, jump: Vec3 | None, remix: Remix | None) -> Tick | None:
        """Send the gate what has been decided."""
        autopilot, telemetry, output = self._autopilot, self.telemetry, self._output
        if decision.phase is Phase.ENGAGED:
            return self._hold.drive(self._health, jump, remix) if autopilot.sampled else None
        stopped = self._hold.stand_by(decision, self._health.control, remix)
        if not autopilot.sampled:
            return None  # The gate lets a remix lapse by itself.
        if not stopped and output.remix_due(remix) and self._uplink.command_due(urgent=not remix):
            output.send_remix(remix, selftest=self.takeover is not None)
        if (servo := autopilot.servo) is None:
            return None
        phase = self._phase_name or decision.phase
        return Tick(telemetry.motion.any_state(), phase, telemetry.volts, servo)

    def _tell(self, tick: Tick | None, remix: Remix | None) -> Tick | None:
        """Tell the pilot, the health stage and the record. Returns the tick as recorded."""
        if tick is None or (thrusters := self._autopilot.thrusters) is None:
            return None
        self._health.feed.paused = self.takeover is not None
        sample = self._health.follow(tick, thrusters, self._autopilot.missing)
        depth = self.telemetry.motion.fresh_depth
        probe = remix.probe if remix and remix.probes else None
        remixing = remix is not None and remix.corrects
        tick = tick._replace(sample=sample, depth=depth, gate_probe=probe, remixing=remixing)
        self._sink.tick(tick)
        return tick

    def _guide(self, now: float, decision: Decision, jump: Vec3 | None) -> None:
        """A mission goes on by what came of the tick."""
        if self._session.heartbeat.alone:
            latched = decision.phase in (Phase.STOPPED, Phase.LOCKED_OUT)
            hazard = self._hold.supervisor.cause if latched else decision.hazard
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
        step, w_hat = (
            self._tick and self._tick.step,
            self._health.confirmed(self._autopilot.missing),
        )
        return self._alerts.send_value(now, w_hat, step.residual if step else 0.0)

    def _test(self) -> SelfTestRun:
        parts = self.telemetry, self._autopilot, self._session, self._output, self._alerts
        test = SelfTestRun(*parts, ended=self._take_up)
        self.takeover = None if test.outcome else test
        return test

    def _take_up(self, outcome: Outcome) -> None:
        self._tested = outcome
        self._health.take_up(outcome.verdict.model, outcome.w_hat)

    def _start_health(self) -> ThrusterHealth:
        frame = self._autopilot.frame
        return ThrusterHealth(
            self._config, self.telemetry, frame, self._alerts, self._sink, self._passive
        )
