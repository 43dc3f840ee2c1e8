"""The stretches of a run that its record does not hold."""

from typing import NamedTuple

from hil.runs.report.journal import Journal
from hil.runs.report.series import MAX_TICK_GAP_S, Series

LATER_S = 5.0
"""Events that go on for this long after the last tick show that ticks are missing."""
_ROUNDING_S = 0.005


class Gap(NamedTuple):
    start: float
    end: float
    cause: str


class Gaps:
    def __init__(self, journal: Journal, series: Series, damaged: bool) -> None:
        """`damaged` says that the file of ticks was not whole."""
        lost = journal.loss_cause or "that part of the record is damaged"
        losses = [line.t for line in journal.losses]

        def cause(start: float, end: float, dropped: bool) -> str:
            told = any(start - _ROUNDING_S <= t <= end + _ROUNDING_S for t in losses)
            return lost if dropped or told else "nothing came from the vehicle"

        self.all = [Gap(start, end, cause(start, end, x)) for start, end, x in series.holes]
        self.all += [
            Gap(start, end, "the log has a hole")
            for start, end in journal.holes
            if not any(gap.start < end and start < gap.end for gap in self.all)
        ]
        end_s, last_t = series.end_s, max(journal.last_t, series.end_s)
        self.final: Gap | None = None
        """The run went on after the last tick that was kept."""
        # A replay numbers its ticks afresh, so its count of lost ones proves nothing.
        uncounted = journal.lost_ticks > series.lost_ticks and not journal.source
        stopped = damaged and last_t > end_s + LATER_S
        if uncounted or stopped or any(t > end_s + _ROUNDING_S for t in losses):
            start = end_s if len(series.envelope.t) else min(journal.first_t, last_t)
            self.final = Gap(start, last_t, lost)
            self.all.append(self.final)
        self.all.sort()

    def at(self, t: float) -> Gap | None:
        """The gap that `t` lies in, if any."""
        if self.final and t > self.final.start:
            return self.final
        long = (gap for gap in self.all if gap.end - gap.start > MAX_TICK_GAP_S)
        return next((gap for gap in long if gap.start < t < gap.end), None)
