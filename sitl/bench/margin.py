"""Is the margin warning right? Take its word on a holding vehicle, then kill each thruster."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from random import Random
from typing import Any

from ftc.control.margin import MarginMonitor
from ftc.control.tilt import eased
from ftc.settings import Settings
from ftc.signals import Command, Vec3
from ftc.thrust import Thrusters
from sitl.bench.cases import make_case
from sitl.fast import FastSim
from sitl.hulls import HULLS
from sitl.scenario import Current, CurrentChange, Fault

CURRENTS = (0.55, 1.45)
"""As multiples of the hull's strong current. The limit is near 1, and depends on the heading."""
RISE_S = 10.0
ASKED_S = 35.0
TURN_S = 15.0
WATCH_S = 30.0
HELD_M, HELD_RAD = 0.5, math.radians(10.0)
JUDGED_S = 10.0
"""It holds if it is within `HELD_M` and `HELD_RAD` for this long, at the end of `WATCH_S`."""
LOST_M = 2.0


@dataclass(frozen=True)
class Trial:
    spare: float | None
    """What the monitor said. None if even the healthy vehicle was not holding its pose."""
    warnings: int = 0
    held: bool = False
    """After the death of each of the four in turn."""
    held_as_advised: bool | None = None
    """The same on the advised heading, if there was one."""


def run_trial(seed: int, settings: Settings) -> Trial:
    sim = _holding(seed, settings)
    monitor, warnings = MarginMonitor(settings), 0
    thrusters = Thrusters(settings.thrusters, sim.world.scenario.thrusters.directions[:4])
    while sim.world.t < ASKED_S:
        state, step = sim.state(), sim.tick()
        tilt = max(map(abs, sim.world.attitude[:2]))
        command = Command(*eased(thrusters.limits(sim.world.volts), tilt))
        warnings += monitor.step(state, command, step) is not None
    if (margin := monitor.margin) is None:
        return Trial(None)
    held = _outlasts_any(sim, margin.worst)
    if not warnings or margin.heading is None:
        return Trial(margin.spare, warnings, held)
    sim.tick(target=(step.eta_d[0], step.eta_d[1], margin.heading))
    while sim.world.t < ASKED_S + TURN_S:
        sim.tick()
    return Trial(margin.spare, warnings, held, _outlasts_any(sim, margin.worst))


def summarise(trials: Sequence[Trial], seeds: Sequence[int]) -> dict[str, Any]:
    judged = {seed: one for seed, one in zip(seeds, trials, strict=True) if one.spare is not None}
    outcomes = [(bool(one.warnings), one.held) for one in judged.values()]
    advised = [one.held_as_advised for one in trials if one.held_as_advised is not None]
    return {
        "runs": len(trials),
        "holding": len(judged),
        "warned_and_lost": outcomes.count((True, False)),
        "silent_and_held": outcomes.count((False, True)),
        "warned_but_held": outcomes.count((True, True)),
        "silent_but_lost": outcomes.count((False, False)),
        "warned_twice": sum(one.warnings > 1 for one in trials),
        "advised": len(advised),
        "held_as_advised": sum(advised),
        "failed_seeds": [seed for seed, one in judged.items() if bool(one.warnings) == one.held],
    }


def _holding(seed: int, settings: Settings) -> FastSim:
    """One of the campaigns' vehicles and seas, in a current that rises to about its limit."""
    case = make_case("under load", seed)
    sea = case.scenario.current
    speed = HULLS[case.scenario.hull].strong_current * Random(f"margin {seed}").uniform(*CURRENTS)
    rise = CurrentChange(0.0, speed, sea.toward_deg, RISE_S)
    current = Current(0.0, sea.toward_deg, gust_m_s=0.05 * speed, change=(rise,))
    return FastSim(replace(case.scenario, current=current, fault=()), settings, case.delay_s)


def _outlasts_any(sim: FastSim, likeliest: int) -> bool:
    pose = (*sim.world.position[:2], sim.world.attitude[2])
    thrusters = sorted(range(1, 5), key=lambda number: number != likeliest)
    return all(_outlasts(copy.deepcopy(sim), thruster, pose) for thruster in thrusters)


def _outlasts(sim: FastSim, thruster: int, pose: Vec3) -> bool:
    sim.world.add_fault(Fault(thruster, sim.world.t))
    end = sim.world.t + WATCH_S
    while sim.world.t < end:
        sim.tick()
        distance, angle = sim.error(pose)
        astray = distance > HELD_M or angle > HELD_RAD
        if distance > LOST_M or (astray and sim.world.t > end - JUDGED_S):
            return False
    return True
