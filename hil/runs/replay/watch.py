"""Diagnose a log, and write what was found as a run."""

import math
from collections.abc import Iterator

from ftc.hindsight.review import Fault, Judgement
from ftc.signals import Finding, State
from hil.config import Config
from hil.flight.health_feed import health_event
from hil.flight.records import Event, Severity, Tick, finding_event
from hil.runs.replay.diagnosis import Diagnosis, diagnose
from hil.runs.replay.diagnosis import Share as Share
from hil.runs.replay.diagnosis import Stage as Stage
from hil.runs.replay.dive import Block
from hil.runs.replay.log import Log
from hil.runs.replay.output import Output
from hil.runs.replay.survey import Survey

GAP_EVENT, INFERRED_EVENT = "gap", "inferred"


def watch(log: Log, survey: Survey, config: Config, output: Output, stage: Stage) -> Diagnosis:
    """Write the ticks, the findings and the last word on each thruster."""
    found = diagnose(survey, config, log.is_dataflash, stage)
    output.set_frame(found.frame)
    for block in found.dive.blocks() if found.dive else ():
        for tick in _ticks(block):
            output.tick(tick)
    for event in sorted(_events(found), key=lambda event: event.t):
        output.event(event)
    output.event(_assessment(max(survey.attitude.end, 0.0), found.thrusters))
    horizontal, vertical = (_inferred(found, group) for group in found.frame.groups)
    if vertical:
        output.event(Event(0.0, INFERRED_EVENT, vertical))
    for caveat in filter(None, (horizontal, *log.warnings, *found.caveats)):
        output.caveat(caveat)
    return found


def _inferred(found: Diagnosis, group: tuple[int, ...]) -> str:
    names = [f"MOT_{i + 1}_DIRECTION" for i in group if i in found.inferred]
    signs = ", ".join(str(found.inferred[i]) for i in group if i in found.inferred)
    listed = f"{names[0]} to {names[-1]}" if len(names) == 4 else " or ".join(names)
    source = "They were inferred from the outputs and the motion"
    return f"The log has no {listed}. {source}: {signs}" if names else ""


def _ticks(block: Block) -> Iterator[Tick]:
    columns = block.eta, block.nu, block.volts, block.pwm.astype(int), block.depth
    rows = zip(block.samples(), *(column.tolist() for column in columns), strict=True)
    for sample, eta, nu, volts, pwm, depth in rows:
        state = State(sample.t, tuple(eta), tuple(nu))
        yield Tick(state, "passive", _known(volts), tuple(pwm), sample=sample, depth=_known(depth))


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _events(found: Diagnosis) -> Iterator[Event]:
    for t, finding in found.remarks:
        yield finding_event(t, finding, frame=found.frame)
    for fault in found.faults:
        yield _fault_event(found, fault)
        if fault.recovered_at is not None:
            recovery = Finding("recovered", fault.finding.thruster, 1.0)
            yield finding_event(fault.recovered_at, recovery, frame=found.frame)
    for start, end in found.coverage.gaps if found.coverage else ():
        text = f"The record has a gap of {end - start:.0f} s"
        yield Event(start, GAP_EVENT, text, Severity.WARNING, {"end": round(end, 3)})


def _fault_event(found: Diagnosis, fault: Fault) -> Event:
    directions = found.dive.wirings.at(fault.named_at).directions if found.dive else ()
    event = finding_event(fault.named_at, fault.finding, False, found.frame, directions)
    t, earliest, latest, from_start = fault.onset
    times = {"onset": t, "onset_earliest": earliest, "onset_latest": latest}
    event.fields.update({name: round(t, 1) for name, t in times.items()}, from_start=from_start)
    return event


def _assessment(t: float, thrusters: list[Judgement]) -> Event:
    reasons = [judgement.doubt for judgement in thrusters]
    w_hat, confidence = [j.w for j in thrusters], [j.confidence for j in thrusters]
    event = health_event(t, w_hat, confidence, next(filter(None, reasons), ""))
    until = [j.tested_until and round(j.tested_until, 1) for j in thrusters]
    event.fields.update(reasons=reasons, judged_until=until)
    return event
