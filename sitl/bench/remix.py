"""How a vehicle handles with one thruster dead: healthy, on stock ArduSub, and with the remix.

The whole companion flies it, through the gate and a Navigator's link. All figures are the truth.
"""

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from random import Random
from statistics import median
from typing import Any, NamedTuple

from sitl.bench.cases import make_vehicle
from sitl.bench.dives import STANDARD_SHARE, wandering
from sitl.hulls import HULLS
from sitl.launch import launch
from sitl.mav import AUTOPILOT, mavlink
from sitl.pilot import Pilot
from sitl.router import Peer, Router
from sitl.scenario import Current, CurrentChange, Dvl, Fault, Scenario
from sitl.trace import Point, Trace
from sitl.vehicle import SimulatorError

AHEAD, DIVING, HOLDING, GO_TO = "ahead", "diving", "holding", "go-to"
ROWS = (AHEAD, DIVING, HOLDING, GO_TO)
"""The last needs real ArduSub, for GUIDED."""
NAMED_S = 15.0
BEFORE_S, AFTER_S = 25.0, 20.0
"""The dive's length before the fault, and from there to the manoeuvre."""
LEVEL_S = 10.0
GO_TO_M, GO_TO_S, GO_TO_CURRENT = 8.0, 40.0, 0.5
"""The last is a share of the hull's strong current."""
_CONNECT_S, _ARMING_S, _REST_S, _RISE_S = 5.0, 20.0, 4.0, 10.0
_GUIDED, _POSITION_ONLY = 4, 0xFF8
_NAMED = re.compile(r"FTC: Thruster (\d), [a-z]")

Figures = dict[str, float]


@dataclass(frozen=True)
class Setup:
    binary: Path | None
    """Of real ArduSub. None is the built-in autopilot."""
    gate: str
    companion: Callable[[], Peer]


class Trial(NamedTuple):
    ours: Figures
    healthy: Figures
    stock: Figures
    named_s: float
    """From the fault until the pilot reads of it; infinite if never."""
    blamed: int
    """How many other thrusters were named."""


class Dive:
    """An armed vehicle and its pilot."""

    def __init__(self, router: Router) -> None:
        self.router, self.world = router, router.vehicle.world
        router.run(_CONNECT_S)
        self.pilot, self._trace = router.add(Pilot(self.world)), router.add(Trace(self.world))
        if not router.run_until(lambda: self.world.t, _ARMING_S):
            raise SimulatorError(f"the pilot could not arm: {'; '.join(self.pilot.texts[-3:])}")
        self.named: dict[int, float] = {}
        """When the pilot first read of each thruster."""
        self._read = 0

    def fly(self, seconds: float, **sticks: float) -> list[Point]:
        first = len(self._trace.points)
        self.pilot.sticks(**sticks)
        self.router.run_until(self._read_messages, seconds)
        return self._trace.points[first:]

    def wander(self, seconds: float, rng: Random) -> None:
        """Work the sticks, and then let the vehicle come to rest."""
        moves = wandering(self.world.scenario, rng, 0.0, seconds - _REST_S)
        for move, then in pairwise(moves):
            sticks = {"forward": move.forward, "lateral": move.right, "up": move.up}
            self.fly(then.at_s - move.at_s, yaw=move.yaw, **sticks)
        self.fly(_REST_S)

    def kill(self, thruster: int) -> float:
        self.world.add_fault(Fault(thruster, self.world.t))
        return self.world.t

    def _read_messages(self) -> None:
        for text in self.pilot.texts[self._read :]:
            self._read += 1
            if found := _NAMED.match(text):
                self.named.setdefault(int(found[1]), self.world.t)


def run_trial(row: str, seed: int, setup: Setup, stock: bool = True) -> Trial:
    """The manoeuvre healthy and with a thruster dead, in one dive. Stock ArduSub gets another."""
    rng = Random(f"remix {row} {seed}")
    scenario, manoeuvre = _scenario(row, rng), _MANOEUVRES[row]
    thruster = rng.randint(1, 4) + 4 * (row in (DIVING, HOLDING))
    piloted = not scenario.dvl.fitted
    with _dive(setup, scenario, ours=True) as dive:
        dive.fly(_REST_S if piloted else BEFORE_S)
        healthy = manoeuvre(dive) if piloted else {}
        if piloted:
            dive.wander(BEFORE_S, rng)
        since = dive.kill(thruster)
        if piloted:
            dive.wander(AFTER_S, rng)
        ours = manoeuvre(dive)
        named_s = dive.named.pop(thruster, math.inf) - since
    trial = Trial(ours, healthy, {}, named_s, len(dive.named) + (named_s < 0))
    if not stock:
        return trial
    with _dive(setup, scenario, ours=False) as dive:
        dive.fly(_REST_S if piloted else BEFORE_S)
        dive.kill(thruster)
        return trial._replace(stock=manoeuvre(dive))


def misses(row: str, trial: Trial) -> list[str]:
    """The targets that it does not meet."""
    ours, healthy = trial.ours, trial.healthy
    met = {"no other blamed": not trial.blamed}
    if row in (AHEAD, DIVING):
        met["named"] = trial.named_s <= NAMED_S
        met["speed"] = ours["speed_m_s"] >= 0.9 * healthy["speed_m_s"]
        met |= {key: ours[key] <= healthy[key] + most for key, most in _OVER_HEALTHY[row].items()}
    else:
        met |= {key: ours[key] <= most for key, most in _MOST[row].items()}
    return [target for target, holds in met.items() if not holds]


