"""Run one piloted dive, with the gate's probes and remix, and score what the pilot was told."""

import time
from typing import NamedTuple

from ftc.settings import Settings
from ftc.signals import Finding, PerThruster, Vec3
from sitl.bench.cases import Case
from sitl.bench.dives import make_dive
from sitl.bench.trial import Outcome, Score
from sitl.piloted import PilotedSim


class _Said(NamedTuple):
    w_hat: PerThruster
    probe: PerThruster
    findings: tuple[Finding, ...]
    error: Vec3 = (0.0, 0.0, 0.0)


def run_dive(row: str, seed: int, settings: Settings, gate: str) -> Outcome:
    """`gate` is the script's source."""
    scenario = make_dive(row, seed)
    sim = PilotedSim(scenario, settings, gate)
    world, health = sim.world, sim.health
    assert health is not None
    score = Score(Case(row, scenario, 0.0, scenario.pilot[-1].at_s))
    began = time.thread_time()
    while not score.decided:
        sim.tick()
        truth = world.all_true_w if scenario.fault else ()
        score.add(world.t, _Said(health.w_hat, sim.remix.probe, sim.findings), truth)
    score.outcome.cpu_s = time.thread_time() - began
    return score.outcome
