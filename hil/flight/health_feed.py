"""The health stage on a vehicle's telemetry, live or from a log, whoever drives the thrusters."""

from collections.abc import Sequence

from ftc.frame import HORIZONTAL, Frame
from ftc.health.model import Vehicle
from ftc.health.monitor import HealthMonitor
from ftc.sample import VERTICALS_IN_AIR, Sample
from ftc.signals import Finding, State
from ftc.thrust import Thrusters
from hil.config import Config
from hil.flight.records import Event
from hil.runs.recording import layout
from hil.vehicle.frames import fit_model
from hil.vehicle.sampler import Sampler
from hil.vehicle.telemetry import Telemetry

SURFACE_M = 0.3
"""Above this depth the propellers draw air."""
MOST_TILT_RAD = 1.0
"""A dead vertical thruster tilts the hull, and that is when there is most to hear."""
SUMMARY_S = 1.0


def health_event(
    t: float,
    w_hat: Sequence[float] = (1.0, 1.0, 1.0, 1.0),
    confidence: Sequence[float] = (0.0, 0.0, 0.0, 0.0),
    reason: str = "",
) -> Event:
    """What is known of each thruster, and the `reason` why any has a confidence of 0."""
    words = [
        "not known" if not sure else "healthy" if w == 1 else f"{w:.0%}"
        for w, sure in zip(w_hat, confidence, strict=True)
    ]
    text = "; ".join(filter(None, [f"Thrusters 1 to {len(words)}: {', '.join(words)}", reason]))
    sure = [round(value, 3) for value in confidence]
    fields = {"w_hat": list(w_hat), "confidence": sure, "reason": reason}
    return Event(t, layout.HEALTH_EVENT, text, fields=fields)


class HealthFeed:
    def __init__(self, config: Config, telemetry: Telemetry, frame: Frame = HORIZONTAL) -> None:
        self.diagnosis = HealthMonitor(config, frame)
        self.known: Vehicle | None = None
        """From an earlier run. Any thread may set it, and `recall` takes it up."""
        self.summarises = True
        """Each `summary` is to be recorded."""
        self.paused = False
        """A self-test has the thrusters, and will say what it found."""
        self._telemetry = telemetry
        self._sampler = Sampler(telemetry)
        self._unobserved: Sample | None = None
        self._told: object = None
        self._summary_due = 0.0

    def sample(
        self,
        state: State,
        servo: tuple[int, ...],
        thrusters: Thrusters,
        holding: bool = False,
        missing: tuple[int, ...] = (),
    ) -> Sample | None:
        """This tick's sample. It waits for `catch_up`, which need not delay the output.

        While rov-ftc is `holding` the vehicle is in the water, even at a depth of 0.
        """
        obstacle = self._obstacle(holding)
        self._unobserved = self._sampler.take(state, servo, thrusters, obstacle, missing)
        return self._unobserved

    def catch_up(self) -> None:
        if self._unobserved:
            self.diagnosis.observe(self._unobserved)
            self._unobserved = None

    def recall(self) -> Event | None:
        """Start from what is `known`, unless this run knows better. The event is for replay."""
        known, self.known = self.known, None
        if known is None or self.diagnosis.valid or self.diagnosis.doubt > 0.5:
            return None
        return self.restart(known, "Starting from the saved model of this vehicle")

    def restart(self, known: Vehicle, text: str) -> Event:
        known = fit_model(known, self.diagnosis.frame)
        self.diagnosis.remember(known)
        return Event(self._telemetry.clock.t, layout.MODEL_EVENT, text, fields=known._asdict())

    def step(
        self,
        state: State,
        servo: tuple[int, ...],
        thrusters: Thrusters,
        missing: tuple[int, ...] = (),
    ) -> tuple[Finding, ...]:
        self.sample(state, servo, thrusters, missing=missing)
        self.catch_up()
        return self.diagnosis.take_findings()

    def summary(self) -> Event | None:
        """The `health` event, if the assessment has changed since the last one."""
        diagnosis, t = self.diagnosis, self._telemetry.clock.t
        if t < self._summary_due:
            return None
        self._summary_due = t + SUMMARY_S
        gist = (diagnosis.w_hat, [sure > 0 for sure in diagnosis.confidence], diagnosis.reason)
        if gist == self._told:
            return None
        self._told = gist
        return self.assessment()

    def assessment(self) -> Event:
        diagnosis = self.diagnosis
        t = self._telemetry.clock.t
        return health_event(t, diagnosis.w_hat, diagnosis.confidence, diagnosis.reason)

    def _obstacle(self, holding: bool) -> str:
        telemetry = self._telemetry
        if self.paused:
            return "a self-test was running"
        if not telemetry.armed:
            return "the vehicle was disarmed"
        shallow = telemetry.motion.depth < SURFACE_M and not telemetry.submerged
        if shallow and not holding:
            return "the vehicle was at the surface"
        if telemetry.motion.tilt > MOST_TILT_RAD:
            return "the vehicle was far from level"
        return VERTICALS_IN_AIR if shallow else ""
