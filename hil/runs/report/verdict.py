"""What a run says about the thrusters, in plain words."""

from collections.abc import Callable
from typing import NamedTuple

from ftc.frame import HEAVY, HORIZONTAL, Frame
from ftc.signals import Step
from hil.grading.condition import COLOURS as COLOURS
from hil.grading.condition import FAILED_BELOW as FAILED_BELOW
from hil.grading.condition import SURE as SURE
from hil.grading.condition import Condition, Grade, condition, grade, worst_grade
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.report.evidence import SAME_FAULT, Evidence
from hil.runs.report.gaps import Gaps
from hil.runs.report.journal import Assessment, Change, Journal
from hil.runs.report.series import Series

_GAPS_LISTED = 3


def clock(t: float) -> str:
    """Seconds as 02:14, or 1:02:14."""
    minutes, seconds = divmod(max(0, int(t)), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02}:{seconds:02}" if hours else f"{minutes:02}:{seconds:02}"


def cannot_tell(reasons: dict[int, str]) -> list[str]:
    """A line for each reason, from that of each thruster that was not judged."""
    alike: dict[str, list[str]] = {}
    for number, reason in reasons.items():
        alike.setdefault(reason, []).append(str(number))
    return [
        f"Cannot tell for thruster{'s' * (len(numbers) > 1)} {', '.join(numbers)}: {reason}."
        for reason, numbers in alike.items()
    ]


class Health(NamedTuple):
    """One thruster at the end of a run."""

    thruster: int
    grade: Grade
    w: float | None
    confidence: float
    since: float | None = None
    """When its fault was found, or when it recovered."""
    onset: float | None = None
    """When its fault began, if the record shows that."""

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

    def describe(self, frame: Frame, label: str = "") -> str:
        label = label or self.label
        state = f"at {label}" if label.endswith("%") else label
        began = self.since if self.onset is None else self.onset
        since = "" if began is None else f" since {clock(began)}"
        again = " again" if since and self.grade == "healthy" else ""
        place = frame.places[self.thruster - 1]
        return f"Thruster {self.thruster}, {place}, {state}{again}{since}"


