"""`rov-ftc demo --piloted`: one pilot's sticks, on a healthy vehicle, a stock one, and ours."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib.util import find_spec
from pathlib import Path
from statistics import fmean

from hil.config import Config
from hil.errors import RunError
from hil.flight.companion import Companion
from hil.flight.records import Event, Severity, Sink
from hil.outputs import gate
from hil.runs.report.verdict import clock
from hil.service.console import EventLog
from sitl.launch import launch
from sitl.pilot import Pilot
from sitl.router import Router
from sitl.scenario import Scenario
from sitl.trace import Point, Trace, draw
from sitl.vehicle import Vehicle

PICTURE = "beside_stock.png"
DIVE_S = 60.0
JUDGED_S = 10.0
"""The table is of the dive's last seconds."""
_CONNECT_S = 5.0
_ARMING_S = 20.0


class PilotedDemo:
    def __init__(self, scenario: Scenario, config: Config, sink: Sink) -> None:
        self._scenario = scenario
        self.companion = Companion(config, EventLog(sink, self._tell))
        self._dives: dict[str, list[Point]] = {}
        self._untold = sorted(scenario.fault, key=lambda fault: fault.at_s)
        self._named: dict[int, float] = {}
        self._t = 0.0

    @property
    def succeeded(self) -> bool:
        return set(self._named) == {fault.thruster for fault in self._scenario.fault}

    def fly(self, binary: Path | None, connect: Callable[[Vehicle], Router]) -> None:
        """`connect` puts `companion` on a vehicle's link."""
        with launch(binary, self._scenario, gate.script()) as vehicle:
            ours = _dive(connect(vehicle), self._follow)
        print("Now the same sticks on stock ArduSub, healthy and with the same faults.", flush=True)
        healthy = replace(self._scenario, fault=())
        for name, scenario in (("healthy", healthy), ("stock ArduSub", self._scenario)):
            with launch(binary, scenario, None) as vehicle:
                self._dives[name] = _dive(Router(vehicle), lambda _: None)
        self._dives["with rov-ftc"] = ours
        print(f"\n{self.table()}")

    def table(self) -> str:
        lines = [f"{f'In the last {JUDGED_S:g} s':18}  crab   tilt      speed  from healthy"]
        for name, points in self._dives.items():
            last = [point for point in points if point.t > DIVE_S - JUDGED_S]
            crab = fmean(abs(point.crab_deg) for point in last)
            tilt, speed = fmean(p.tilt_deg for p in last), fmean(p.speed for p in last)
            apart = math.dist(_end(points), _end(self._dives["healthy"]))
            lines.append(f"{name:18}{crab:5.1f}° {tilt:5.1f}° {speed:6.2f} m/s {apart:11.1f} m")
        return "\n".join(lines)

    def write_picture(self, folder: Path) -> Path:
        if find_spec("matplotlib") is None:
            raise RunError("the picture needs matplotlib: install rov-ftc with its `report` extra")
        faults = self._scenario.fault
        marks = [(fault.at_s, f"{fault.thruster} dies") for fault in faults]
        marks += [(t, f"{thruster} named") for thruster, t in self._named.items()]
        dead = " and ".join(str(fault.thruster) for fault in faults)
        title = f"Depth hold with no DVL, in simulation: thrusters {dead} die"
        draw(folder / PICTURE, title, self._dives, marks)
        return folder / PICTURE

    def _follow(self, t: float) -> None:
        self._t = t
        if self._untold and self._untold[0].at_s <= self._t:
            thruster = self._untold.pop(0).thruster
            now = self.companion.telemetry.clock.t
            say(now, f"[simulator] Thruster {thruster} dies. rov-ftc is not told")

    def _tell(self, event: Event) -> None:
        """Only what the pilot is told."""
        if event.event == "fault":
            self._named.setdefault(event.fields["thruster"], self._t)
        if event.severity <= Severity.NOTICE:
            say(event.t, event.text)


def _dive(router: Router, on_step: Callable[[float], None]) -> list[Point]:
    world = router.vehicle.world
    router.run(_CONNECT_S)
    pilot, trace = router.add(Pilot(world)), router.add(Trace(world))
    if not router.run_until(lambda: world.t, _ARMING_S):
        raise RunError(f"the simulated pilot could not arm: {'; '.join(pilot.texts[-3:])}")
    while world.t < DIVE_S:
        router.step()
        on_step(world.t)
    return trace.points


def _end(points: Sequence[Point]) -> tuple[float, float]:
    return points[-1].north, points[-1].east


def say(t: float, text: str) -> None:
    print(f"{clock(t)}  {text}", flush=True)
