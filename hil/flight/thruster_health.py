"""What the companion believes of every thruster of the frame, whichever method has the word."""

import math
from collections.abc import Collection
from dataclasses import replace

from ftc.control.remix import Remix
from ftc.frame import Frame
from ftc.health.belief import DISABLED
from ftc.health.checkup import Checkup
from ftc.health.model import Vehicle
from ftc.sample import Sample
from ftc.signals import Finding, PerThruster
from ftc.thrust import Thrusters
from hil.config import Config
from hil.flight.alerts import Alerts
from hil.flight.control_loop import ControlLoop
from hil.flight.health_feed import HealthFeed
from hil.flight.records import Severity, Sink, Tick
from hil.runs.recording import layout
from hil.vehicle.frames import fit_health
from hil.vehicle.telemetry import Telemetry


class ThrusterHealth:
    """The health stage of one frame, and the control loop that holds by it."""

    def __init__(
        self,
        config: Config,
        telemetry: Telemetry,
        frame: Frame,
        alerts: Alerts,
        sink: Sink,
        passive: bool,
    ) -> None:
        self.frame = frame
        self.feed = HealthFeed(config, telemetry, frame)
        self.control = ControlLoop(config, telemetry, self.feed.diagnosis)
        self.monitoring = passive or config.diagnosis.method == "probe"
        """The health stage runs. If not, the controller's own diagnoser has the word."""
        self.suspicion: PerThruster | None = None
        """Ŵ from an earlier run. Any thread may set it, and `catch_up` takes it up."""
        self._alerts, self._sink, self._telemetry = alerts, sink, telemetry
        self._summary_severity = Severity.INFO if passive else Severity.DEBUG
        self._checkup = Checkup(config, self.feed.diagnosis)
        self._sample: Sample | None = None
        self._details = [""] * len(frame)

    @property
    def model(self) -> Vehicle | None:
        return self.feed.diagnosis.vehicle

    def believed(self, missing: tuple[int, ...]) -> tuple[PerThruster, PerThruster]:
        """Ŵ and the confidence in it. A motor that is `missing` an output is surely dead."""
        source = self.feed.diagnosis if self.monitoring else self.control.controller
        w_hat = fit_health(source.w_hat, self.frame)
        confidence = fit_health(source.confidence, self.frame, 0.0)
        if missing:
            w_hat = tuple([0.0 if i in missing else w for i, w in enumerate(w_hat)])
            confidence = tuple([1.0 if i in missing else c for i, c in enumerate(confidence)])
        return w_hat, confidence

    def confirmed(self, missing: tuple[int, ...]) -> PerThruster:
        """Ŵ for the pilot. Allocation also spares a suspect while it is tested, which reads 1."""
        w_hat, confidence = self.believed(missing)
        return tuple([w if sure else 1.0 for w, sure in zip(w_hat, confidence, strict=True)])

    def details(self, missing: tuple[int, ...]) -> tuple[str, ...]:
        """The words of each thruster's standing fault."""
        return tuple([DISABLED if i in missing else text for i, text in enumerate(self._details)])

    def catch_up(self) -> None:
        """Observe the last sample, then take up what an earlier run has left."""
        self.feed.catch_up()
        if self.feed.known and (recalled := self.feed.recall()):
            self._sink.event(recalled)
        if self.suspicion:
            w, self.suspicion = fit_health(self.suspicion, self.frame), None
            self.feed.diagnosis.suspect(w)
            self.control.suspicion = w[: len(self.control.controller.frame)]
            text = "Saved thruster health is to be confirmed"
            self._alerts.say(layout.SUSPICION_EVENT, text, w=list(w))

    def take_up(self, model: Vehicle | None, w: PerThruster) -> None:
        """A self-test's baseline replaces all that was believed. Its faults are only suspicions,
        since the owner may mend them before the dive."""
        if model:
            self._sink.event(self.feed.restart(model, "Starting from the self-test's model"))
            self._details = [""] * len(self.frame)
        if any(share != 1 for share in w):
            self.suspicion = w

    def remix(self, w_hat: PerThruster, motors: Collection[int]) -> Remix:
        """What the gate needs to make up for these faulty motors."""
        monitor, each = self.feed.diagnosis, range(len(self.frame))
        w = tuple([w_hat[i] if i in motors else 1.0 for i in each])
        stuck = tuple([monitor.stuck[i] if i in motors else 0.0 for i in each])
        return Remix(w, monitor.gains, stuck, (0.0,) * len(each))

    def probe(self, thrusters: Thrusters | None, allowed: bool, first: int) -> PerThruster | None:
        """Any force to add to the motors that ArduSub drives, those from index `first` on."""
        if (sample := self._sample) is None or thrusters is None:
            return None
        sent, telemetry = sample.force, self._telemetry
        if math.isnan(sum(sent)):
            sent = tuple([0.0 if math.isnan(force) else force for force in sent])
        limits, motors = thrusters.limits(telemetry.volts), range(first, len(sent))
        allowed = allowed and not sample.obstacle
        probe, _ = self._checkup.step(telemetry.clock.t, sent, limits, allowed, motors, first > 0)
        return probe if any(probe) else None

    def relieved(self, w: PerThruster) -> PerThruster:
        """The Ŵ to remix by, in place of `w`, during that probe."""
        return self._checkup.relieved(w)

    def follow(self, tick: Tick, thrusters: Thrusters, missing: tuple[int, ...]) -> Sample | None:
        """Tell what has been found. Returns this tick's sample for the health stage."""
        feed = self.feed
        if tick.step and tick.step.findings:
            self._tell(tick.step.findings, holding=True)
        if not self.monitoring or tick.servo is None:
            return None
        holding = tick.step is not None
        if findings := feed.diagnosis.take_findings():
            self._tell(findings, holding)
        if summary := feed.summary():
            self._sink.event(replace(summary, severity=self._summary_severity))
        self._sample = feed.sample(tick.state, tick.servo, thrusters, holding, missing)
        return self._sample

    def _tell(self, findings: tuple[Finding, ...], holding: bool) -> None:
        self._alerts.findings(findings, holding)
        for finding in findings:
            if finding.thruster:
                self._details[finding.thruster - 1] = finding.detail * (finding.kind == "fault")
