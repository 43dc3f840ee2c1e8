"""A run's events, boiled down to what a report shows."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from ftc.frame import HORIZONTAL, Frame
from hil.runs.recording import layout
from hil.runs.report.onset import Onset

MAX_LINES = 500
"""Of alarms and of other events, each: the first half and the last half are listed."""
MAX_TEXT = 400
_LONGEST_S = 1e7
ALARMS = ("critical", "warning")
SEVERITIES = (*ALARMS, "notice", "info")
_UNLISTED = (layout.HEADER_EVENT, layout.HEALTH_EVENT, layout.REPLAY_EVENT, layout.CAVEAT_EVENT)
"""These are about the whole run, and go into the verdict."""


class Line(NamedTuple):
    t: float
    event: str
    severity: str
    text: str


class Change(NamedTuple):
    """A thruster was found faulty, or recovered."""

    t: float
    thruster: int
    w: float
    faulty: bool
    detail: str = ""
    direction: float | None = None
    """Its `MOT_n_DIRECTION`."""
    onset: Onset | None = None
    """If the diagnosis gave one."""


@dataclass
class Assessment:
    """The last `health` event. It covers the whole frame, or the horizontal thrusters alone."""

    w_hat: list[float]
    confidence: list[float]
    reason: str
    t: float = 0.0
    reasons: list[str] = field(default_factory=list)
    """One for each thruster, if they were given."""


class _Ends:
    """The first and the last lines of a list that may be too long to show."""

    def __init__(self) -> None:
        self.first: list[Line] = []
        self.last: deque[Line] = deque(maxlen=MAX_LINES // 2)

    def add(self, line: Line) -> None:
        (self.first if len(self.first) < MAX_LINES // 2 else self.last).append(line)


class Journal:
    def __init__(self, events: Iterable[dict[str, Any]], frame: Frame = HORIZONTAL) -> None:
        self._thrusters = len(frame)
        self.changes: list[Change] = []
        self.assessment: Assessment | None = None
        self.notes: dict[str, None] = {}
        """What limits the trust in this record, each said once."""
        self.source = ""
        """The log that this run is a replay of."""
        self.count = 0
        self.unended_since: float | None = None
        """When an engagement began whose end was never recorded."""
        self.engaged = False
        """The controller ran at some time."""
        self.first_t, self.last_t = math.inf, 0.0
        self.judged_until: dict[int, float] = {}
        """By thruster: the last time at which it was known to be healthy, if that has passed."""
        self.stops: list[Line] = []
        self.ended_stopped = False
        """The last engagement ended in a runaway."""
        self.holes: list[tuple[float, float]] = []
        self.losses: list[Line] = []
        self.loss_cause = ""
        self.lost_ticks = self.lost_events = 0
        """As counted when the run ended."""
        alarms, others = _Ends(), _Ends()
        for event in events:
            severity = event.get("severity")
            severity = severity if severity in SEVERITIES else "info"
            text = str(event.get("text") or event["event"])[:MAX_TEXT]
            line = Line(float(event["t"]), event["event"][:MAX_TEXT], str(severity), text)
            self._note(event, line)
            self._note_gap(event, line)
            if line.event not in _UNLISTED:
                (alarms if severity in ALARMS else others).add(line)
                self.count += 1
        kept = [*alarms.first, *alarms.last, *others.first, *others.last]
        self.lines = sorted(kept, key=lambda line: line.t)

    def _note(self, event: dict[str, Any], line: Line) -> None:
        if line.event in ("engaged", "released", "stopped"):
            self.unended_since = line.t if line.event == "engaged" else None
            self.engaged = True
            if line.event != "released":
                self.ended_stopped = line.event == "stopped"
            if line.event == "stopped" and len(self.stops) < MAX_LINES:
                self.stops.append(line)
        elif line.event in ("fault", "recovered"):
            thruster, w = event.get("thruster"), event.get("w")
            if type(thruster) is int and 1 <= thruster <= self._thrusters and _is_number(w):
                self.changes.append(_change(event, line))
        elif line.event == layout.HEALTH_EVENT:
            vectors = event.get("w_hat"), event.get("confidence")
            if any(
                all(_is_vector(v, n) for v in vectors) for n in (self._thrusters, len(HORIZONTAL))
            ):
                self._assess(event, line.t)
        elif line.event == layout.REPLAY_EVENT:
            self.source = str(event.get("log", ""))[:MAX_TEXT]
        elif line.event in (layout.LOSS_EVENT, layout.CAVEAT_EVENT) and len(self.notes) < MAX_LINES:
            self.notes[line.text] = None

    def _assess(self, event: dict[str, Any], t: float) -> None:
        if before := self.assessment:
            pairs = zip(before.w_hat, before.confidence, event["confidence"], strict=False)
            for number, (w, was_sure, sure) in enumerate(pairs, 1):
                if w == 1 and was_sure and not sure:
                    self.judged_until[number] = t
        for number, until in enumerate(_listed(event.get("judged_until")), 1):
            if _is_number(until):
                self.judged_until[number] = until
        reason = _text(event.get("reason"))
        reasons = [_text(text) for text in _listed(event.get("reasons"))]
        self.assessment = Assessment(event["w_hat"], event["confidence"], reason, t, reasons)

    def _note_gap(self, event: dict[str, Any], line: Line) -> None:
        if 0 < line.t < _LONGEST_S:
            self.first_t, self.last_t = min(self.first_t, line.t), max(self.last_t, line.t)
        if line.event == "gap" and _is_number(event.get("end")) and len(self.holes) < MAX_LINES:
            self.holes.append((line.t, max(event["end"], line.t)))
        elif line.event == layout.LOSS_EVENT and len(self.losses) < MAX_LINES:
            self.losses.append(line)
            if type(event.get("ticks")) is type(event.get("events")) is int:
                self.lost_ticks, self.lost_events = event["ticks"], event["events"]
            else:
                self.loss_cause = line.text.split(": ", 1)[-1]


def _change(event: dict[str, Any], line: Line) -> Change:
    onset = None
    if _is_number(event.get("onset")):
        began = event["onset"]
        earliest, latest = (
            event[key] if _is_number(event.get(key)) else began
            for key in ("onset_earliest", "onset_latest")
        )
        onset = Onset(began, None if event.get("from_start") else earliest, latest)
    direction = event.get("direction") if event.get("direction") in (-1, 1) else None
    # Older runs have the detail only in their text.
    detail = _text(event.get("detail")) or line.text
    faulty = line.event == "fault"
    return Change(line.t, event["thruster"], event["w"], faulty, detail, direction, onset)


def _text(value: object) -> str:
    return str(value or "")[:MAX_TEXT]


def _listed(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < _LONGEST_S


def _is_vector(value: object, length: int) -> bool:
    return isinstance(value, list) and len(value) == length and all(map(_is_number, value))
