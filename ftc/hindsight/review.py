"""Judge each thruster from a whole record.

The health stage reads it forwards, and so learns the vehicle and finds where something changed.
It then reads each suspect stretch backwards, from the vehicle as it was before. That reading meets
the fault fully grown and owes nothing to a first guess, so a fault is named if the two agree.
"""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ftc.frame import Frame
from ftc.health.belief import DISABLED, NAME
from ftc.health.monitor import JUDGED
from ftc.hindsight.reading import Onset, Reading, Suspicion
from ftc.sample import Sample
from ftc.settings import Settings
from ftc.signals import Finding

Record = Callable[[float, float], Iterable[Sample]]
"""The samples from one time up to another, in order. It is asked more than once."""

STRETCH_S = 10.0
"""A rotor's past decides its thrust, so going backwards, each stretch is still read forwards."""
SECOND_LOOK_S = 90.0
"""How much is read again after a fault was named."""
LIKELY = 0.9
"""One reading must be sure of a fault, and the other must find it this likely."""
SAME_W = 0.35
ROUGH_SIGMA = 0.15
"""Nothing is allocated by a log's verdict, so the share need be known only this well."""


class Fault(NamedTuple):
    finding: Finding
    onset: Onset
    named_at: float
    """When the record had shown enough."""
    recovered_at: float | None


class Judgement(NamedTuple):
    """One thruster at the end of the record."""

    w: float = 1.0
    """Exactly 1 unless it has a fault."""
    confidence: float = 0.0
    """0 if it was not judged."""
    share: float | None = None
    sigma: float | None = None
    """Its thrust against the others', as measured, and how well."""
    tested_until: float | None = None
    doubt: str = ""
    """Why it was not judged, unless that is only for want of varying thrust."""


class Review(NamedTuple):
    thrusters: list[Judgement]
    faults: list[Fault]
    remarks: list[tuple[float, Finding]]
    used_s: float


def review(
    settings: Settings,
    frame: Frame,
    record: Record,
    span: tuple[float, float],
    progress: Callable[[float], None] = lambda _: None,
) -> Review:
    """`span` is the record's first time and its last."""
    forward = Reading(settings, frame)
    for count, sample in enumerate(record(-math.inf, math.inf)):
        forward.take((sample,))
        if count % 64 == 0:
            progress(0.9 * (sample.t - span[0]) / max(span[1] - span[0], 1.0))
    faults = []
    for start, end, suspicions in _stretches(forward.suspicions):
        backward = Reading(settings, frame, suspicions[0].vehicle)
        for stop in np.arange(end, start, -STRETCH_S).tolist():
            backward.take(record(max(stop - STRETCH_S, start), stop))
        for suspicion in suspicions:
            if fault := _agreed(suspicion, backward, settings.thrusters.dead_below):
                faults.append(fault)
    faults += [_told(s, s.finding) for s in forward.suspicions if s.finding and _is_disabled(s)]
    faults.sort(key=lambda fault: fault.named_at)
    thrusters = [_judge(i, forward, faults) for i in range(len(frame))]
    return Review(thrusters, faults, forward.remarks, forward.monitor.estimator.t)


def _is_disabled(suspicion: Suspicion) -> bool:
    """The parameters say so, and the motion need not."""
    return suspicion.finding is not None and suspicion.finding.detail == DISABLED


def _stretches(suspicions: list[Suspicion]) -> list[tuple[float, float, list[Suspicion]]]:
    """The start and the end of each that is worth reading again, and what is suspected in it."""
    worth = [s for s in suspicions if s.finding or (s.faulty > LIKELY and not s.over)]
    stretches: list[tuple[float, float, list[Suspicion]]] = []
    for suspicion in sorted(worth, key=lambda s: s.onset.t):
        if _is_disabled(suspicion):
            continue
        start, end = suspicion.onset.t, min(suspicion.until, suspicion.named_at + SECOND_LOOK_S)
        others: list[Suspicion] = []
        if stretches and start < stretches[-1][1]:
            start, last_end, others = stretches.pop()
            end = max(end, last_end)
        stretches.append((start, end, [*others, suspicion]))
    return stretches


def _agreed(first: Suspicion, backward: Reading, dead_below: float) -> Fault | None:
    seconds = [s for s in backward.suspicions if s.index == first.index]
    if not seconds:
        return None
    second = max(seconds, key=lambda s: (s.finding is not None, s.faulty))
    if first.finding and second.finding and first.finding.detail == second.finding.detail != "":
        return _told(first, first.finding)
    least, most = sorted((first.faulty, second.faulty))
    # One that has passed may have been a mistake that was withdrawn.
    if least < (NAME if first.over else LIKELY) or most < NAME or abs(first.w - second.w) > SAME_W:
        return None
    w, sigma = min((first.w, first.sigma), (second.w, second.sigma), key=lambda pair: pair[1])
    backwards = w < -0.5
    if sigma > ROUGH_SIGMA * (1 + backwards) or abs(w + 0.5) < 2 * sigma:
        return None
    w = -1.0 if backwards else 0.0 if w < dead_below + sigma else round(w, 2)
    return _told(first, Finding("fault", first.index + 1, w, most, "reversed" * backwards))


def _told(suspicion: Suspicion, finding: Finding) -> Fault:
    named_at = min(suspicion.named_at, suspicion.until)
    return Fault(finding, suspicion.onset, named_at, suspicion.until if suspicion.over else None)


def _judge(index: int, forward: Reading, faults: list[Fault]) -> Judgement:
    monitor, estimator = forward.monitor, forward.monitor.estimator
    gain = sum(side[index] for side in monitor.gains) / 2
    sigma = math.sqrt(estimator.covariance.diagonal()[estimator.model.gain][index])
    lasting = [s for s in forward.suspicions if s.index == index and not s.over]
    until = forward.tested_until(index)
    for finding, _, _, recovered_at in faults:
        if finding.thruster == index + 1 and recovered_at is None:
            w, spread = finding.w or 0.0, min(lasting[0].sigma, 1.0)
            return Judgement(w, finding.confidence or NAME, w * gain, spread, until)
    doubt = monitor.supply_trouble
    if lasting:
        doubt = "it seems weak, and the motion does not show that for sure"
    elif monitor.verdict and monitor.verdict.faulty[index] > 1 - JUDGED:
        doubt = doubt or "a thruster seems weak, and the motion does not show which"
    if monitor.suspects([index]) and not monitor.supply_trouble:
        doubt = f"a jolt looked like a fault in thruster {index + 1}, as a tug could"
    if doubt or not forward.cleared[index]:
        return Judgement(doubt=doubt)
    return Judgement(1.0, float(forward.cleared[index]), gain, sigma, until)
