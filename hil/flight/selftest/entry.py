"""A self-test as the history keeps it."""

import uuid

from hil.flight.selftest.outcome import Outcome
from hil.runs.history import Entry, Reading


def history_entry(outcome: Outcome, ended_unix_s: float) -> Entry:
    """One with no verdict still counts for the running hours."""
    assert outcome.frame, "no propeller turns before the frame is known"
    parts = zip(outcome.conditions, outcome.verdict.thrusters, outcome.running_s, strict=True)
    readings = tuple(
        Reading.of(
            told, found.w and round(found.w, 3), found.sigma and round(found.sigma, 3), ran_s
        )
        for told, found, ran_s in parts
    )
    began, name = ended_unix_s - outcome.duration_s, outcome.frame.name
    return Entry(uuid.uuid4().hex, "test", began, round(outcome.duration_s, 1), name, readings)
