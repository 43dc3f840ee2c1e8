"""All that one log says of its thrusters."""

import itertools
import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, nullcontext
from dataclasses import dataclass, field

from ftc.frame import HEAVY, HORIZONTAL, Frame
from ftc.hindsight.review import Fault, Judgement, review
from ftc.sample import Sample
from ftc.signals import Finding
from hil.config import Config
from hil.runs.replay.coverage import Coverage
from hil.runs.replay.directions import Inference, infer_directions
from hil.runs.replay.dive import Dive
from hil.runs.replay.shelf import FileShelf
from hil.runs.replay.survey import Survey
from hil.runs.replay.wirings import Wirings
from hil.runs.report.verdict import clock

UNRECORDED_S = 10.0
"""With more than this missing since a thruster was last tested, it is not called healthy."""
STALE_S = 120.0

Share = Callable[[float], None]
Stage = Callable[[str], AbstractContextManager[Share]]
"""Gives the progress meter for a named pass over the log."""


@dataclass
class Diagnosis:
    frame: Frame
    thrusters: list[Judgement]
    """The `doubt` of each that was not judged says what was missing, and what to do."""
    dive: Dive | None = None
    coverage: Coverage | None = None
    faults: list[Fault] = field(default_factory=list)
    remarks: list[tuple[float, Finding]] = field(default_factory=list)
    inferred: dict[int, int] = field(default_factory=dict)
    """The direction of each motor, counted from 0, that the log lacks and the dive shows."""
    caveats: list[str] = field(default_factory=list)


def _quiet(_: str) -> AbstractContextManager[Share]:
    return nullcontext(lambda _: None)


def diagnose(
    survey: Survey, config: Config, is_dataflash: bool, stage: Stage = _quiet
) -> Diagnosis:
    try:
        wirings = Wirings(survey)
    except ValueError as problem:
        reason = f"the vehicle is not set up as a Heavy or a standard BlueROV2 ({problem})"
        return Diagnosis(HEAVY, [Judgement(doubt=reason)] * len(HEAVY))
    frame, dive = wirings.frame, Dive(survey, wirings, config.thrusters)
    coverage = Coverage(survey, is_dataflash, len(frame))
    for block in dive.blocks():
        coverage.add(block)
    coverage.finish()
    found = Diagnosis(frame, [Judgement()] * len(frame), dive, coverage)
    if survey.missing:
        found.thrusters = [Judgement(doubt=coverage.missing_streams())] * len(frame)
        return found
    inference = Inference([], [], [])
    if coverage.used_s:
        if wirings.unknown:
            inference = infer_directions(dive)
            wirings.assume(inference.directions)
        with stage("Diagnosing") as progress:
            _review(found, dive, config, progress)
        _withhold(found, inference)
        sure = (i for i in wirings.unknown if i not in inference.unsure)
        found.inferred = {i: inference.directions[i] for i in sure}
    found.thrusters = [_explained(found, coverage, i) for i in range(len(frame))]
    found.caveats = list(_caveats(found, dive, inference, is_dataflash))
    return found


def _review(found: Diagnosis, dive: Dive, config: Config, progress: Share) -> None:
    def record() -> Iterator[Sample]:
        return itertools.chain.from_iterable(block.samples() for block in dive.blocks())

    with closing(FileShelf()) as shelf:
        reviewed = review(config, dive.frame, record, (dive.start, dive.end), shelf, progress)
    found.thrusters, found.faults, found.remarks = reviewed


def _withhold(found: Diagnosis, inference: Inference) -> None:
    """A wrong guess of a direction would look like a fault, in that thruster or one beside it."""
    motors = {
        i for group in found.frame.groups if set(group) & set(inference.unsure) for i in group
    }
    for fault in found.faults:
        index, w = (fault.finding.thruster or 0) - 1, fault.finding.w or 0.0
        if index in inference.by_motion and w < 0:
            motors.add(index)
    found.faults = [f for f in found.faults if (f.finding.thruster or 0) - 1 not in motors]
    for i in motors:
        group = next(group for group in found.frame.groups if i in group)
        culprit = next((k for k in (i, *group) if k in inference.unsure), i)
        name = f"MOT_{culprit + 1}_DIRECTION"
        found.thrusters[i] = Judgement(
            doubt=f"the log has no {name}, and too little manoeuvring to infer it: replay the "
            "whole .BIN, which begins with the parameters"
        )


def _explained(found: Diagnosis, coverage: Coverage, index: int) -> Judgement:
    judgement = found.thrusters[index]
    if judgement.w == 1 and judgement.confidence:
        lost = coverage.unrecorded_after(judgement.tested_until or -math.inf)
        if lost <= UNRECORDED_S:
            return judgement
        return Judgement(
            doubt=f"it was healthy when last worked, and {lost:.0f} s of the record are missing "
            "since: replay the autopilot's .BIN, and see that its disk has room"
        )
    if judgement.confidence:
        return judgement
    signalled = coverage.signalled[index] or not coverage.used_s
    doubt = judgement.doubt if coverage.signalled[index] else ""
    if doubt and ":" not in doubt:
        doubt += ": work the sticks to test it"
    doubt = doubt or (coverage.shortfall() if signalled else "")
    return Judgement(doubt=doubt or coverage.want(index, index >= len(HORIZONTAL)))


def _caveats(
    found: Diagnosis, dive: Dive, inference: Inference, is_dataflash: bool
) -> Iterator[str]:
    survey, wirings, coverage = dive.survey, dive.wirings, found.coverage
    judged = (i for i in inference.by_motion if found.thrusters[i].confidence)
    if blind := " or ".join(str(i + 1) for i in judged):
        yield f"With its direction inferred, thruster {blind} could be reversed and look healthy"
    if not survey.has_heartbeat and not is_dataflash:
        yield "The log has no heartbeat: the vehicle is assumed to be an ArduSub, and armed"
    if wirings.frame_assumed:
        yield f"The log has no FRAME_CONFIG: by its outputs, the {dive.frame.name} frame is assumed"
    if not survey.depth.rows:
        yield "The log has no depth: the vehicle is assumed to be under water while armed"
    if coverage and (lost := coverage.unrecorded_after(-math.inf)):
        count = "1 gap" if len(coverage.gaps) == 1 else f"{len(coverage.gaps)} gaps"
        yield f"The record has {count}, {lost:.0f} s in all. No verdict rests on that time"
    for i, (w, confidence, _, _, until, _) in enumerate(found.thrusters):
        if w == 1 and confidence and until and coverage and coverage.used_until - until > STALE_S:
            yield f"Thruster {i + 1} was hardly worked after {clock(until)}: its grade is of then"
