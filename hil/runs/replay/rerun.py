"""Put a run's recorded inputs through the controller again, and compare its decisions."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, get_args, get_type_hints

from ftc.checks import numbers
from ftc.control.controller import Controller
from ftc.health.model import Vehicle
from ftc.health.monitor import HealthMonitor
from ftc.signals import Finding, Step
from hil.config import Config
from hil.flight.records import Event, Severity, finding_event
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.replay.output import Output
from hil.runs.report.journal import Journal
from hil.runs.report.verdict import clock

SAME_TIME_S = 5e-4
SAME_FORCE_N = 1e-3
SAME_HEALTH = 1e-4
"""Another processor may round differently."""

_NOT_COPIED = (
    *get_args(get_type_hints(Finding)["kind"]),
    layout.HEADER_EVENT,
    layout.REPLAY_EVENT,
)


@dataclass
class Comparison:
    steps: int = 0
    different: int = 0
    first_difference: float | None = None
    """Vehicle time, s."""
    older_release: bool = False
    """An older release made the record, so a difference is no failure."""

    def __str__(self) -> str:
        if self.first_difference is None:
            return f"All {self.steps} control steps gave the recorded decisions again"
        return (
            f"{self.different} of {self.steps} control steps differ from the record, "
            f"the first at {clock(self.first_difference)}"
            + (". That is no failure: an older release recorded it" if self.older_release else "")
        )


def has_steps(run: Run) -> bool:
    """The controller ran."""
    return any(tick.step for _, tick in run.ticks())


def note_release(run: Run, output: Output) -> None:
    """Say if an older release recorded the run, and what it found, which this one may not."""
    if run.older_release:
        output.caveat(
            "An older release of rov-ftc recorded this run: this one may decide otherwise"
        )
        for line in Journal(run.events(), run.frame).lines:
            if line.event in ("fault", "recovered"):
                output.caveat(f"That release said at {clock(line.t)}: {line.text}")


def rerun(
    run: Run, config: Config, output: Output, progress: Callable[[float], None]
) -> Comparison:
    """The diagnosis is told the forces that were really sent, since those moved the vehicle."""
    # The first format has no samples, so there the controller makes its own from the states.
    sampled = config.diagnosis.method == "probe" and any(tick.sample for _, tick in run.ticks())
    health = HealthMonitor(config, run.frame) if sampled else None
    controller = Controller(config, health=health)
    comparison = Comparison(older_release=run.older_release)
    models = [event for event in run.events() if event["event"] == layout.MODEL_EVENT]
    suspicions = [event for event in run.events() if event["event"] == layout.SUSPICION_EVENT]
    note_release(run, output)
    for event in run.events():
        if event["event"] not in _NOT_COPIED:
            output.event(_event(event))
    expected = lost = 0
    for sequence, tick in run.ticks(progress):
        lost, expected = lost + max(sequence - expected, 0), sequence + 1
        if health and models and tick.state.t > models[0]["t"] - SAME_TIME_S:
            with suppress(ValueError):
                health.remember(Vehicle.of(models.pop(0), run.frame))
        if health and suspicions and tick.state.t > suspicions[0]["t"] - SAME_TIME_S:
            with suppress(ValueError):
                health.suspect(numbers(suspicions.pop(0).get("w"), len(run.frame), "w"))
        if health and not tick.step:
            for finding in health.take_findings():
                output.event(finding_event(tick.state.t, finding, frame=run.frame))
        if tick.command and tick.step:
            step = controller.step(tick.state, tick.command)
            controller.assume_sent(tick.step.force)
            comparison.steps += 1
            if not _same(step, tick.step):
                comparison.different += 1
                comparison.first_difference = comparison.first_difference or tick.state.t
            for finding in step.findings:
                output.event(finding_event(tick.state.t, finding, True, run.frame))
            tick = tick._replace(step=step)
        if health and tick.sample:
            health.observe(tick.sample)
        output.tick(tick)
    if lost:
        output.caveat(f"{lost} ticks are missing from the record, so later decisions may differ")
    for warning in run.warnings:
        output.caveat(warning)
    return comparison


def _same(step: Step, recorded: Step) -> bool:
    return step == recorded or (
        [finding[:2] for finding in step.findings] == [finding[:2] for finding in recorded.findings]
        and step.authority == recorded.authority
        and math.dist(step.w_hat, recorded.w_hat) < SAME_HEALTH
        and math.dist(step.force, recorded.force) < SAME_FORCE_N
    )


def _event(line: dict[str, Any]) -> Event:
    fields = dict(line)
    t, name, text = fields.pop("t"), fields.pop("event"), fields.pop("text", "")
    severity = Severity.__members__.get(str(fields.pop("severity", "")).upper(), Severity.INFO)
    return Event(t, name, text, severity, fields)
