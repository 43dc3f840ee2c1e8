"""The whole companion with no I/O: bytes and the monotonic time go in, bytes come out."""

import secrets
from collections.abc import Iterator

from ftc.health.model import Vehicle
from ftc.signals import Vec3, Vec4
from ftc.thrust import Thrusters
from ftc.vectors import vec4
from hil.config import Config
from hil.flight import hazards
from hil.flight.alerts import Alerts
from hil.flight.control_loop import ControlLoop
from hil.flight.guidance import Guidance, PilotGuidance
from hil.flight.health_feed import HealthFeed
from hil.flight.mission import Mission
from hil.flight.mission.runner import MissionGuidance
from hil.flight.records import Severity, Sink, Status, Tick
from hil.flight.supervisor import Hazard, Phase, Supervisor
from hil.link.framing import Parser, Sender, mavlink
from hil.link.heartbeat import Heartbeat
from hil.link.requests import RATES_HZ, ParameterRequests, StreamRequests
from hil.link.uplink import Source, Uplink
from hil.outputs import gate
from hil.outputs.gate_output import GateOutput
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import AUTOPILOT, Telemetry
from hil.vehicle.wiring import NEUTRAL, Wiring, read_wiring

_CHORES_S = 0.1
_BETWEEN_SAMPLES_S = 0.05
"""Frames leave in answer to attitude samples, unless none has come for this long."""
_LINK_LOST_S = 2.0
_PASSIVE = Hazard("passive", "passive: watching only")


