"""`rov-ftc paper`: the paper's numerical studies, as figures and JSON."""

import argparse
import json
import os
import sys
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from hil.atomic import write_atomically
from hil.errors import InputError
from hil.runs.replay.progress import Progress
from sitl.paper import measures
from sitl.paper.flight import Flight, fly
from sitl.paper.plans import CHECKS, STUDIES

VERSION = 1
RESULTS = "results.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="the folder for figures and numbers"
    )
    parser.add_argument("--seed", type=int, default=0, help="seeds the paper's noise (default: 0)")


def run(args: argparse.Namespace) -> int:
    _prepare(args.out)
    flights = _fly_all(args.seed)
    results = {
        "version": VERSION,
        "seed": args.seed,
        "studies": {name: measures.study(flights[name]) for name in STUDIES},
        "checks": {name: measures.steady(flights[name]) for name in CHECKS},
    }
    write_atomically(args.out / RESULTS, json.dumps(results, indent=1) + "\n")
    print(_summary(results))
    print(f"Numbers: {args.out / RESULTS}")
    if find_spec("matplotlib") is None:
        print("The figures need matplotlib: pip install '.[report]'", file=sys.stderr)
        return 0
    from sitl.paper.figures import draw

    print("Drawing", file=sys.stderr)
    first, *_, last = draw(flights, args.out)
    print(f"Figures: {first} to {last.name}")
    return 0


def _prepare(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"--out {folder}: cannot make that folder: {error.strerror}") from error
    if not os.access(folder, os.W_OK):
        raise InputError(f"--out {folder}: cannot write there")


def _fly_all(seed: int) -> dict[str, Flight]:
    plans = STUDIES | CHECKS
    total = round(sum(plan.duration_s for plan in plans.values()))
    seconds = iter(range(total))
    with Progress("Simulating") as progress:
        return {
            name: fly(plan, seed, lambda: progress(next(seconds) / total))
            for name, plan in plans.items()
        }


def _summary(results: dict[str, Any]) -> str:
    lines = [f"{'study':20} {'at, s':>5}  {'faulty':7} {'detected':9} {'named':7} error in Ŵ"]
    for name, study in results["studies"].items():
        for fault in study["faults"]:
            faulty, named = (", ".join(map(str, fault[key])) for key in ("thrusters", "named"))
            detected = "no" if fault["detected_after_s"] is None else "yes"
            error = "not updated" if name == "no_update" else f"{fault['w_error']:.3f}"
            lines.append(
                f"{name:20} {fault['at_s']:5.0f}  {faulty:7} {detected:9} {named or '-':7} {error}"
            )
    lines += ["", f"{'healthy run':24} {'residual':>9} {'τc surge σ, N':>14}"]
    for name, check in results["checks"].items():
        lines.append(f"{name:24} {check['residual']:9.3f} {check['tau_c_deviation'][0]:14.1f}")
    return "\n".join(lines)
