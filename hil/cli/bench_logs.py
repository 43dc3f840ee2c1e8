"""The parts of `rov-ftc bench` that measure `replay`."""

import argparse
import contextlib
import io
import tempfile
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any

from hil.config import Config, dumps
from hil.errors import InputError
from hil.runs.replay.archive import Source
from hil.runs.replay.collection import gather
from hil.runs.replay.diagnosis import diagnose
from hil.runs.replay.job import replay
from hil.runs.replay.log import Log
from hil.runs.replay.planting import planted
from hil.runs.replay.survey import Survey
from sitl.bench import logs
from sitl.bench.cost.replaying import replay_cost
from sitl.bench.dataflash import write_dive

PARTS = ("logs", "dives", "replay")
LOGS, QUICK_LOGS = 200, 4
SHARES = (0.3, 0.5)
PLANTED_AFTER = 0.15
"""The share of the usable time that stays healthy."""
LEAST_PLANTED_S = 120.0
USUAL_S, LONGER = 200.0, 10

Figures = dict[str, Any]
Progress = Callable[[float], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    text = "for the part dives: a real log with no known fault, or a folder; may be repeated"
    parser.add_argument("--dives", type=Path, action="append", metavar="LOG", help=text)


def measures(args: argparse.Namespace, config: Config) -> dict[str, Callable[[Progress], Any]]:
    if "dives" in (args.part or ()) and not args.dives:
        raise InputError("the part dives needs real logs: pass --dives LOG")
    seeds = range(
        args.first_seed, args.first_seed + (args.seeds or (QUICK_LOGS if args.quick else LOGS))
    )

    def run(jobs: list[tuple[Any, ...]], progress: Progress) -> list[Any]:
        import joblib

        results = []
        calls = (joblib.delayed(function)(*arguments) for function, *arguments in jobs)
        for result in joblib.Parallel(args.jobs, return_as="generator")(calls):
            results.append(result)
            progress(len(results) / len(jobs))
        return results

    def simulated(progress: Progress) -> list[Figures]:
        return logs.summarise(run([(_simulated, seed, config) for seed in seeds], progress), seeds)

    def real(progress: Progress) -> list[Figures]:
        return run([(_real, source, config) for source in _sources(args.dives)], progress)

    return {"logs": simulated, "dives": real, "replay": lambda _: _cost(args.first_seed)}


def _sources(paths: Sequence[Path]) -> Iterable[Source]:
    for entry in gather(paths):
        if not isinstance(entry, Source):
            raise entry[1]
        yield entry


def _simulated(seed: int, config: Config) -> logs.Score:
    scenario = logs.make_case(seed)
    with tempfile.TemporaryDirectory() as name, contextlib.redirect_stderr(io.StringIO()):
        log, settings = Path(name, "dive.BIN"), Path(name, "config.toml")
        write_dive(scenario, (log, 1))
        settings.write_text(dumps(config))
        return logs.score(scenario, replay(Source(log), str(settings), Path(name, "out")).dive)


def _real(source: Source, config: Config) -> Figures:
    log = Log(*source)
    with contextlib.closing(Survey(log, config.link.system, lambda _: None)) as survey:
        found = diagnose(survey, config, log.is_dataflash)
        coverage, trials = found.coverage, []
        if coverage and coverage.used_s > LEAST_PLANTED_S:
            start = coverage.used_from + PLANTED_AFTER * (coverage.used_until - coverage.used_from)
            for w, motor in ((w, motor) for w in SHARES for motor in range(len(found.frame))):
                altered = planted(survey, config, motor, w, start)
                with contextlib.closing(altered.outputs):
                    faults = diagnose(altered, config, log.is_dataflash).faults
                named = {fault.finding.thruster: fault.finding.w for fault in faults}
                rated = named.pop(motor + 1, None)
                trials.append({"thruster": motor + 1, "w": w, "rated": rated, "others": [*named]})
    return {
        "log": source.name,
        "frame": found.frame.name,
        "wet_s": coverage.wet_s if coverage else 0.0,
        "healthy": [i for i, one in enumerate(found.thrusters, 1) if one.confidence and one.w == 1],
        "alarms": [fault.finding.thruster for fault in found.faults],
        "reasons": [one.doubt for one in found.thrusters],
        "planted": trials,
    }


def _cost(seed: int) -> list[Figures]:
    with tempfile.TemporaryDirectory() as name:
        copies = [(Path(name, f"{repeats}.BIN"), repeats) for repeats in (1, LONGER)]
        write_dive(logs.make_case(seed - seed % (logs.MOST_FAULTS + 1), USUAL_S), *copies)
        return [
            {"dive_s": repeats * USUAL_S} | replay_cost(log, log.with_suffix(""))
            for log, repeats in copies
        ]


def table(part: str, rows: list[Figures]) -> str:
    """The result in Markdown."""
    head, cells = _TABLES[part]
    lines = [head, ("---",) * len(head), *map(cells, rows)]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def _logs_row(row: Figures) -> tuple[object, ...]:
    w_error, onset_error = row["median_w_errors"], row["median_onset_errors_s"]
    return (
        *(row["faults_in_log"], row["logs"], row["wrong"], f"{row['named']} of {row['faults']}"),
        *(row["called_healthy"], f"{row['cleared']} of {row['healthy']}"),
        "" if w_error is None else f"{w_error:.2f}",
        "" if onset_error is None else f"{onset_error:.1f} s",
    )


def _dives_row(row: Figures) -> tuple[object, ...]:
    def rated(w: float) -> str:
        return ", ".join(
            ("-" if trial["rated"] is None else f"{trial['rated']:.0%}")
            + "".join(f" and wrongly {other}" for other in trial["others"])
            for trial in row["planted"]
            if trial["w"] == w
        )

    healthy, alarms = (", ".join(map(str, row[key])) or "none" for key in ("healthy", "alarms"))
    return (
        row["log"],
        row["frame"],
        f"{row['wet_s'] / 60:.1f}",
        healthy,
        alarms,
        *map(rated, SHARES),
    )


def _cost_row(row: Figures) -> tuple[object, ...]:
    return f"{row['dive_s']:.0f} s", f"{row['cpu_s']:.1f} s", f"{row['peak_mb']:.0f} MB"


_TABLES: dict[str, tuple[tuple[str, ...], Callable[[Figures], tuple[object, ...]]]] = {
    "logs": (
        (
            *("faults in the log", "logs", "with a wrong name or kind", "faults named"),
            *("faults called healthy", "healthy called so", "median error of w", "of the onset"),
        ),
        _logs_row,
    ),
    "dives": (
        (
            *("log", "frame", "minutes in water", "healthy", "alarms"),
            *(f"each planted at {w:.0%} is rated" for w in SHARES),
        ),
        _dives_row,
    ),
    "replay": (("dive", "CPU", "peak memory"), _cost_row),
}