class Verdict:
    """Everything that the page, the picture and `replay` tell of a run."""

    def __init__(self, run: Run, progress: Callable[[float], None] | None = None) -> None:
        self.frame, self._version = run.frame, run.version
        self.journal = Journal(run.events(), run.frame)
        evidence = Evidence(run.frame, self.journal.changes)
        self.series = Series(run, self.journal.changes, progress, evidence.collect)
        evidence.explain()
        self.episodes = evidence.episodes
        self._damaged = any(layout.CONTROL in warning for warning in run.warnings)
        self._cut = any("cut short" in warning for warning in run.warnings)
        self.gaps = Gaps(self.journal, self.series, self._damaged)
        self._faults: dict[int, Change] = {}
        self.thrusters = [self._health(i + 1) for i in range(len(run.frame))]
        self.conditions = [self._condition(health) for health in self.thrusters]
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
        return worst_grade(health.grade for health in self.thrusters)

    @property
    def headlines(self) -> list[str]:
        labels = [told.label for told in self.conditions]
        troubles = [x.describe(self.frame, labels[x.thruster - 1]) for x in self.faults]
        troubles += [f"Runaway at {clock(x.t)}: thrusters stopped" for x in self.journal.stops[:1]]
        if troubles:
            return troubles
        if self.grade == "healthy":
            which = "four horizontal" if self.frame == HORIZONTAL else len(self.frame)
            if self._cut:
                end = clock(self.series.end_s)
                return [f"All {which} thrusters were healthy at {end}, where the record stops"]
            return [f"All {which} thrusters are healthy"]
        if all(health.grade == "unknown" for health in self.thrusters):
            return ["Cannot tell how healthy the thrusters are"]
        return ["No fault found in the thrusters that could be judged"]

    @property
    def details(self) -> list[str]:
        return [*self.stops, *self.recoveries, *self._unjudged, *self.control, *self.gap_lines]

    @property
    def stops(self) -> list[str]:
        if not (stops := self.journal.stops):
            return []
        more = f" It stopped them {len(stops)} times in all." if len(stops) > 1 else ""
        return [f'rov-ftc told the pilot at {clock(stops[0].t)}: "{stops[0].text}".{more}']

    @property
    def gap_lines(self) -> list[str]:
        gaps = self.gaps.all
        longest = sorted(sorted(gaps, key=lambda gap: gap.start - gap.end)[:_GAPS_LISTED])
        lines = [
            f"Gap in the record from {clock(gap.start)} to "
            f"{'its end' if gap is self.gaps.final else clock(gap.end)}: {gap.cause.rstrip('.')}."
            for gap in longest
        ]
        more = len(gaps) - len(longest)
        return lines + [f"Shorter gaps: {more}."] * (more > 0)

    @property
    def recoveries(self) -> list[str]:
        recovered = [h for h in self.thrusters if h.grade == "healthy" and h.since]
        return [health.describe(self.frame) + "." for health in recovered]

    @property
    def _unjudged(self) -> list[str]:
        unknown = [health.thruster for health in self.thrusters if health.grade == "unknown"]
        reasons = {number: self.reason_for(number) for number in unknown}
        if len(unknown) < len(self.thrusters) or len(set(reasons.values())) > 1:
            return cannot_tell(reasons)
        if self._overtaken(1):
            return [f"There is no verdict, since {self.reason}."]
        return [f"No fault was found, but {self.reason}."]

    @property
    def control(self) -> list[str]:
        if not (series := self.series).last_step:
            return []
        part = " of what was recorded" if self.journal.losses or self._damaged else ""
        return [
            f"In control for {clock(series.engaged_s)}{part}. By the vehicle's own estimate, the "
            f"error was {100 * series.rms_error_m:.1f} cm RMS, and at most "
            f"{series.peak_error_m:.2f} m and {series.peak_error_deg:.1f}°."
        ]

    @property
    def reason(self) -> str:
        """Why some thruster could not be judged; empty if all were."""
        unknown = [health.thruster for health in self.thrusters if health.grade == "unknown"]
        if not unknown:
            return ""
        return self._overtaken(unknown[0]) or self._shared_reason(unknown)

    def reason_for(self, number: int) -> str:
        """Why this thruster, which was not judged, could not be."""
        said = self.journal.assessment
        own = "".join(said.reasons[number - 1 : number]) if said else ""
        return self._overtaken(number) or own or self._shared_reason([number])

    def _shared_reason(self, numbers: list[int]) -> str:
        said = self.journal.assessment
        # Since format version 3, a `health` event is written whenever its reason changes.
        current = self._version >= 3 or any(self._last_word(n) is said for n in numbers)
        if said and said.reason and current:
            return said.reason
        if self.series.last_step:
            return "the diagnosis was not sure by the end of the run"
        if self.journal.engaged or self._damaged:
            return "the record does not hold what the diagnosis saw"
        return "the controller never engaged, so no thruster was tested"

    def _overtaken(self, number: int) -> str:
        """Why a finding of health no longer stands; empty if it does."""
        if self.gaps.final:
            return "the end of the run was not recorded"
        if self.journal.ended_stopped and number <= len(HORIZONTAL):
            return "the vehicle ran away, which casts doubt on the thrusters that held it"
        return ""

    def _last_word(self, number: int) -> Step | Assessment | None:
        """The later of the last control step and the last `health` event, if it has a say."""
        step, said = self.series.last_step, self.journal.assessment
        latest_first = (said, step) if said and said.t > self.series.last_step_s else (step, said)
        return next((x for x in latest_first if x and number <= len(x.w_hat)), None)

    def _health(self, number: int) -> Health:
        last = self._last_word(number)
        w, confidence = (last.w_hat[number - 1], last.confidence[number - 1]) if last else (1, 0.0)
        fault = since = None
        for change in self.journal.changes:
            if change.thruster != number:
                continue
            if not (fault and change.faulty and abs(change.w - fault.w) < SAME_FAULT):
                since = change.t
            fault = change if change.faulty else None
        said_at = last.t if isinstance(last, Assessment) else self.series.last_step_s
        # With events lost, the last word may be of a fault or a recovery that has none.
        overruled = self.journal.lost_events and confidence >= SURE and said_at > (since or 0)
        if fault and not (overruled and abs(w - fault.w) >= SAME_FAULT):
            self._faults[number] = fault
            episode = self.episodes[number]
            onset = episode.onset.t if episode.onset and episode.changed is None else None
            return Health(number, grade(fault.w, 1.0, True), fault.w, confidence, since, onset)
        graded = grade(w, confidence, None if since is None or overruled else False)
        if graded == "healthy" and self._overtaken(number):
            graded, confidence = "unknown", 0.0
        if graded == "unknown":
            return Health(number, graded, None, confidence)
        return Health(number, graded, w, confidence, None if overruled else since)

    def _condition(self, health: Health) -> Condition:
        number, fault = health.thruster, self._faults.get(health.thruster)
        return condition(
            number,
            self.frame.places[number - 1],
            health.w,
            health.confidence,
            faulty=health.grade in ("weak", "failed"),
            detail=fault.detail if fault else "",
            direction=fault.direction if fault else None,
            reason=self.reason_for(number) if health.grade == "unknown" else "",
        )
