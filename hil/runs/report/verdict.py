"""What a run says about the thrusters, in plain words."""

from collections.abc import Callable
from typing import NamedTuple

from ftc.frame import HEAVY, HORIZONTAL, Frame
from ftc.signals import Step
from hil.grading.condition import COLOURS as COLOURS
from hil.grading.condition import FAILED_BELOW, SURE, Grade
from hil.runs.recording.reader import Run
from hil.runs.report.journal import Assessment, Journal
from hil.runs.report.series import Series

SAME_FAULT = 0.1
"""An estimate that moves by less than this refines a fault, and keeps its time."""


def clock(t: float) -> str:
    """Seconds as 02:14, or 1:02:14."""
    minutes, seconds = divmod(max(0, int(t)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes:02}:{seconds:02}"


class Health(NamedTuple):
    """One thruster at the end of a run."""

    thruster: int
    grade: Grade
    w: float | None
    confidence: float
    since: float | None = None
    """When its fault was found, or when it recovered."""

    @property
    def label(self) -> str:
        if self.w is None:
            return "cannot tell"
        if self.grade == "healthy":
            return "healthy"
        if self.w > 0:
            return f"{self.w:.0%}"
        return "reversed" if self.w < 0 else "not responding"

    @property
    def sentence(self) -> str:
        return self.describe(HEAVY)

    def describe(self, frame: Frame) -> str:
        state = f"at {self.label}" if self.label.endswith("%") else self.label
        since = "" if self.since is None else f" since {clock(self.since)}"
        again = " again" if since and self.grade == "healthy" else ""
        place = frame.places[self.thruster - 1]
        return f"Thruster {self.thruster}, {place}, {state}{again}{since}"


class Verdict:
    """Everything that the page, the picture and `replay` tell of a run."""

    def __init__(self, run: Run, progress: Callable[[float], None] | None = None) -> None:
        self.frame = run.frame
        self.journal = Journal(run.events(), run.frame)
        self.series = Series(run, self.journal.changes, progress)
        self.thrusters = [self._health(i + 1) for i in range(len(run.frame))]
        self.notes = [*self.journal.notes, *run.warnings]
        # The first release recorded neither its release nor that it was stopped while engaged.
        if (since := self.journal.unended_since) is not None and "release" in run.header:
            self.notes.append(
                f"The engagement that began at {clock(since)} has no recorded end, and the record "
                f"stops at {clock(max(since, self.series.end_s))}: rov-ftc was killed, lost power "
                "or could no longer record, unless it is still running"
            )

    def __str__(self) -> str:
        """For a terminal, which a log's text must not be able to command."""
        lines = [*self.headlines, *self.details, *(f"Note: {note}" for note in self.notes)]
        return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)

    @property
    def faults(self) -> list[Health]:
        return [health for health in self.thrusters if health.grade in ("weak", "failed")]

    @property
    def grade(self) -> Grade:
        grades = {health.grade for health in self.thrusters}
        worst_first: tuple[Grade, ...] = ("failed", "weak", "unknown", "healthy")
        return next(grade for grade in worst_first if grade in grades)

    @property
    def headlines(self) -> list[str]:
        if self.faults:
            return [health.describe(self.frame) for health in self.faults]
        if self.grade == "healthy":
            which = "four horizontal" if self.frame == HORIZONTAL else len(self.frame)
            return [f"All {which} thrusters are healthy"]
        if all(health.grade == "unknown" for health in self.thrusters):
            return ["Cannot tell how healthy the thrusters are"]
        return ["No fault found in the thrusters that could be judged"]

    @property
    def details(self) -> list[str]:
        recovered = [h for h in self.thrusters if h.grade == "healthy" and h.since]
        lines = [health.describe(self.frame) + "." for health in recovered]
        unknown = [str(health.thruster) for health in self.thrusters if health.grade == "unknown"]
        if len(unknown) == len(self.thrusters):
            lines.append(f"No fault was found, but {self.reason}.")
        elif unknown:
            plural = "s" if len(unknown) > 1 else ""
            lines.append(f"Cannot tell for thruster{plural} {', '.join(unknown)}: {self.reason}.")
        if self.series.last_step:
            series = self.series
            lines.append(
                f"In control for {clock(series.engaged_s)}. By the vehicle's own estimate, the "
                f"error was {100 * series.rms_error_m:.1f} cm RMS, and at most "
                f"{series.peak_error_m:.2f} m and {series.peak_error_deg:.1f}°."
            )
        return lines

    @property
    def reason(self) -> str:
        """Why some thruster could not be judged; empty if all were."""
        words = [self._last_word(h.thruster) for h in self.thrusters if h.grade == "unknown"]
        if not words:
            return ""
        if reasons := [x.reason for x in words if isinstance(x, Assessment) and x.reason]:
            return reasons[0]
        if self.series.last_step:
            return "the diagnosis was not sure by the end of the run"
        return "the controller never engaged, so no thruster was tested"

    def _last_word(self, number: int) -> Step | Assessment | None:
        """The later of the last control step and the last `health` event, if it has a say."""
        step, said = self.series.last_step, self.journal.assessment
        latest_first = (said, step) if said and said.t > self.series.last_step_s else (step, said)
        return next((x for x in latest_first if x and number <= len(x.w_hat)), None)

    def _health(self, number: int) -> Health:
        last = self._last_word(number)
        confidence = last.confidence[number - 1] if last else 0.0
        fault = since = None
        for change in self.journal.changes:
            if change.thruster != number:
                continue
            if not (fault and change.faulty and abs(change.w - fault.w) < SAME_FAULT):
                since = change.t
            fault = change if change.faulty else None
        if fault:
            grade: Grade = "weak" if fault.w >= FAILED_BELOW else "failed"
            return Health(number, grade, fault.w, confidence, since)
        if last is None or not confidence >= SURE:
            return Health(number, "unknown", None, confidence)
        w = last.w_hat[number - 1]
        if w < 1 - SAME_FAULT and isinstance(last, Step) and since is None:
            # The controller allocated for a fault whose event was not recorded.
            return Health(number, "weak" if w >= FAILED_BELOW else "failed", w, confidence)
        return Health(number, "healthy", w, confidence, since)
