"""Run folders to report on."""

import math

import numpy as np

from ftc.frame import HORIZONTAL
from ftc.sample import Sample
from ftc.signals import Finding, State
from hil.flight.records import Tick, finding_event
from hil.runs.recording.settings import RecordSettings
from hil.runs.recording.writer import RunWriter

ROOMY = RecordSettings(keep_free_mb=0)


def write_run(folder, ticks=(), events=(), config="", frame=HORIZONTAL):
    writer = RunWriter(folder, config, ROOMY, frame)
    numbered = list(enumerate(ticks))
    for start in range(0, len(numbered), 50):
        writer.write_ticks(numbered[start : start + 50])
    for event in events:
        writer.write_event(event)
    writer.close()
    return folder


def named(t, thruster, w, detail="", **fields):
    event = finding_event(t, Finding("recovered" if w == 1 else "fault", thruster, w, 0.9, detail))
    event.fields.update(fields)
    return event


def flown(frame, faults, ramp_s=1e-6, accelerometer=True, seconds=60):
    """A linear hull with no position, worked at random from 100 s. `faults` are {n: (t, w)}."""
    rng, t = np.random.default_rng(0), 100 + np.arange(25 * seconds) / 25
    hz, phase = rng.uniform(0.3, 1.5, (2, 4, len(frame), 1))
    force = 4 * np.sin(math.tau * (hz * t + phase)).sum(0).T
    share = np.ones_like(force)
    for number, (start, w) in faults.items():
        share[:, number - 1] += (w - 1) * np.clip((t - start) / ramp_s, 0, 1)
    acceleration = (force * share) @ frame.matrix.T / [30, 35, 40, 0.6, 0.7, 0.9]
    linear = acceleration[:, :3] + rng.normal(0, 0.05, (len(t), 3))
    gyro = np.cumsum(acceleration[:, 3:], 0) / 25 + rng.normal(0, 0.01, (len(t), 3))
    ticks = []
    for now, f, a, g in zip(*(x.tolist() for x in (t, force, linear, gyro)), strict=True):
        state = State(now, (math.nan, math.nan, 0.5), (math.nan, math.nan, g[2]))
        sample = Sample(now, tuple(f), tuple(a) if accelerometer else None, tuple(g), None)
        ticks.append(Tick(state, "standby", 15.0, (1550,) * len(frame), sample=sample, depth=4.0))
    return ticks
