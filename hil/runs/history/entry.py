"""One self-test or dive, as the history keeps it."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any, NamedTuple

from ftc.frame import FRAMES
from hil.grading.condition import WORST_FIRST, Condition, Grade

KINDS = ("test", "dive", "saved", "replaced")
"""`saved` is the health that was saved before there was a history. `replaced` is the owner's mark
on one thruster, and has no readings."""
_MAX_TEXT = 1000
_LATEST_UNIX_S = 2.5e11


class Reading(NamedTuple):
    """One thruster in one entry."""

    share: float | None
    """Of healthy thrust, as measured, so not exactly 1 when healthy. None if it was not judged."""
    sigma: float | None
    running_s: float
    grade: Grade
    confidence: float | None = None
    label: str = ""
    advice: str = ""
    kind: str = ""
    """With `label` and `advice`, what the owner was told of a fault."""

    @staticmethod
    def of(
        told: Condition, share: float | None, sigma: float | None, running_s: float
    ) -> "Reading":
        words = (told.label, told.advice, told.kind) if told.grade in ("weak", "failed") else ()
        share = None if told.grade == "unknown" else share
        return Reading(share, sigma, running_s, told.grade, told.confidence, *words)


class Entry(NamedTuple):
    id: str
    kind: str
    unix_s: float
    """When it began."""
    duration_s: float
    frame: str
    readings: tuple[Reading, ...]
    """In motor order."""
    log: str = ""
    """The log that it was replayed from; empty if it was measured on the vehicle."""
    dated: bool = True
    """False if its log has no date, and `unix_s` is when it was added."""
    thruster: int | None = None
    """The one that was replaced."""

    @property
    def date(self) -> str:
        return f"{datetime.fromtimestamp(self.unix_s, UTC):%Y-%m-%d}"

    @property
    def judged(self) -> int:
        return sum(reading.grade != "unknown" for reading in self.readings)

    def overlaps(self, other: "Entry") -> bool:
        """Most of the shorter one lies within the longer."""
        start = max(self.unix_s, other.unix_s)
        end = min(self.unix_s + self.duration_s, other.unix_s + other.duration_s)
        shorter = min(self.duration_s, other.duration_s)
        return self.dated and other.dated and end - start > shorter / 2

    def as_json(self) -> dict[str, Any]:
        return self._asdict() | {"readings": [reading._asdict() for reading in self.readings]}


def parse_entry(record: Any) -> Entry:
    """From `as_json`. Raises a ValueError that names the field at fault."""
    record = _fields(record, "it")
    kind, frame = _choice(record, "kind", KINDS), _choice(record, "frame", tuple(FRAMES))
    count, readings = len(FRAMES[frame]), record.get("readings")
    if not isinstance(readings, list) or len(readings) != count * (kind != "replaced"):
        raise ValueError(f"the {frame} frame has {count} thrusters, and each needs a reading")
    return Entry(
        _text(record, "id", needed=True),
        kind,
        _number(record, "unix_s", 0, _LATEST_UNIX_S),
        _number(record, "duration_s", 0, 1e8),
        frame,
        tuple(map(_reading, readings)),
        _text(record, "log"),
        bool(record.get("dated", True)),
        int(_number(record, "thruster", 1, count)) if kind == "replaced" else None,
    )


def _reading(record: Any) -> Reading:
    record = _fields(record, "a thruster")

    def optional(name: str, low: float, high: float) -> float | None:
        return None if record.get(name) is None else _number(record, name, low, high)

    confidence = optional("confidence", 0, 1 + 1e-7)  # A sum of probabilities may round up.
    return Reading(
        optional("share", -100, 100),
        optional("sigma", 0, 100),
        _number(record, "running_s", 0, 1e8),
        _choice(record, "grade", WORST_FIRST),
        confidence and round(confidence, 6),
        _text(record, "label"),
        _text(record, "advice"),
        _text(record, "kind"),
    )


def _fields(record: Any, what: str) -> Mapping[str, Any]:
    if not isinstance(record, dict):
        raise ValueError(f"{what} must be an object")
    return record


def _number(record: Mapping[str, Any], name: str, low: float, high: float) -> float:
    value = record.get(name)
    if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
        raise ValueError(f"{name} is {value!r:.40}: it must be a number from {low:g} to {high:g}")
    return float(value)


def _choice(record: Mapping[str, Any], name: str, choices: tuple[Any, ...]) -> Any:
    if (value := record.get(name)) not in choices:
        raise ValueError(f"{name} is {value!r:.40}: it must be one of {', '.join(choices)}")
    return value


def _text(record: Mapping[str, Any], name: str, needed: bool = False) -> str:
    value = record.get(name, "")
    if not isinstance(value, str) or (needed and not value):
        raise ValueError(f"{name} is {value!r:.40}: it must be text")
    return "".join(c if c.isprintable() else "?" for c in value[:_MAX_TEXT])
