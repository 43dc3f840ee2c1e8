"""What the companion tells the outside world: events, ticks and its status."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any, NamedTuple, Protocol

from ftc.control.margin import Margin
from ftc.frame import HEAVY, HORIZONTAL, Frame
from ftc.health.model import Vehicle
from ftc.health.monitor import NO_ANSWER
from ftc.sample import Sample
from ftc.signals import Authority, Command, Finding, PerThruster, State, Step, Vec3
from hil.flight.selftest.outcome import Outcome

THRUSTER_PLACES = dict(enumerate(HORIZONTAL.places, 1))


class Severity(IntEnum):
    """MAVLink's severities. From NOTICE down, an event also goes to the pilot."""

    CRITICAL = 2
    WARNING = 4
    NOTICE = 5
    INFO = 6
    DEBUG = 7
    """Recorded, and not printed."""


@dataclass(frozen=True)
class Event:
    """One line of `events.jsonl`."""

    t: float
    """Vehicle time, s."""
    event: str
    text: str
    severity: Severity = Severity.INFO
    fields: dict[str, Any] = field(default_factory=dict)

    def as_json(self) -> dict[str, Any]:
        head = {"t": round(self.t, 3), "event": self.event}
        return head | self.fields | {"severity": self.severity.name.lower(), "text": self.text}


def finding_event(
    t: float,
    finding: Finding,
    holding: bool = False,
    frame: Frame = HEAVY,
    directions: Sequence[int] = (),
) -> Event:
    """A finding of the diagnosis, in an operator's words. `directions` are `MOT_n_DIRECTION`."""
    detail = f" ({finding.detail})" if finding.detail else ""
    if holding and finding.thruster is None and finding.w is not None and finding.w < NO_ANSWER:
        # Under a pilot, this is what sitting on the bottom looks like.
        return Event(
            t, finding.kind, finding.detail[:1].upper() + finding.detail[1:], Severity.CRITICAL
        )
    if finding.thruster is None or finding.w is None:
        text = "Disturbance" if finding.kind == "disturbance" else "Cannot tell thruster health"
        return Event(t, finding.kind, text + detail)
    if finding.kind == "recovered":
        health, severity = "recovered", Severity.NOTICE
    elif finding.w > 0:
        health, severity = f"at {finding.w:.0%}", Severity.WARNING
    else:
        # Never "dead": no IMU can show that a propeller is at rest.
        health = finding.detail or ("reversed" if finding.w < 0 else "not responding")
        severity = Severity.CRITICAL
    if finding.detail == health:
        detail = ""
    fields: dict[str, Any] = {"thruster": finding.thruster, "w": round(finding.w, 3)}
    if finding.confidence is not None:
        fields["confidence"] = round(finding.confidence, 3)
    if finding.detail:
        fields["detail"] = finding.detail
    if finding.w < 0 and directions:
        fields["direction"] = directions[finding.thruster - 1]
    name = f"Thruster {finding.thruster}, {frame.places[finding.thruster - 1]}"
    return Event(t, finding.kind, f"{name}, {health}{detail}", severity, fields)


class Tick(NamedTuple):
    """One attitude sample and all that came of it."""

    state: State
    """With no position, north, east and the two speeds are NaN."""
    phase: str
    """The supervisor's phase, such as "standby" or "engaged"."""
    volts: float | None
    servo: tuple[int, ...] | None
    """The PWM that the autopilot last reported for each motor of the frame."""
    command: Command | None = None
    """With `step` and `pwm`, None unless the controller ran."""
    step: Step | None = None
    pwm: tuple[int, ...] | None = None
    sample: Sample | None = None
    """What the health stage was told."""
    depth: float | None = None
    """m."""
    gate_probe: PerThruster | None = None
    """The force that the gate was asked to add to each motor that ArduSub drives, N."""
    remixing: bool = False
    """The gate was asked to redistribute ArduSub's outputs."""


class RemixStatus(NamedTuple):
    state: str = "stock"
    """A `Mixing`: "stock", "remix" or "suspended"."""
    reason: str = ""
    """Why there is no remix, or could be none."""
    thrusters: tuple[int, ...] = ()
    """The numbers of the faulty motors that a remix is for."""
    probing: bool = False


class Status(NamedTuple):
    """What the companion is doing now."""

    phase: str
    reason: str
    """Why it is not engaged; empty while it is."""
    t: float | None
    vehicle: str | None
    """A name for this vehicle that is the same after a reboot, and safe in a file name."""
    error: Vec3 | None
    w_hat: PerThruster
    confidence: PerThruster
    link_up: bool
    rates_hz: dict[str, float]
    ignored: dict[str, int]
    """How many frames were ignored, by cause."""
    command_hz: float = 0.0
    sent_hz: float = 0.0
    """Frames a second of every kind, commands included."""
    round_trip_s: float | None = None
    """From an attitude sample to the autopilot's reading of the answer."""
    backed_off: bool = False
    model: Vehicle | None = None
    """What the health stage has learnt of the vehicle; None until that is valid."""
    frame: Frame = HORIZONTAL
    """The thrusters that `w_hat` and `confidence` are of."""
    armed: bool | None = None
    """None while the autopilot is silent."""
    mode: str | None = None
    mission: bool = False
    heading: float | None = None
    """rad."""
    depth: float | None = None
    load: Vec3 | None = None
    """The force and moment that the hold asks for, N and N·m."""
    authority: Authority | None = None
    """What the hold has thrust for."""
    effort: PerThruster = ()
    """Each thruster's force as a share of its limit, from -1 to 1; empty if that is not known."""
    running_s: PerThruster = ()
    """For how long each has been asked for thrust in this run."""
    gains: tuple[PerThruster, PerThruster] | None = None
    """As `HealthMonitor.gains`."""
    volts: float | None = None
    directions: tuple[int, ...] = ()
    """Each `MOT_n_DIRECTION`; empty until they have been read."""
    details: tuple[str, ...] = ()
    """The words of each thruster's standing fault, such as "stuck at 12 N"."""
    remix: RemixStatus = RemixStatus()
    margin: Margin | None = None
    """Of the hold, against its worst thruster failure."""
    selftest: Outcome | None = None
    """The last of this run that turned a propeller."""


class Sink(Protocol):
    """Takes the companion's output. No method may block."""

    def frames(self, frames: list[bytes], outbound: bool) -> None:
        """Whole MAVLink frames that just came in or went out."""

    def tick(self, tick: Tick) -> None: ...

    def event(self, event: Event) -> None: ...
