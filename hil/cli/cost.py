"""The cost part of `rov-ftc bench`: the real `run` process beside a bare pymavlink loop."""

import argparse
import contextlib
import shutil
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hil.errors import InputError, RunError
from hil.outputs import gate
from hil.runs.recording.layout import TELEMETRY
from hil.runs.recording.reader import Run
from hil.runs.replay.progress import Progress
from sitl.bench.cost.meter import Meter
from sitl.bench.cost.replaying import replay_cost
from sitl.bench.cost.subject import Subject
from sitl.bench.cost.traffic import Traffic
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.scenario import Current, Fault, Scenario
from sitl.station import Station

SECONDS, QUICK_SECONDS = 60, 15
LONGER = 10
"""Memory is read again after this many times as long."""
ENGAGE_S = 30.0
MOST_OVERTIME_S = 90
"""The measuring goes on for this long if the fault has not been found yet."""
FAULT = Fault(thruster=1, w=0.5)
MOST_CPU_RATIO, MOST_EXTRA_MS, MOST_MB = 2.0, 1.0, 100.0


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--traffic", type=Path, metavar="TLOG", help="also measure the cost with this on the link")
    add(
        "--cost-seconds",
        type=int,
        metavar="N",
        help=f"how long the cost is measured for (default: {SECONDS})",
    )


def measure(args: argparse.Namespace, quick: bool) -> dict[str, Any]:
    """Runs in real time, and wants an idle machine."""
    seconds = args.cost_seconds
    if seconds is None:
        seconds = QUICK_SECONDS if quick else SECONDS
    if not QUICK_SECONDS <= seconds <= 3600:
        raise InputError(f"--cost-seconds {seconds}: give {QUICK_SECONDS} to 3600")
    if not Path("/proc/self/schedstat").exists():
        raise RunError("the cost is read from Linux's /proc/PID/schedstat, which is not here")
    try:
        traffic = args.traffic and Traffic(args.traffic)
    except ValueError as error:
        raise InputError(str(error)) from error
    result: dict[str, Any] = {"seconds": seconds}
    with _flight() as (router, meter, ours, run):
        result["quiet"] = _time(router, meter, run, seconds, None)
        before = ours.memory_mb()
        short = Path(shutil.copy(run / TELEMETRY, run.with_name("short.tlog")))
        router.speedup = None
        _fly(router, (LONGER - 1) * seconds, "Cost, memory")
        result["memory_mb"] = {"before": before, "after": ours.memory_mb()}
        long = Path(shutil.copy(run / TELEMETRY, run.with_name("long.tlog")))
        result["replay"] = [replay_cost(log, log.with_suffix("")) for log in (short, long)]
    if traffic:
        with _flight() as (router, meter, _, run):
            result["traffic"] = _time(router, meter, run, seconds, traffic)
            result["traffic"]["rate_hz"] = traffic.rate_hz
    return result


def table(result: dict[str, Any]) -> str:
    """The result in Markdown."""
    rows = [("cost", "rov-ftc", "bare loop", "compared", "target"), ("---",) * 5]
    for key in filter(result.__contains__, ("quiet", "traffic")):
        part = result[key]
        where = f", {part['rate_hz']:.0f} more messages/s" if key == "traffic" else ""
        ratio, extra, peak = part["cpu_ratio"], part["p99_extra_ms"], part["rov_ftc"]["peak_mb"]
        for title, name, unit, compared, target in (
            ("CPU", "cpu_percent", "%", f"{ratio:.2f} times", _target(ratio, MOST_CPU_RATIO)),
            ("answer, median", "median_ms", " ms", "", ""),
            ("answer, 99%", "p99_ms", " ms", f"{extra:+.2f} ms", _target(extra, MOST_EXTRA_MS)),
            ("answer, slowest", "most_ms", " ms", "", ""),
            ("resident, peak", "peak_mb", " MB", "", _target(peak, MOST_MB)),
        ):
            digits = 0 if name == "peak_mb" else 2
            ours, bare = (f"{part[who][name]:.{digits}f}{unit}" for who in ("rov_ftc", "bare"))
            rows.append((title + where, ours, bare, compared, target))
    seconds, (before, after) = result["seconds"], result["memory_mb"].values()
    title = f"resident after {seconds} s and {LONGER * seconds} s"
    rows.append((title, f"{before:.1f} and {after:.1f} MB", "", f"{after - before:+.1f} MB", ""))
    short, long = result["replay"]
    logs = f"{short['log_mb']:.1f} and {long['log_mb']:.1f} MB"
    for title, name, unit in (("resident, peak", "peak_mb", "MB"), ("CPU", "cpu_s", "s")):
        both, ratio = f"{short[name]:.1f} and {long[name]:.1f} {unit}", long[name] / short[name]
        rows.append((f"replay of {logs}: {title}", both, "", f"{ratio:.2f} times", ""))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _target(value: float, most: float) -> str:
    return f"at most {most:g}: {'met' if value <= most else 'MISSED'}"


@contextlib.contextmanager
def _flight() -> Iterator[tuple[Router, Meter, Subject, Path]]:
    """Both processes on a vehicle in a current, from the moment that rov-ftc engages."""
    with tempfile.TemporaryDirectory(prefix="rov-ftc-cost-") as name:
        folder = Path(name)
        run = folder / "run"
        with (
            Subject(
                "rov-ftc", ["hil", "run", "--out", str(run), "--connect"], folder, True
            ) as ours,
            Subject("the bare loop", ["sitl.bench.cost.bare"], folder) as bare,
            BuiltinVehicle(Scenario(current=Current(speed_m_s=0.7)), gate.script()) as vehicle,
        ):
            ours.connect()
            bare.connect()
            meter = Meter(ours, bare)
            router = Router(vehicle, Station(pilot=True), meter, speedup=1.0)
            if not router.run_until(lambda: ours.answering, ENGAGE_S):
                raise ours.failure("did not engage")
            yield router, meter, ours, run


def _time(
    router: Router, meter: Meter, run: Path, seconds: int, traffic: Traffic | None
) -> dict[str, Any]:
    """A stretch in which a thruster weakens and is identified."""
    label = "Cost, with traffic" if traffic else "Cost"
    meter.start(traffic)
    healthy = 2 * seconds // 3
    _fly(router, healthy, label + ", healthy")
    router.vehicle.world.add_fault(FAULT)
    _fly(router, seconds - healthy, label + ", after a fault")
    for _ in range(MOST_OVERTIME_S):
        if any(event["event"] == "fault" for event in Run(run).events()):
            return meter.read()
        router.run(1.0)
    raise RunError("the cost would leave out identification, since no fault was found")


def _fly(router: Router, seconds: int, label: str) -> None:
    with Progress(label) as progress:
        for second in range(seconds):
            router.run(1.0)
            progress((second + 1) / seconds)
