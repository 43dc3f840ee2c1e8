"""`rov-ftc replay`: diagnose a recorded run, a `.tlog` or a `.BIN`, and end in a report."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from hil.config import Config, load_config
from hil.errors import InputError
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.replay.log import Log
from hil.runs.replay.output import Output
from hil.runs.replay.progress import Progress
from hil.runs.replay.rerun import Comparison, has_steps, note_release, rerun
from hil.runs.replay.survey import Survey
from hil.runs.replay.watch import watch
from hil.runs.report import write_report
from hil.runs.report.verdict import Verdict

JSON_VERSION = 1


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="a .tlog, a .BIN or the folder of a run")
    add("--config", metavar="FILE", help="use this config (default: the run's own, or stock)")
    add("--out", type=Path, metavar="DIR", help="the folder for the results (default: a new one)")
    add("--json", action="store_true", help="print one JSON object instead of the verdict")


def run(args: argparse.Namespace) -> int:
    """1 if a fault was found, or if this release's run did not give its own decisions again."""
    source = args.log
    if source.name in (layout.EVENTS, layout.CONTROL) and source.is_file():
        source = source.parent
    recorded = Run(source) if source.is_dir() else None
    config = _config(args.config, recorded)
    comparison = None
    if recorded and has_steps(recorded):
        output = Output(args.out, config, source, recorded.frame)
        with output, Progress("Replaying") as progress:
            comparison = rerun(recorded, config, output, progress)
    else:
        log = Log(_telemetry(recorded) if recorded else source)
        with Progress("Reading") as progress:
            survey = Survey(log, config.link.system, progress)
        with Output(args.out, config, source) as output:
            if recorded:
                note_release(recorded, output)
            watch(log, survey, config, output, Progress)
    with Progress("Reporting") as progress:
        verdict = Verdict(Run(output.folder), progress)
    page = write_report(output.folder, None, verdict)
    if args.json:
        print(json.dumps(_as_json(output, verdict, comparison, page), indent=2))
    else:
        print(*filter(None, (verdict, comparison, f"Report: {page}")), sep="\n")
    unrepeated = (
        comparison and comparison.different and not (args.config or comparison.older_release)
    )
    return 1 if output.faults or verdict.faults or unrepeated else 0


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


def _as_json(
    output: Output, verdict: Verdict, comparison: Comparison | None, page: Path
) -> dict[str, Any]:
    return {
        "version": JSON_VERSION,
        "verdict": verdict.headlines,
        "faults": output.faults,
        "thrusters": [health._asdict() for health in verdict.thrusters],
        "reason": verdict.reason,
        "warnings": verdict.notes,
        "comparison": comparison and asdict(comparison),
        "report": str(page),
    }