def summarise(row: str, trials: Sequence[Trial], seeds: Sequence[int]) -> dict[str, Any]:
    """Each figure as its least, median and most. None is never."""

    def spread(values: Sequence[float]) -> list[float | None]:
        return [v if math.isfinite(v) else None for v in (min(values), median(values), max(values))]

    def spreads(runs: Sequence[Mapping[str, float]]) -> dict[str, list[float | None]]:
        return {key: spread([run[key] for run in runs]) for key in runs[0]}

    missed = {seed: misses(row, trial) for seed, trial in zip(seeds, trials, strict=True)}
    return {
        "runs": len(trials),
        "named_s": spread([trial.named_s for trial in trials]),
        "healthy": spreads([trial.healthy for trial in trials]),
        "stock": spreads([trial.stock for trial in trials]),
        "ours": spreads([trial.ours for trial in trials]),
        "missed": {seed: targets for seed, targets in missed.items() if targets},
    }


def _scenario(row: str, rng: Random) -> Scenario:
    scenario = make_vehicle(rng)
    scenario = replace(scenario, start=replace(scenario.start, depth_m=30.0))
    if row in (AHEAD, DIVING):
        standard = row == AHEAD and rng.random() < STANDARD_SHARE
        return replace(scenario, dvl=Dvl(fitted=False), frame="standard" if standard else "heavy")
    speed, toward = HULLS[scenario.hull].strong_current, rng.uniform(-180.0, 180.0)
    speed *= 1.0 if row == HOLDING else GO_TO_CURRENT
    rise = CurrentChange(0.0, speed, toward, _RISE_S)
    return replace(scenario, current=Current(0.0, toward, gust_m_s=0.05 * speed, change=(rise,)))


@contextmanager
def _dive(setup: Setup, scenario: Scenario, ours: bool) -> Iterator[Dive]:
    with launch(setup.binary, scenario, setup.gate if ours else None) as vehicle:
        yield Dive(Router(vehicle, *([setup.companion()] if ours else [])))


def _ahead(dive: Dive) -> Figures:
    # Stock ArduSub pitches a slippery hull over at full stick.
    leg = dive.fly(10.0, forward=0.6 if dive.world.scenario.hull == "wu" else 1.0)
    dive.fly(_REST_S)
    start, end = leg[0], leg[-1]
    north, east = end.north - start.north, end.east - start.east
    return {
        "crab_deg": _apart(math.degrees(math.atan2(east, north)), start.heading_deg),
        "heading_deg": max(_apart(point.heading_deg, start.heading_deg) for point in leg),
        "speed_m_s": math.hypot(north, east) / (end.t - start.t),
    }


def _diving(dive: Dive) -> Figures:
    down, _, up, _ = (dive.fly(s, up=up) for s, up in ((5, -1), (_REST_S, 0), (5, 1), (_REST_S, 0)))
    rates = [abs(leg[-1].depth - leg[0].depth) / (leg[-1].t - leg[0].t) for leg in (down, up)]
    return {"tilt_deg": max(point.tilt_deg for point in down + up), "speed_m_s": min(rates)}


def _holding(dive: Dive) -> Figures:
    first, then = dive.fly(LEVEL_S), dive.fly(LEVEL_S)
    return {
        "tilt_deg": max(point.tilt_deg for point in first + then),
        "later_tilt_deg": max(point.tilt_deg for point in then),
        "depth_m": max(abs(point.depth - first[0].depth) for point in first + then),
    }


def _go_to(dive: Dive) -> Figures:
    """Due north, once the hold has had time to find the fault."""
    dive.fly(3 * AFTER_S)
    dive.pilot.set_mode(_GUIDED)
    start = dive.fly(1.0)[-1]
    frame, offset = mavlink.MAV_FRAME_LOCAL_OFFSET_NED, (GO_TO_M, *[0.0] * 10)
    send = dive.pilot.outbox.mav.set_position_target_local_ned_send
    send(0, *AUTOPILOT, frame, _POSITION_ONLY, *offset)
    leg = dive.fly(GO_TO_S)
    return {
        "off_line_m": max(abs(point.east - start.east) for point in leg),
        "off_point_m": math.hypot(leg[-1].north - start.north - GO_TO_M, leg[-1].east - start.east),
    }


def _apart(a_deg: float, b_deg: float) -> float:
    return abs(math.remainder(a_deg - b_deg, 360.0))


_MANOEUVRES = {AHEAD: _ahead, DIVING: _diving, HOLDING: _holding, GO_TO: _go_to}
_OVER_HEALTHY = {AHEAD: {"crab_deg": 10.0, "heading_deg": 5.0}, DIVING: {"tilt_deg": 5.0}}
_MOST = {
    HOLDING: {"tilt_deg": 20.0, "later_tilt_deg": 5.0, "depth_m": 0.3},
    GO_TO: {"off_line_m": 0.5, "off_point_m": 0.5},
}
