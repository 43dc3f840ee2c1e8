"""What a vehicle's entries say about each thruster today."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ftc.frame import FRAMES, HORIZONTAL, Frame
from hil.grading.condition import ADVICE, FAILED_BELOW, Condition, condition
from hil.runs.history.entry import Entry, Reading
from hil.runs.history.trend import Decline, Point, decline

JSON_VERSION = 1
DECLINE_ADVICE = (
    "With the battery unplugged, take the propeller off, clear out line and grit, and rinse it. "
    "If the next test is no better, have a spare ready."
)


def frame_of(entries: Sequence[Entry]) -> Frame:
    """The latest that is a whole vehicle's, since early entries have motors 1 to 4 alone."""
    frames = (FRAMES[entry.frame] for entry in reversed(entries))
    return next((frame for frame in frames if frame != HORIZONTAL), HORIZONTAL)


class Record(NamedTuple):
    """One thruster since it was last replaced."""

    condition: Condition
    """When it was last judged."""
    share: float | None
    judged: Entry | None
    running_s: float
    replaced: Entry | None
    decline: Decline | None
    measured: list[int]
    """The indices of the entries that count towards its trend."""

    @property
    def trend(self) -> str:
        if fall := self.decline:
            return f"declining: {fall.start:.0%} to {fall.end:.0%} over {fall.readings} readings"
        return "no decline" if len(self.measured) >= 6 else "too few readings"

    @property
    def advice(self) -> str:
        """Empty if there is nothing to do."""
        if self.condition.grade in ("weak", "failed"):
            return self.condition.advice
        return DECLINE_ADVICE if self.decline else ""

    @property
    def sentence(self) -> str:
        told = self.condition
        if self.decline and told.grade == "healthy":
            return f"Thruster {told.thruster}, {told.place}, is {self.trend}"
        return f"{told.sentence} on {self.judged.date}" if self.judged else told.sentence

    def as_json(self) -> dict[str, Any]:
        return self.condition.as_json() | {
            "advice": self.advice or self.condition.advice,
            "share": self.share,
            "judged_unix_s": self.judged and self.judged.unix_s,
            "running_hours": round(self.running_s / 3600, 4),
            "replaced_unix_s": self.replaced and self.replaced.unix_s,
            "decline": self.decline and self.decline._asdict(),
        }


class Summary:
    def __init__(self, vehicle: str, entries: list[Entry]) -> None:
        self.vehicle, self.entries = vehicle, entries
        self.frame = frame_of(entries)
        self.thrusters = [self._record(i) for i in range(len(self.frame))] if entries else []

    @property
    def headlines(self) -> list[str]:
        if not self.entries:
            return ["No history yet: run `rov-ftc selftest`, or dive with the service running"]
        if troubled := [record.sentence for record in self.thrusters if record.advice]:
            return troubled
        unknown = [x.condition.thruster for x in self.thrusters if x.condition.grade == "unknown"]
        if len(unknown) == len(self.thrusters):
            return ["No thruster has been judged yet"]
        but = f". Not judged yet: {', '.join(map(str, unknown))}" if unknown else ""
        return [f"No fault and no decline found{but}"]

    def reading(self, entry: Entry, index: int) -> Reading | None:
        """None if that entry's frame does not have this thruster."""
        same = FRAMES[entry.frame].thrusters[index : index + 1] == (self.frame.thrusters[index],)
        return entry.readings[index] if entry.readings and same else None

    def as_json(self) -> dict[str, Any]:
        return {
            "version": JSON_VERSION,
            "vehicle": self.vehicle if self.entries else None,
            "frame": self.frame.name if self.entries else None,
            "verdict": self.headlines,
            "thrusters": [record.as_json() for record in self.thrusters],
            "entries": [entry.as_json() for entry in self.entries],
        }

    def _record(self, index: int) -> Record:
        replaced = judged = last = None
        running_s = 0.0
        points: dict[int, Point] = {}
        for at, entry in enumerate(self.entries):
            if entry.thruster == index + 1:
                replaced, judged, last, running_s, points = entry, None, None, 0.0, {}
            if not (reading := self.reading(entry, index)):
                continue
            running_s += reading.running_s
            if reading.grade != "unknown":
                judged, last = entry, reading
            if reading.grade in ("healthy", "weak") and reading.share is not None:
                method = "log" if entry.log else entry.kind
                points[at] = Point(reading.share, reading.sigma, method)
        told = as_condition(index + 1, self.frame.places[index], last)
        share = last.share if last else None
        fall = decline(list(points.values()))
        return Record(told, share, judged, running_s, replaced, fall, list(points))


def as_condition(thruster: int, place: str, reading: Reading | None) -> Condition:
    if reading is None or reading.grade == "unknown":
        return condition(thruster, place, None, 0.0)
    w = 1.0 if reading.share is None and reading.grade == "healthy" else reading.share or 0.0
    if reading.grade == "failed" and reading.kind != "swapped":
        w = -1.0 if w < -2 * FAILED_BELOW else 0.0
    told = condition(thruster, place, w, 1.0, faulty=reading.grade != "healthy")
    return told._replace(
        grade=reading.grade,
        kind=reading.kind if reading.kind in ADVICE else told.kind,
        confidence=1.0 if reading.confidence is None else reading.confidence,
        label=reading.label or told.label,
        advice=reading.advice or told.advice,
    )
