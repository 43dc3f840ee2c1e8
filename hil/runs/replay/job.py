"""Replay one log or one recorded run, from its file to its report."""

import hashlib
from contextlib import closing, suppress
from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from hil.config import Config, load_config
from hil.errors import InputError
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.replay.archive import Source
from hil.runs.replay.diagnosis import Diagnosis
from hil.runs.replay.log import Log
from hil.runs.replay.output import Output
from hil.runs.replay.progress import Progress
from hil.runs.replay.rerun import Comparison, has_steps, note_release, rerun
from hil.runs.replay.survey import Survey
from hil.runs.replay.watch import watch
from hil.runs.report import write_report
from hil.runs.report.verdict import Verdict


class Replayed(NamedTuple):
    dive: dict[str, Any]
    """As `--json` gives it."""
    text: str
    has_problem: bool
    """A fault was found, or this release's run did not give its own decisions again."""


def replay(source: Source, config_name: str | None, out: Path | None) -> Replayed:
    recorded = Run(source.path) if source.path.is_dir() else None
    config = _config(config_name, recorded)
    comparison = found = None
    if recorded and has_steps(recorded):
        output = Output(out, config, source.path, recorded.frame)
        with output, Progress("Replaying") as progress:
            comparison = rerun(recorded, config, output, progress)
        about = _about_run(recorded)
    else:
        log = Log(_telemetry(recorded)) if recorded else Log(*source)
        with Progress("Reading") as progress:
            survey = Survey(log, config.link.system, progress)
        with closing(survey), Output(out, config, Path(str(source))) as output:
            if recorded:
                note_release(recorded, output)
            found = watch(log, survey, config, output, Progress)
            about = _about_log(log, survey, found)
    with Progress("Reporting") as progress:
        verdict = Verdict(Run(output.folder), progress)
    page = write_report(output.folder, None, verdict)
    dive: dict[str, Any] = {"log": source.name, "path": str(source), "frame": verdict.frame.name}
    dive |= {"duration_s": round(verdict.series.engaged_s, 1)} | about
    dive |= _findings(output, verdict, found, comparison) | {"report": str(page)}
    unrepeated = (
        comparison and comparison.different and not (config_name or comparison.older_release)
    )
    text = "\n".join(map(str, filter(None, (verdict, comparison, f"Report: {page}"))))
    return Replayed(dive, text, bool(output.faults or verdict.faults or unrepeated))


def _config(name: str | None, recorded: Run | None) -> Config:
    if name or not recorded:
        return load_config(name)
    own = recorded.folder / layout.CONFIG
    if not own.is_file():
        raise InputError(f"{recorded.folder} has no {layout.CONFIG}: give one with --config")
    return load_config(own)


def _telemetry(recorded: Run) -> Path:
    """Of a run in which the controller never engaged."""
    if any(event["event"] == layout.REPLAY_EVENT for event in recorded.events()):
        raise InputError(f"{recorded.folder} holds the results of a replay: give the log itself")
    return recorded.folder / layout.TELEMETRY


def _about_run(recorded: Run) -> dict[str, Any]:
    digest, started = hashlib.sha256(), None
    for event in recorded.events():
        digest.update(repr(event).encode())
    with suppress(ValueError, OverflowError):
        started = datetime.fromisoformat(str(recorded.header.get("started"))).timestamp()
    return {
        "id": digest.hexdigest()[:32],
        "vehicle": None,
        "started_unix_s": started,
        "wet_s": None,
    }


def _about_log(log: Log, survey: Survey, found: Diagnosis) -> dict[str, Any]:
    dive, coverage = found.dive, found.coverage
    return {
        "id": log.digest,
        "vehicle": survey.vehicle,
        "started_unix_s": survey.started_unix_s,
        "duration_s": round(max(dive.end - dive.start, 0.0), 1) if dive else 0.0,
        "wet_s": round(coverage.wet_s, 1) if coverage else None,
    }


def _findings(
    output: Output, verdict: Verdict, found: Diagnosis | None, comparison: Comparison | None
) -> dict[str, Any]:
    thrusters = []
    for i, health in enumerate(verdict.thrusters):
        unknown, faulty = health.grade == "unknown", health.grade in ("weak", "failed")
        # A recorded run has no measure of a healthy thruster that could show a trend.
        share, sigma = (health.w if faulty else None), None
        reason = verdict.reason_for(i + 1) if unknown else ""
        if found:
            _, _, share, sigma, _, _ = found.thrusters[i]
        thrusters.append(
            {name: getattr(health, name) for name in _HEALTH_KEYS}
            | {
                "onset": health.onset and round(health.onset, 1),
                "label": verdict.conditions[i].label,
                "advice": verdict.conditions[i].advice,
                "reason": reason,
                "share": share and round(share, 3),
                "sigma": sigma and round(sigma, 3),
                "running_s": round(found.coverage.running_s[i], 1)
                if found and found.coverage
                else 0.0,
            }
        )
    return {
        "verdict": verdict.headlines,
        "faults": output.faults,
        "thrusters": thrusters,
        "reason": verdict.reason,
        "warnings": verdict.notes,
        "comparison": comparison and asdict(comparison),
    }


_HEALTH_KEYS = ("thruster", "grade", "w", "confidence", "since")