class Companion:
    """Call `exchange` with each batch of received bytes, and with none at least every 0.1 s."""

    def __init__(
        self, config: Config, sink: Sink, mission: Mission | None = None, passive: bool = False
    ) -> None:
        self.telemetry = Telemetry(config.link.system)
        self._config = config
        self._sink = sink
        self._parser = Parser()
        self._sender = Sender(config.link.system, gate.COMPONENT)
        self._uplink = Uplink(self.telemetry, self._sender)
        self._heartbeat = Heartbeat(config.link.system, secrets.randbits(32))
        self._alerts = Alerts(sink, self._sender, self.telemetry.clock)
        self.mission = MissionGuidance(mission, self.telemetry, self._alerts) if mission else None
        self._guidance: Guidance = self.mission or PilotGuidance(self.telemetry)
        self._supervisor = Supervisor()
        self._passive = passive
        self._health_feed = HealthFeed(config, self.telemetry)
        self._watching = passive or config.diagnosis.method == "probe"
        self._control = ControlLoop(config, self.telemetry, self._health_feed.diagnosis)
        self._output = GateOutput(self.telemetry, self._sender, self._guidance.mode)
        self._streams = StreamRequests()
        self._parameters = ParameterRequests()
        self._chores = Timer(_CHORES_S)
        self._wiring: Wiring | None = None
        self._thrusters: Thrusters | None = None
        self._setup_hazard: Hazard | None = hazards.NO_VEHICLE
        self._tick: Tick | None = None
        self._sample_t = self.telemetry.clock.t
        self._sampled_at = float("-inf")
        self._link_up = False
        self._reboots = 0

    def exchange(self, data: bytes, now: float) -> bytes:
        """Raises RunError if another rov-ftc has this vehicle."""
        self._receive(data)
        clock = self.telemetry.clock
        sampled = clock.t != self._sample_t
        # A gap on either clock means that the gate has let go, even if this sample is fresh.
        stale = max(now - self._sampled_at, clock.t - self._sample_t) > hazards.ATTITUDE_STALE_S
        if sampled:
            self._sample_t, self._sampled_at = clock.t, now
        if sampled or stale:
            self._decide(now, sampled, stale)
        if self._chores.due(now, clock.t):
            self._do_chores(now)
        if sampled or now - self._sampled_at > _BETWEEN_SAMPLES_S:
            self._uplink.give_turn(now, self._sources(now, sampled, stale))
        return self._take_output()

    def work_ahead(self) -> None:
        """Optional, once the bytes of `exchange` are out: it makes the next answer quicker."""
        self._health_feed.catch_up()

    def suspect(self, w: Vec4) -> None:
        """Offer health saved by an earlier run. It is confirmed before it is believed."""
        self._control.suspicion = w

    def remember(self, vehicle: Vehicle) -> None:
        """Offer what an earlier run learnt of this vehicle."""
        self._health_feed.known = vehicle

    def shut_down(self, cause: Hazard = hazards.SHUT_DOWN) -> bytes:
        """The last bytes to send: give the thrusters back, say why, and end any mission."""
        self._output.release()
        self._alerts.last_word(cause)
        self._supervisor.end(cause)
        if self.mission:
            self.mission.abandon()
        return self._take_output()

    def status(self) -> Status:
        telemetry, cause, uplink = self.telemetry, self._supervisor.cause, self._uplink
        health = self._health()
        step = self._tick and self._tick.step
        return Status(
            phase="passive" if self._passive else self._supervisor.phase.value,
            reason=cause.text if cause else "",
            t=None if telemetry.clock.stamp_ms is None else telemetry.clock.t,
            vehicle=telemetry.identity,
            error=step.error if step else None,
            w_hat=health[0],
            confidence=health[1],
            link_up=self._link_up,
            rates_hz={
                mavlink.mavlink_map[msgid].msgname: self._rate_hz(msgid) for msgid in RATES_HZ
            },
            ignored={**telemetry.ignored, "damaged": self._parser.damaged},
            command_hz=uplink.commands.hz(telemetry.clock.t) if self._link_up else 0.0,
            sent_hz=uplink.frames.hz(telemetry.clock.t) if self._link_up else 0.0,
            round_trip_s=uplink.round_trip.seconds if self._link_up else None,
            backed_off=uplink.backed_off,
            model=self._health_feed.diagnosis.vehicle,
        )

    def _receive(self, data: bytes) -> None:
        if frames := self._parser.feed(data):
            self._sink.frames([frame.raw for frame in frames], False)
        for frame in frames:
            self.telemetry.feed(frame)
            if frame.msgid == mavlink.MAVLINK_MSG_ID_HEARTBEAT and frame.component != AUTOPILOT:
                self._heartbeat.hear(frame, self.telemetry.system)
            elif frame.msgid == mavlink.MAVLINK_MSG_ID_TIMESYNC:
                self._uplink.hear(frame)

    def _decide(self, now: float, sampled: bool, stale: bool) -> None:
        """One tick: hazards, supervisor, control, output, record."""
        refusal = _PASSIVE if self._passive else self._guidance.refusal()
        before = self._supervisor.phase
        wanted = refusal is None or (self.mission is not None and not self.mission.started)
        hazard = self._hazard(stale, wanted or before is Phase.ENGAGED)
        if before is Phase.ENGAGED and (stale or self._gate_is_resetting()):
            refusal = None  # Another mode may be only the gate's own, as it hands back.
        phase = self._supervisor.step(self.telemetry.clock.t, refusal, hazard)
        self._alerts.phase(now, phase, self._supervisor.cause, wanted=refusal is None)
        if phase is not Phase.ENGAGED:
            self._control.stand_by(None if refusal or stale else self._servo())
        if phase is Phase.STOPPED and sampled and refusal is None:
            if self._uplink.command_due(urgent=before is not phase):
                self._output.send(NEUTRAL)
        elif phase is not Phase.ENGAGED:
            self._output.release()
        if before is Phase.ENGAGED and phase is Phase.STANDBY and hazard:
            self._uplink.doubt()
        self._tick = jump = None
        if sampled:
            self._uplink.try_out(wanted and phase is Phase.STANDBY)
            if jump := self.telemetry.motion.take_jump():
                self._alerts.say("estimate_reset", "The estimate jumped", jump=list(jump))
            self._tick = self._step(phase, jump)
        if self._heartbeat.alone:
            latched = self._supervisor.cause if phase in (Phase.STOPPED, Phase.LOCKED_OUT) else None
            self._guidance.follow(now, self._tick, jump, latched or hazard)
        if self.mission and self.mission.sender.waiting:
            self._uplink.charge(now, self.mission.sender.waiting)

    def _gate_is_resetting(self) -> bool:
        """The guardian says the same after the pilot's own change of mode; the gate does not."""
        resetting = self.telemetry.gate_state == gate.GateState.RESETTING
        return resetting and self._config.output.path == "gate"

    def _step(self, phase: Phase, jump: Vec3 | None) -> Tick | None:
        state, servo = self.telemetry.motion.state(), self._servo()
        if state is None or servo is None or self._thrusters is None:
            return None
        health_feed = self._health_feed
        health_feed.catch_up()
        if recalled := health_feed.recall():
            self._sink.event(recalled)
        if phase is Phase.ENGAGED:
            orders = self._guidance.orders(engaging=not self._control.engaged)
            sending = self._uplink.command_due(urgent=not self._control.engaged)
            tick = self._control.drive(state, jump, orders, servo, self._thrusters, sending)
            if sending and tick.pwm:
                self._output.send(tick.pwm)
        else:
            tick = Tick(state, "passive" if self._passive else phase, self.telemetry.volts, servo)
        if tick.step:
            self._alerts.findings(tick.step.findings)
            self._alerts.authority(tick.step.authority)
        elif self._watching:
            self._alerts.findings(health_feed.diagnosis.take_findings(), holding=False)
            if self._passive and (summary := health_feed.summary()):
                self._sink.event(summary)
        if self._watching:
            sample = health_feed.sample(
                state, servo, self._thrusters, holding=tick.step is not None
            )
            tick = tick._replace(sample=sample)
        self._sink.tick(tick)
        return tick

    def _hazard(self, stale: bool, wanted: bool) -> Hazard | None:
        if self._setup_hazard or stale:
            return self._setup_hazard or hazards.ATTITUDE_STALE
        engaged = self._supervisor.phase is Phase.ENGAGED
        return (
            (None if self._passive else hazards.gate_hazard(self.telemetry, engaged))
            or self._control.runaway
            or hazards.sensing_hazard(self.telemetry, self._config.safety)
            or (self._uplink.hazard if wanted else None)
            or self._control.disobedience
        )

    def _do_chores(self, now: float) -> None:
        telemetry = self.telemetry
        system = telemetry.system if telemetry.found else None
        self._heartbeat.listen(now, system, self._sender)
        if not self._heartbeat.alone:
            self._setup_hazard = hazards.LISTENING if telemetry.found else hazards.NO_VEHICLE
            return
        self._watch_link(now)
        self._read_setup()
        waiting = self._sender.waiting
        if not self._passive and self._output.rescue(now, self._wiring):
            self._alerts.say("repair", "Gate died: motors given back", Severity.CRITICAL)
        if self._sender.waiting > waiting:
            self._uplink.charge(now, self._sender.waiting - waiting)

    def _sources(self, now: float, sampled: bool, stale: bool) -> Iterator[Source]:
        """Who may send between commands, most pressing first."""
        telemetry, sender, mission = self.telemetry, self._sender, self.mission
        if mission:
            yield lambda: mission.act_as_station(now)
        yield lambda: self._heartbeat.beat(now, telemetry.clock.t, sender)
        if not self._heartbeat.alone:
            return
        if sampled:
            yield lambda: self._uplink.ping(now, starting=self._wiring is None)
        yield lambda: self._alerts.send_text(now)
        yield lambda: self._streams.poll(telemetry, sender, now, stale)
        if stale and not sampled:
            return  # A stalled link would deliver it all at once.
        yield lambda: self._parameters.poll(telemetry, sender, now)
        step = self._tick and self._tick.step
        residual = step.residual if step else 0.0
        yield lambda: self._alerts.send_value(now, self._health()[0], residual)

    def _watch_link(self, now: float) -> None:
        """After a silence or a reboot, nothing that the vehicle said before is relied on."""
        up = now - self._sampled_at < _LINK_LOST_S
        rebooted = self.telemetry.clock.reboots != self._reboots
        if rebooted:
            self._reboots = self.telemetry.clock.reboots
            self._alerts.say("reboot", "The autopilot rebooted")
        if up != self._link_up:
            self._alerts.say(*(("link_up", "Link up") if up else ("link_lost", "Link lost")))
        if rebooted or (self._link_up and not up):
            self.telemetry.parameters.clear()
            self.telemetry.uid = None
            self._uplink.round_trip.forget()
        self._link_up = up

    def _read_setup(self) -> None:
        try:
            wiring = read_wiring(self.telemetry.parameters)
        except KeyError:
            self._setup_hazard = hazards.NO_PARAMETERS if self._link_up else hazards.NO_VEHICLE
        except ValueError as problem:
            self._setup_hazard = Hazard("parameters", str(problem))
        else:
            self._setup_hazard = None
            if wiring != self._wiring:
                self._wiring = wiring
                self._thrusters = Thrusters(
                    self._config.thrusters, wiring.directions, wiring.pwm_min, wiring.pwm_max
                )

    def _servo(self) -> tuple[int, ...] | None:
        outputs = self.telemetry.outputs
        return self._wiring.motor_pwm(outputs) if self._wiring and outputs else None

    def _health(self) -> tuple[Vec4, Vec4]:
        source = self._health_feed.diagnosis if self._watching else self._control.controller
        return vec4(source.w_hat), vec4(source.confidence)

    def _rate_hz(self, msgid: int) -> float:
        interval = max(self.telemetry.heard[msgid].interval_s, self.telemetry.age(msgid), 0.001)
        return round(1 / interval, 1) if self._link_up else 0.0

    def _take_output(self) -> bytes:
        frames = self._sender.take() + self._heartbeat.hello.take()
        if self.mission:
            frames += self.mission.sender.take()
        if frames:
            self._sink.frames(frames, True)
            self._uplink.frames.count(self.telemetry.clock.t, len(frames))
        return b"".join(frames)
