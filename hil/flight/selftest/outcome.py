"""What came of a self-test, as it is told and kept."""

from typing import Any, NamedTuple

from ftc.frame import Frame
from ftc.health.belief import DISABLED
from ftc.selftest.verdict import ThrusterVerdict, Verdict
from ftc.signals import PerThruster
from hil.grading.condition import Condition, condition

VERSION = 1
"""Of what `rov-ftc selftest --json` prints."""


class Outcome(NamedTuple):
    verdict: Verdict
    frame: Frame | None
    """None if the vehicle never said."""
    vehicle: str | None
    directions: tuple[int, ...]
    """Each `MOT_n_DIRECTION`."""
    missing: tuple[int, ...]
    """The motors that have no output, counted from 0."""
    duration_s: float
    running_s: PerThruster

    @property
    def conditions(self) -> list[Condition]:
        places = self.frame.places if self.frame else ()
        return [self._condition(i, place) for i, place in enumerate(places)]

    @property
    def w_hat(self) -> PerThruster:
        """As a dive would hold it: 1 unless the thrust is faulty, and -1 if it is reversed."""
        return tuple(
            1.0 if t.w is None or not t.faulty else -1.0 if t.w < 0 else round(min(t.w, 1.0), 2)
            for t in self.verdict.thrusters
        )

    def as_json(self) -> dict[str, Any]:
        pairs = zip(self.conditions, self.verdict.thrusters, strict=False)
        return {
            "version": VERSION,
            "verdict": self.verdict.outcome,
            "reason": self.verdict.reason,
            "vehicle": self.vehicle,
            "frame": self.frame and self.frame.name,
            "duration_s": round(self.duration_s, 1),
            "baseline": self.verdict.model is not None and self.vehicle is not None,
            "thrusters": [told.as_json() | _measured(found) for told, found in pairs],
        }

    def _condition(self, i: int, place: str) -> Condition:
        found = self.verdict.thrusters[i]
        told = condition(
            i + 1,
            place,
            None if found.w is None else round(max(-1.0, min(found.w, 1.0)), 2),
            round(found.confidence, 3),
            faulty=found.faulty,
            detail=DISABLED if i in self.missing else "starts late" * found.late,
            direction=self.directions[i] if self.directions else None,
            swapped_with=found.swapped_with,
            cause=found.cause * (i not in self.missing),
        )
        if told.grade == "unknown":
            return told._replace(advice=f"{found.reason[:1].upper()}{found.reason[1:]}.")
        other = found.swapped_with
        if other and self.verdict.thrusters[other - 1].swapped_with != i + 1:
            advice = (
                f"It is plugged into the output of thruster {other}. With the battery unplugged, "
                "move each signal plug to its own output, then test again."
            )
            return told._replace(label=f"on the output of {other}", advice=advice)
        return told


def _measured(found: ThrusterVerdict) -> dict[str, Any]:
    direction = "right" if (found.w or 0) > 0 else "reversed"
    return {
        "sigma": found.sigma and round(found.sigma, 3),
        "direction": direction if found.w and not found.swapped_with else None,
        "start_s": found.start_s and round(found.start_s, 2),
        "late": found.late,
        "swapped_with": found.swapped_with,
        "cause": found.cause,
    }
