"""Score the passive diagnosis on the benchmark's random cases, flown by stock POSHOLD.

    python -m tests.hil.runs.replay.campaign DIR [--ardusub PATH] [--seeds N] [--first-seed N]

The logs stay in DIR, and are flown again only if they are missing.
"""

import argparse
import contextlib
import io
import json
import statistics
import tempfile
from collections import Counter, defaultdict
from dataclasses import replace
from pathlib import Path

from hil.cli.main import main as rov_ftc
from sitl.ardusub import ArduSubVehicle
from sitl.bench.cases import SOAK, make_case
from sitl.builtin import BuiltinVehicle
from tests.hil.runs.replay.dives import fly

ROWS = ("under load", "dead under load", "while moving", "steady sea", SOAK)
SECONDS = 150
OUTCOMES = ("named", "wrong", "called healthy", "cannot tell")


def case_of(row, seed):
    if row != "steady sea":
        return make_case(row, seed)
    case = make_case("under load", seed)
    return replace(case, scenario=replace(case.scenario, fault=()))


def record(case, stem, ardusub):
    """The vehicle time at which the scenario began."""

    def pilot(station, second):
        station.sticks(*next((held for t, held in reversed(case.sticks) if t <= second), ()))

    if not (note := stem.with_suffix(".start")).exists():
        with (
            ArduSubVehicle(ardusub, case.scenario, None, log=stem.with_suffix(".BIN"))
            if ardusub
            else BuiltinVehicle(case.scenario, None)
        ) as vehicle:
            fly(vehicle, stem.with_suffix(".tlog"), SECONDS, pilot=pilot)
            note.write_text(str(vehicle.t - vehicle.world.t))
    return float(note.read_text())


def replay(log):
    with (
        tempfile.TemporaryDirectory() as out,
        contextlib.redirect_stdout(io.StringIO()) as said,
        contextlib.redirect_stderr(io.StringIO()),
    ):
        rov_ftc(["replay", str(log), "--json", "--out", out])
    return json.loads(said.getvalue())


def outcome(result, faults, start):
    """Any alarm on a thruster that was healthy at the time makes the whole dive wrong."""
    began = {fault.thruster: start + fault.at_s for fault in faults}
    if any(alarm["t"] < began.get(alarm["thruster"], 1e9) for alarm in result["faults"]):
        return "wrong"
    if result["faults"]:
        return "named"
    grades = {result["thrusters"][number - 1]["grade"] for number in began or range(1, 5)}
    return "called healthy" if grades == {"healthy"} else "cannot tell"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--ardusub", type=Path)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--first-seed", type=int, default=10_000)
    args = parser.parse_args()
    args.folder.mkdir(parents=True, exist_ok=True)
    print(f"| case | log | {' | '.join(OUTCOMES)} | median delay | median error of w |")
    print("|---" * (4 + len(OUTCOMES)) + "|")
    for row in ROWS:
        counts, delays, errors = defaultdict(Counter), defaultdict(list), defaultdict(list)
        for seed in range(args.first_seed, args.first_seed + args.seeds):
            case, stem = case_of(row, seed), args.folder / f"{row.replace(' ', '_')}-{seed}"
            start, faults = record(case, stem, args.ardusub), case.scenario.fault
            for kind in (".tlog", ".BIN") if args.ardusub else (".tlog",):
                result = replay(stem.with_suffix(kind))
                counts[kind][found := outcome(result, faults, start)] += 1
                if found == "named":
                    delays[kind].append(result["faults"][0]["t"] - start - faults[0].at_s)
                    errors[kind].append(abs(result["faults"][-1]["w"] - faults[0].w))
        for kind, count in counts.items():
            cells = [row, kind, *(str(count[name]) for name in OUTCOMES), "", ""]
            if delays[kind]:
                delay, error = statistics.median(delays[kind]), statistics.median(errors[kind])
                cells[-2:] = f"{delay:.0f} s", f"{error:.2f}"
            print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
