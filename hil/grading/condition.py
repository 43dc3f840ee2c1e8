"""A thruster's grade and what to do about it, the same wherever they are shown. Needs no numpy."""

from collections.abc import Iterable
from typing import Any, Literal, NamedTuple

SURE = 0.5
"""The confidence from which a thruster is graded."""
HEALTHY_FROM = 0.9
FAILED_BELOW = 0.1

Grade = Literal["healthy", "weak", "failed", "unknown"]
WORST_FIRST: tuple[Grade, ...] = ("failed", "weak", "unknown", "healthy")
COLOURS: dict[Grade, str] = {
    "healthy": "#1a7f4b",
    "weak": "#a85800",
    "failed": "#c1272d",
    "unknown": "#5b6670",
}

_SAFELY = "With the battery unplugged"
ADVICE = {
    "weak": f"{_SAFELY}, clear the propeller of weed and line, and look for a chipped blade. "
    "If it does not turn freely by hand, take it apart and rinse it.",
    "not responding": f"{_SAFELY}, see that the propeller is there and turns by hand. Then check "
    "its three wires and its speed controller (ESC). Do not dive until it runs.",
    "stuck": "It pushes whatever it is told, so keep hands clear until the battery is unplugged. "
    "Check the signal wire to its speed controller (ESC), or replace the ESC.",
    "stuttering": f"{_SAFELY}, check its three wires for a loose or corroded joint, and the "
    "propeller for something that catches. If both are sound, replace its speed controller (ESC).",
    "starts late": f"{_SAFELY}, rinse it in fresh water and turn it by hand, for salt or grit in "
    "its bearings. If it turns freely, see that its speed controller (ESC) has neutral at 1500 µs.",
    "no output": "No output of the autopilot drives it. Set the SERVOn_FUNCTION of the output "
    "that it is plugged into to {function} (Motor{n}).",
    "reversed": "It pushes the wrong way. With the vehicle disarmed, {change}. If it was right "
    "earlier in the same dive, check its wires and its speed controller (ESC) instead.",
    "swapped": "Thrusters {n} and {other} are on each other's outputs. "
    f"{_SAFELY}, exchange their signal plugs on the autopilot, then test again.",
    "healthy": "Nothing to do.",
    "not judged": "Run `rov-ftc selftest` with the vehicle afloat.",
}
_CAUSES = {
    "open circuit": "It draws no current, so a wire or its speed controller is probably open.",
    "lost propeller": "It draws too little current, so its propeller is probably lost or loose.",
    "jam": "It draws too much current, so it is probably jammed.",
}
_DETAILS = {
    "stuck": "stuck",
    "stutters": "stuttering",
    "keeps reversing": "stuttering",
    "starts late": "starts late",
    "has no output": "no output",
}
"""Words in a finding's `detail`, and the kind of fault that each stands for."""
_MOTOR_0_FUNCTION = 32


def grade(w: float | None, confidence: float | None, faulty: bool | None = None) -> Grade:
    """`faulty` is for a caller that has decided that itself; otherwise `w` decides."""
    if w is None or not (faulty or (confidence or 0.0) >= SURE):
        return "unknown"
    if not (w < HEALTHY_FROM if faulty is None else faulty):
        return "healthy"
    return "weak" if w >= FAILED_BELOW else "failed"


def worst_grade(grades: Iterable[Grade]) -> Grade:
    return WORST_FIRST[min(map(WORST_FIRST.index, grades), default=WORST_FIRST.index("unknown"))]


class Condition(NamedTuple):
    thruster: int
    """ArduSub's motor number."""
    place: str
    grade: Grade
    w: float | None
    """Its share of healthy thrust; None if it was not judged."""
    confidence: float
    kind: str
    """healthy, weak, not responding, reversed, stuck, stuttering, swapped, starts late,
    no output, or not judged."""
    label: str
    """A word or two, as "45%" or "reversed"."""
    advice: str

    @property
    def sentence(self) -> str:
        state = f"at {self.label}" if self.kind == "weak" else self.label
        return f"Thruster {self.thruster}, {self.place}, {state}"

    def as_json(self) -> dict[str, Any]:
        return self._asdict()


def condition(
    thruster: int,
    place: str,
    w: float | None,
    confidence: float | None,
    *,
    faulty: bool | None = None,
    detail: str = "",
    direction: float | None = None,
    swapped_with: int | None = None,
    cause: str = "",
    reason: str = "",
) -> Condition:
    """All that an owner is told of one thruster.

    `detail` is a finding's. `direction` is its `MOT_n_DIRECTION` as it is set now, if known.
    `cause` is what the battery's current points to: "open circuit", "lost propeller" or "jam".
    `reason` is why it could not be judged.
    """
    graded = "failed" if swapped_with else grade(w, confidence, faulty)
    kind = "swapped" if swapped_with else _kind(graded, w, detail)
    labels = {
        "weak": f"{w or 0:.0%}",
        "swapped": f"swapped with {swapped_with}",
        "not judged": "cannot tell",
    }
    name = f"MOT_{thruster}_DIRECTION"
    change = (
        f"set {name} to {-1 if direction > 0 else 1}"
        if direction
        else f"change the sign of {name}: to -1 if it is 1, and to 1 if it is -1"
    )
    advice = ADVICE[kind].format(
        n=thruster, other=swapped_with, change=change, function=_MOTOR_0_FUNCTION + thruster
    )
    if kind == "not judged" and reason:
        advice = f"{reason[0].upper()}{reason[1:].rstrip('.')}. {advice}"
    if cause and graded in ("weak", "failed"):
        advice = f"{_CAUSES[cause]} {advice}"
    share = None if graded == "unknown" else w
    label = labels.get(kind, kind)
    return Condition(thruster, place, graded, share, confidence or 0.0, kind, label, advice)


def _kind(graded: Grade, w: float | None, detail: str) -> str:
    if w is None or graded == "unknown":
        return "not judged"
    if graded == "healthy":
        return "healthy"
    if told := next((kind for words, kind in _DETAILS.items() if words in detail), ""):
        return told
    return "weak" if w > 0 else "reversed" if w < 0 else "not responding"
