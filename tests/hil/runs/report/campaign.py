"""How well the report dates a simulated fault: python -m tests.hil.runs.report.campaign [RUNS]"""

import math
import sys
import tempfile
from pathlib import Path

import numpy as np

from ftc.settings import Settings
from ftc.signals import State
from hil.flight.records import Tick, finding_event
from hil.runs.recording.reader import Run
from hil.runs.report.verdict import Verdict
from sitl.bench.cases import make_case
from sitl.bench.dives import make_dive
from sitl.fast import FastSim
from sitl.piloted import PilotedSim
from tests.hil.runs.report.runs import write_run

AFTER_S = 25.0


def held(row, seed):
    scenario, samples = make_case(row, seed).scenario, []
    sim = FastSim(scenario, Settings())
    observe = sim.health.observe
    sim.health.observe = lambda sample: (samples.append(sample), observe(sample))
    return scenario, sim.health.frame, lambda: (sim.tick().findings, samples[-1])[::-1]


def piloted(row, seed):
    scenario = make_dive(row, seed)
    sim = PilotedSim(scenario, Settings())
    return scenario, sim.frame, lambda: (sim.tick(), sim.findings)


def errors(scenario, frame, tick):
    """For each fault that was named: the alarm, and any onset, less the true onset."""
    began = {fault.thruster: fault.at_s for fault in scenario.fault}
    ticks, events = [], []
    while not ticks or ticks[-1].state.t < max(began.values()) + AFTER_S:
        sample, findings = tick()
        state = State(sample.t, (math.nan,) * 3, (math.nan,) * 3)
        ticks.append(Tick(state, "standby", None, None, sample=sample))
        events += [finding_event(sample.t, finding, frame=frame) for finding in findings]
    with tempfile.TemporaryDirectory() as folder:
        episodes = Verdict(Run(write_run(Path(folder), ticks, events, frame=frame))).episodes
    for number in began.keys() & episodes.keys():
        first, onset = episodes[number].first, episodes[number].onset
        times = (math.nan,) * 3 if onset is None else (onset.t, onset.earliest or 0, onset.latest)
        yield np.array([first.t, *times]) - began[number]


if __name__ == "__main__":
    seeds = range(30_000, 30_000 + int(sys.argv[1] if sys.argv[1:] else 6))
    for fly, rows in (
        (held, ("under load", "two faults")),
        (piloted, ("piloted, one dies", "piloted, two weak")),
    ):
        found = [x for row in rows for seed in seeds for x in errors(*fly(row, seed))]
        alarm, onset, earliest, latest = np.array(found).T
        print(
            f"{fly.__name__}: {len(found)} faults named, typically {np.median(alarm):.1f} s late. "
            f"{np.isfinite(onset).sum()} dated, typically to {np.nanmedian(np.abs(onset)):.1f} s "
            f"and at worst {np.nanmax(np.abs(onset)):.1f} s; "
            f"{((earliest < 1) & (latest > -1)).sum()} within a second of the stated range."
        )
