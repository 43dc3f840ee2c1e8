"""What the companion believes of every thruster of the frame, whichever method has the word."""

from ftc.frame import Frame
from ftc.health.model import Vehicle
from ftc.signals import PerThruster
from ftc.thrust import Thrusters
from hil.config import Config
from hil.flight.alerts import Alerts
from hil.flight.control_loop import ControlLoop
from hil.flight.health_feed import HealthFeed
from hil.flight.records import Sink, Tick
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
        self._alerts, self._sink = alerts, sink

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

    def follow(self, tick: Tick, thrusters: Thrusters, missing: tuple[int, ...]) -> Tick:
        """Tell what has been found. Returns the tick with its sample for the health stage."""
        feed = self.feed
        if tick.step:
            self._alerts.findings(tick.step.findings)
        if not self.monitoring or tick.servo is None:
            return tick
        self._alerts.findings(feed.diagnosis.take_findings(), holding=tick.step is not None)
        if summary := feed.summary():
            self._sink.event(summary)
        sample = feed.sample(tick.state, tick.servo, thrusters, tick.step is not None, missing)
        return tick._replace(sample=sample)
