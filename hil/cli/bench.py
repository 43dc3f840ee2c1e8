"""`rov-ftc bench`: measure the published figures."""

import argparse
import json
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

from ftc.signals import Step
from hil.cli import bench_logs, cost, web_cost
from hil.config import Config, load_config
from hil.errors import InputError, RunError
from hil.flight.companion import Companion
from hil.flight.records import Event, Tick
from hil.outputs import gate
from hil.runs.replay.progress import Progress
from sitl.ardusub import find_binary
from sitl.bench import dives, remix, tables
from sitl.bench.cases import FAULT_ROWS
from sitl.bench.firmware import Firmware
from sitl.vehicle import SimulatorError

VERSION = 1
"""Of what `--json` prints."""
FIRST_SEED = 30_000
"""Nothing was tuned on this seed or those after it."""
FAST_PARTS = ("faults", "soak", "probe", "margin", "selftest", "cost")
ASKED_PARTS = ("piloted", "runaway", "remix", "web", *bench_logs.PARTS)
"""These run only when named, for their length."""
RUNAWAY_SEEDS, REMIX_SEEDS = 3, 10
FIRMWARE_PARTS = ("cases", "hold")


class Size(NamedTuple):
    rows: tuple[str, ...]
    seeds: int
    hours: float
    probes: int
    cases: int
    deaths: tuple[int | None, ...]


FULL = Size(FAULT_ROWS, 200, 24.0, 40, 32, (None, 1, 2, 3, 4))
QUICK = Size(FAULT_ROWS[:6], 2, 1 / 6, 2, 2, (None, 1))


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="a small sample of each part, for CI")
    add("--json", action="store_true", help="print one JSON object instead of tables")
    add(
        "--part",
        action="append",
        choices=FAST_PARTS + ASKED_PARTS + FIRMWARE_PARTS,
        help="run only this part; may be repeated (default: cases and hold with --ardusub, "
        "else the rest but piloted, runaway, remix, web, logs, dives and replay)",
    )
    add(
        "--manoeuvre",
        action="append",
        choices=remix.ROWS,
        help="only this one in the part remix; may be repeated. go-to needs --ardusub",
    )
    add(
        "--dive",
        action="append",
        choices=dives.ROWS,
        metavar="DIVE",
        help=f"only this one in the part piloted; may be repeated: {'; '.join(dives.ROWS)}",
    )
    add(
        "--row",
        action="append",
        choices=FAULT_ROWS,
        metavar="ROW",
        help=f"only this kind of case; may be repeated: {', '.join(FAULT_ROWS)}",
    )
    add(
        "--ours-only", action="store_true", help="leave out the paper's method, which takes as long"
    )
    add("--seeds", type=int, metavar="N", help=f"runs in each row (default: {FULL.seeds})")
    add("--first-seed", type=int, default=FIRST_SEED, metavar="N", help="default: %(default)s")
    add("--hours", type=float, help=f"length of the soak (default: {FULL.hours:.0f})")
    add("--cases", type=int, metavar="N", help=f"cases on real ArduSub (default: {FULL.cases})")
    add("--ardusub", metavar="PATH", help="a real ArduSub SITL binary to confirm the figures on")
    add("--config", metavar="FILE", help="measure this config instead of the default one")
    add("--jobs", type=int, default=-1, metavar="N", help="runs at once (default: one a core)")
    add("--backend", default="loky", help="joblib's back end, such as dask (default: %(default)s)")
    cost.add_arguments(parser)
    bench_logs.add_arguments(parser)


def run(args: argparse.Namespace) -> int:
    size, config = _size(args), load_config(args.config)
    parts = args.part or (FIRMWARE_PARTS if args.ardusub else FAST_PARTS)
    figures: dict[str, Any] = {"version": VERSION, "first_seed": args.first_seed}
    measures = _measures(args, size, config, on_firmware=any(p in FIRMWARE_PARTS for p in parts))
    try:
        for part in dict.fromkeys(parts):
            with Progress(f"Measuring {part}") as progress:
                figures[part] = measures[part](progress)
            if not args.json:
                own = {"cost": cost.table, "web": web_cost.table}
                own |= {name: partial(bench_logs.table, name) for name in bench_logs.PARTS}
                table = own.get(part) or getattr(tables, part)
                print(table(figures[part]), end="\n\n", flush=True)
    except SimulatorError as error:
        raise RunError(str(error)) from error
    finally:
        # The parts that were finished may have taken an hour.
        if args.json:
            print(json.dumps(figures, allow_nan=False))
    return 0


