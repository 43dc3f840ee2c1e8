"""`rov-ftc demo`: go to a station in a current, lose a thruster, name it, and keep holding."""

import argparse
import contextlib
import math
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from ftc.signals import Vec3, wrap
from hil.cli.piloted_demo import PilotedDemo, say
from hil.config import Config, dumps
from hil.config.schema import load
from hil.errors import InputError, RunError
from hil.flight.companion import Companion
from hil.flight.mission import Mission
from hil.flight.mission.runner import MissionGuidance, Stage
from hil.flight.records import Event, Sink
from hil.outputs import gate
from hil.resources import shipped
from hil.runs.recording import Recorder
from hil.runs.recording.reader import Run
from hil.runs.report import write_report
from hil.runs.report.picture import write_picture
from hil.runs.report.verdict import Verdict
from hil.service.console import EventLog
from hil.service.status import write_status
from hil.service.web.process import Address, address, serving
from sitl.ardusub import find_binary
from sitl.launch import launch
from sitl.router import Router
from sitl.scenario import Scenario
from sitl.vehicle import SimulatorError, Vehicle

_PROGRESS_S = 10.0
_LONGEST_S = 180.0
_STATUS_S = 0.25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--piloted", action="store_true", help="a pilot with no DVL instead, beside stock ArduSub")
    add("--out", type=Path, metavar="DIR", help="this run's folder (default: a new one)")
    add("--ardusub", metavar="PATH", help="fly a real ArduSub SITL binary, not the built-in one")
    add("--http", type=address, metavar="HOST:PORT", help="fly in real time, on the live page")


def run(args: argparse.Namespace) -> int:
    config = Config()
    name = "piloted" if args.piloted else "demo"
    scenario = load(Scenario, shipped("configs") / "scenarios" / f"{name}.toml")
    try:
        binary = find_binary(args.ardusub) if args.ardusub else None
    except SimulatorError as error:
        raise InputError(str(error)) from error
    with _page(args.http) as runtime, Recorder(args.out, dumps(config), config.record) as recorder:
        pilot = "real ArduSub" if binary else "the built-in autopilot"
        current = f"in {scenario.current.speed_m_s:g} m/s of current"
        print(f"A simulated Heavy on {pilot}, {'with no DVL' if args.piloted else current}.")
        try:
            if args.piloted:
                demo = PilotedDemo(scenario, config, recorder)
                demo.fly(binary, _Watched(demo.companion, runtime).router)
                succeeded, picture = demo.succeeded, demo.write_picture
            else:
                succeeded, picture = (
                    _hold(binary, scenario, config, recorder, runtime),
                    write_picture,
                )
        except SimulatorError as error:
            raise RunError(str(error)) from error
    _report(recorder.folder, picture)
    return 0 if succeeded else 1


@contextlib.contextmanager
def _page(where: Address | None) -> Iterator[Path | None]:
    """Yields the folder for the status: its own, so that it cannot pass for a real vehicle's."""
    if where is None:
        yield None
        return
    with (
        tempfile.TemporaryDirectory(prefix="rov-ftc-demo-") as folder,
        serving(where, runtime=Path(folder)) as url,
    ):
        print(f"Watch it at {url}", flush=True)
        yield Path(folder)


class _Watched:
    """The companion as a router's peer. With a `runtime` folder it runs for the live page."""

    def __init__(self, companion: Companion, runtime: Path | None) -> None:
        self._companion, self._runtime, self._status_t = companion, runtime, 0.0

    def router(self, vehicle: Vehicle) -> Router:
        return Router(vehicle, self, speedup=1.0 if self._runtime else None)

    def exchange(self, data: bytes, now: float) -> bytes:
        answer = self._companion.exchange(data, now)
        if self._runtime and now >= self._status_t:
            self._status_t = now + _STATUS_S
            write_status(self._runtime, self._companion.status())
        return answer


def _hold(
    binary: Path | None, scenario: Scenario, config: Config, sink: Sink, runtime: Path | None
) -> bool:
    """Whether the mission was completed."""
    mission = load(Mission, shipped("configs") / "missions" / "demo.toml")
    companion = Companion(config, EventLog(sink, _tell), mission)
    assert companion.mission
    with launch(binary, scenario, gate.script()) as vehicle:
        _fly(_Watched(companion, runtime).router(vehicle), companion, companion.mission)
    return companion.mission.complete


def _fly(router: Router, companion: Companion, mission: MissionGuidance) -> None:
    """Run the mission, and tell beside it what only the simulator knows."""
    vehicle, world = router.vehicle, router.vehicle.world
    fault = world.scenario.fault[0]
    station: Vec3 | None = None
    peak_m = peak_rad = progress_t = 0.0
    while mission.stage is not Stage.OVER and vehicle.t < _LONGEST_S:
        router.step()
        t, pose = companion.telemetry.clock.t, (*world.position[:2], world.attitude[2])
        if station is None and world.t >= fault.at_s:
            station = pose
            say(t, f"[simulator] Thruster {fault.thruster} dies. rov-ftc is not told")
        if station and mission.stage is Stage.FLYING:
            peak_m = max(peak_m, math.dist(pose[:2], station[:2]))
            peak_rad = max(peak_rad, abs(wrap(pose[2] - station[2])))
        if world.t >= progress_t + _PROGRESS_S:
            progress_t = world.t
            health = " ".join(f"{w:.0%}" for w in companion.status().w_hat)
            where = f"north {pose[0]:.2f} m, east {pose[1]:.2f} m, {math.degrees(pose[2]):.1f}°"
            say(t, f"  {where}; thrusters {health}")
    if station:
        peak = f"{peak_m:.2f} m and {math.degrees(peak_rad):.1f}°"
        say(t, f"[simulator] After the fault, it truly strayed by at most {peak}")


def _report(folder: Path, picture: Callable[[Path], Path]) -> None:
    verdict = Verdict(Run(folder))
    print(f"\n{verdict}")
    print(f"Report: {write_report(folder, None, verdict)}")
    try:
        print(f"Picture: {picture(folder)}")
    except RunError as error:
        print(f"No picture: {error}")


def _tell(event: Event) -> None:
    say(event.t, event.text)
