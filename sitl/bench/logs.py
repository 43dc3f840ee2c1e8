"""Piloted dives with up to three faults, and how to score a verdict on their logs."""

import statistics
from collections.abc import Sequence
from dataclasses import replace
from random import Random
from typing import Any, NamedTuple

from sitl.bench.cases import LEAST_LEFT, MOST_LEFT
from sitl.bench.dataflash import BOOT_S
from sitl.bench.dives import make_dive, wandering
from sitl.hulls import LAYOUTS
from sitl.scenario import Fault, Scenario

DIVE_S = 100.0
MOST_FAULTS = 3
FROM_START, TOGETHER = 0.15, 0.3
"""The chances that a fault is there from the start, and that it comes with the one before."""
NEARLY_DEAD = 0.25
"""Below this share, "weak" and "not responding" are one kind of fault."""


class Score(NamedTuple):
    faults: int
    named: int
    wrong: bool
    """A thruster was named that had no fault by then, or a fault was of another kind."""
    called_healthy: int
    """Faulty thrusters that were."""
    healthy: int
    cleared: int
    w_errors: list[float]
    onset_errors_s: list[float]


def make_case(seed: int, seconds: float = DIVE_S) -> Scenario:
    """Its number of faults goes round with the seed."""
    rng, scenario = Random(f"log {seed}"), make_dive("piloted, one dies", seed)
    faults: list[Fault] = []
    motors = range(1, LAYOUTS[scenario.frame].thrusters + 1)
    for thruster in rng.sample(motors, seed % (MOST_FAULTS + 1)):
        at_s = 0.0 if rng.random() < FROM_START else rng.uniform(10.0, 60.0)
        at_s = faults[-1].at_s if faults and rng.random() < TOGETHER else at_s
        weak = Fault(thruster, at_s, w=rng.uniform(LEAST_LEFT, MOST_LEFT))
        fouling = replace(weak, kind="fouling", ramp_s=rng.uniform(5.0, 20.0))
        kinds = weak, fouling, Fault(thruster, at_s), Fault(thruster, at_s, "reversed")
        faults += rng.choices(kinds, (4, 2, 3, 1))
    mode = rng.choice(("ALT_HOLD", "ALT_HOLD", "STABILIZE", "MANUAL"))
    return replace(
        scenario, fault=tuple(faults), pilot=wandering(scenario, rng, 0.0, seconds, mode)
    )


def score(scenario: Scenario, dive: dict[str, Any]) -> Score:
    """`dive` is what `replay --json` gives."""
    truth = {fault.thruster: fault for fault in scenario.fault}
    wrong, w_errors, onset_errors = False, [], []
    for alarm in dive["faults"]:
        fault = truth.get(alarm["thruster"])
        if fault is None or alarm["t"] < BOOT_S + fault.at_s or not _same_kind(fault, alarm):
            wrong = True
        elif fault.kind != "fouling":
            w_errors += [abs(alarm["w"] - fault.w)] * (fault.kind != "reversed")
            onset_errors.append(abs(alarm["onset"] - BOOT_S - fault.at_s))
    grades = {one["thruster"]: one["grade"] for one in dive["thrusters"]}
    faulty = [grades.pop(number) for number in truth]
    named = sum(grade in ("weak", "failed") for grade in faulty)
    cleared = list(grades.values()).count("healthy")
    missed = faulty.count("healthy")
    return Score(len(truth), named, wrong, missed, len(grades), cleared, w_errors, onset_errors)


def _same_kind(fault: Fault, alarm: dict[str, Any]) -> bool:
    if fault.kind == "reversed" or alarm["w"] < 0:
        return fault.kind == "reversed" and alarm.get("detail") == "reversed"
    if alarm.get("detail"):
        return False
    return bool(max(fault.w, alarm["w"]) < NEARLY_DEAD or (fault.w == 0) == (alarm["w"] == 0))


def summarise(scores: Sequence[Score], seeds: Sequence[int]) -> list[dict[str, Any]]:
    """A row for each number of faults."""
    rows = []
    for count in sorted({one.faults for one in scores}):
        group = {seed: s for seed, s in zip(seeds, scores, strict=True) if s.faults == count}
        row: dict[str, Any] = {"faults_in_log": count, "logs": len(group)}
        for name in ("wrong", "faults", "named", "called_healthy", "healthy", "cleared"):
            row[name] = sum(getattr(one, name) for one in group.values())
        for name in ("w_errors", "onset_errors_s"):
            errors = [error for one in group.values() for error in getattr(one, name)]
            row[f"median_{name}"] = statistics.median(errors) if errors else None
        rows.append(row | {"wrong_seeds": [seed for seed, one in group.items() if one.wrong]})
    return rows
