"""A run's events, boiled down to what a report shows."""

from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

from ftc.frame import HORIZONTAL, Frame
from hil.runs.recording import layout

MAX_LINES = 500
"""Of alarms and of other events, each: the first half and the last half are listed."""
MAX_TEXT = 400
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


@dataclass
class Assessment:
    """The last `health` event. It covers the whole frame, or the horizontal thrusters alone."""

    w_hat: list[float]
    confidence: list[float]
    reason: str
    t: float = 0.0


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
        alarms, others = _Ends(), _Ends()
        for event in events:
            severity = event.get("severity")
            severity = severity if severity in SEVERITIES else "info"
            text = str(event.get("text") or event["event"])[:MAX_TEXT]
            line = Line(float(event["t"]), event["event"][:MAX_TEXT], str(severity), text)
            self._note(event, line)
            if line.event not in _UNLISTED:
                (alarms if severity in ALARMS else others).add(line)
                self.count += 1
        kept = [*alarms.first, *alarms.last, *others.first, *others.last]
        self.lines = sorted(kept, key=lambda line: line.t)

    def _note(self, event: dict[str, Any], line: Line) -> None:
        if line.event in ("engaged", "released", "stopped"):
            self.unended_since = line.t if line.event == "engaged" else None
        elif line.event in ("fault", "recovered"):
            thruster, w = event.get("thruster"), event.get("w")
            if type(thruster) is int and 1 <= thruster <= self._thrusters and _is_number(w):
                self.changes.append(Change(line.t, thruster, event["w"], line.event == "fault"))
        elif line.event == layout.HEALTH_EVENT:
            vectors = event.get("w_hat"), event.get("confidence")
            if any(
                all(_is_vector(v, n) for v in vectors) for n in (self._thrusters, len(HORIZONTAL))
            ):
                reason = str(event.get("reason") or "")[:MAX_TEXT]
                self.assessment = Assessment(event["w_hat"], event["confidence"], reason, line.t)
        elif line.event == layout.REPLAY_EVENT:
            self.source = str(event.get("log", ""))[:MAX_TEXT]
        elif line.event in (layout.LOSS_EVENT, layout.CAVEAT_EVENT) and len(self.notes) < MAX_LINES:
            self.notes[line.text] = None


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and abs(value) < 1e6


def _is_vector(value: object, length: int) -> bool:
    return isinstance(value, list) and len(value) == length and all(map(_is_number, value))