def _size(args: argparse.Namespace) -> Size:
    given = {"seeds": args.seeds, "hours": args.hours, "cases": args.cases}
    for name, value in given.items():
        if value is not None and not 0 < value <= 1e6:
            raise InputError(f"--{name} {value}: it must be more than 0, and at most a million")
    if args.jobs == 0:
        raise InputError("--jobs 0: give a number of runs at once, or -1 for one a core")
    given["rows"] = args.row and tuple(dict.fromkeys(args.row))
    return (QUICK if args.quick else FULL)._replace(**{k: v for k, v in given.items() if v})


def _measures(
    args: argparse.Namespace, size: Size, config: Config, on_firmware: bool
) -> dict[str, Callable[[Progress], Any]]:
    if find_spec("joblib") is None:
        raise InputError('bench needs joblib: in the project\'s folder, run pip install ".[bench]"')
    from sitl.bench.campaign import METHODS, Campaign, check_backend

    try:
        check_backend(args.backend)
    except ValueError as error:
        raise InputError(f"--backend {args.backend}: {error}") from error
    methods = ("ours",) if args.ours_only else tuple(METHODS)
    campaign = partial(Campaign, config, args.first_seed, args.jobs, args.backend, methods=methods)
    measures: dict[str, Callable[[Progress], Any]] = {
        "faults": lambda progress: campaign(progress).faults(size.rows, size.seeds),
        "soak": lambda progress: campaign(progress).soak(size.hours),
        "piloted": lambda progress: campaign(progress).piloted(
            gate.script(), tuple(dict.fromkeys(args.dive or dives.ROWS)), size.seeds, size.hours
        ),
        "probe": lambda progress: campaign(progress).probe(size.probes),
        "margin": lambda progress: campaign(progress).margin(size.seeds),
        "runaway": lambda progress: campaign(progress).runaway(args.seeds or RUNAWAY_SEEDS),
        "remix": lambda progress: campaign(progress).remix(
            *_remix(args, config), args.seeds or REMIX_SEEDS
        ),
        "selftest": lambda progress: campaign(progress).selftest(size.seeds),
        "cost": lambda _: cost.measure(args, args.quick),
        "web": lambda progress: web_cost.measure(args.quick, progress),
        **bench_logs.measures(args, config),
    }
    if on_firmware:
        real = _firmware(args.ardusub, config)
        measures["cases"] = lambda progress: campaign(progress).confirm(real, size.rows, size.cases)
        measures["hold"] = lambda progress: campaign(progress).hold(real, size.deaths)
    return measures


def _remix(args: argparse.Namespace, config: Config) -> tuple[remix.Setup, tuple[str, ...]]:
    binary = _binary(args.ardusub) if args.ardusub else None
    possible = [row for row in remix.ROWS if binary or row != remix.GO_TO]
    rows = tuple(dict.fromkeys(args.manoeuvre or possible))
    if not {*rows} <= {*possible}:
        raise InputError(f"--manoeuvre {remix.GO_TO} needs a real ArduSub: pass --ardusub PATH")
    return remix.Setup(binary, gate.script(), partial(_companion, config, _ignore)), rows


def _binary(path: str | None) -> Path | None:
    try:
        return find_binary(path)
    except SimulatorError as error:
        raise InputError(str(error)) from error


def _firmware(path: str | None, config: Config) -> Firmware:
    if (binary := _binary(path)) is None:
        raise InputError("the parts cases and hold need a real ArduSub: pass --ardusub PATH")
    return Firmware(binary, gate.script(), partial(_companion, config))


def _companion(config: Config, on_step: Callable[[Step], None]) -> Companion:
    return Companion(config, _Steps(on_step))


def _ignore(step: Step) -> None:
    pass


class _Steps:
    """A sink that passes on the control steps and nothing else."""

    def __init__(self, on_step: Callable[[Step], None]) -> None:
        self._on_step = on_step

    def frames(self, frames: list[bytes], outbound: bool) -> None:
        pass

    def tick(self, tick: Tick) -> None:
        if tick.step:
            self._on_step(tick.step)

    def event(self, event: Event) -> None:
        pass
