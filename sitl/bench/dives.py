"""Piloted dives with no DVL, for the campaigns. A row's name and a seed give one scenario."""

from collections.abc import Callable
from dataclasses import replace
from random import Random
from typing import Any

from sitl.bench.cases import LEAST_LEFT, MOST_LEFT, QUIET_RUN_S, make_vehicle
from sitl.hulls import HULLS, LAYOUTS
from sitl.scenario import (
    Bottom,
    Current,
    Dvl,
    Fault,
    Load,
    PilotInput,
    Pull,
    Scenario,
    Snag,
    Surface,
    Wall,
    Waves,
)

STANDARD_SHARE = 0.3
AFTER_S = 30.0
"""The pilot flies on for this long after a fault."""
SOAK = "piloted, no fault"
_EPISODE_S = 60.0

Row = Callable[[Scenario, Random], Scenario]


def make_dive(row: str, seed: int) -> Scenario:
    """It ends with the pilot's last input."""
    rng = Random(f"{row} {seed}")
    scenario = make_vehicle(rng)
    strong = HULLS[scenario.hull].strong_current
    speed = strong * rng.uniform(0.0, 0.5)
    scenario = replace(
        scenario,
        frame="standard" if rng.random() < STANDARD_SHARE else "heavy",
        start=replace(scenario.start, depth_m=30.0),
        dvl=Dvl(fitted=False),
        payload=replace(scenario.payload, buoyancy_n=rng.uniform(-3.0, 3.0)),
        current=Current(speed, _bearing(rng), gust_m_s=0.05 * speed),
        waves=Waves(strong * rng.uniform(0.0, 0.1), rng.uniform(5.0, 12.0), _bearing(rng)),
        surface=Surface(air_loss=rng.uniform(0.5, 1.0)),
    )
    return ROWS[row](scenario, rng)


def _bearing(rng: Random) -> float:
    return rng.uniform(-180.0, 180.0)


def wandering(
    scenario: Scenario, rng: Random, start: float, end: float, mode: str = "ALT_HOLD"
) -> tuple[PilotInput, ...]:
    """A pilot at work: each stick is pushed now and then, and held for one to five seconds."""
    # Stock ArduSub pitches a slippery hull over at full stick.
    most = 0.6 if scenario.hull == "wu" else 1.0
    moves, t, risen = [], start, 0.0
    while t < end:
        forward, right, up, yaw = (
            rng.uniform(0.2, 1.0) * rng.choice((-1, 1)) * size * (rng.random() < chance)
            for size, chance in ((most, 0.65), (0.7 * most, 0.35), (0.7, 0.5), (0.4, 0.45))
        )
        lasts, up = rng.uniform(1.0, 5.0), -abs(up) if risen > 0 else abs(up)
        moves.append(PilotInput(t, mode, forward, right, up, yaw))
        t, risen = t + lasts, risen + up * lasts
    return (*moves, PilotInput(end, mode))


def _faults(count: int, draw: Callable[[int, float, Random], Fault], after: float = AFTER_S) -> Row:
    def row(scenario: Scenario, rng: Random) -> Scenario:
        at_s, motors = rng.uniform(30.0, 50.0), LAYOUTS[scenario.frame].thrusters
        faults = tuple(draw(n, at_s, rng) for n in rng.sample(range(1, motors + 1), count))
        return replace(scenario, fault=faults, pilot=wandering(scenario, rng, 0.0, at_s + after))

    return row


def _weak(thruster: int, at_s: float, rng: Random) -> Fault:
    return Fault(thruster, at_s, w=rng.uniform(LEAST_LEFT, MOST_LEFT))


def _from_start(scenario: Scenario, rng: Random) -> Scenario:
    fault = Fault(rng.randint(1, LAYOUTS[scenario.frame].thrusters), 0.0)
    return replace(scenario, fault=(fault,), pilot=wandering(scenario, rng, 0.0, 2 * AFTER_S))


def _no_fault(scenario: Scenario, rng: Random) -> Scenario:
    """It starts at the surface. Then each minute has another mode, and one thing to meet."""
    scenario = replace(scenario, start=replace(scenario.start, depth_m=rng.uniform(0.0, 0.3)))
    moves = [
        move if move.at_s < 25 else replace(move, up=-0.6)
        for move in wandering(scenario, rng, 0.0, _EPISODE_S)[:-1]
    ]
    for start in range(round(_EPISODE_S), round(QUIET_RUN_S), round(_EPISODE_S)):
        mode = rng.choice(("ALT_HOLD", "ALT_HOLD", "ALT_HOLD", "STABILIZE", "MANUAL"))
        at_s, lasts = start + rng.uniform(5.0, 20.0), rng.uniform(10.0, 35.0)
        scenario, held = rng.choice(_MEETINGS)(scenario, rng, at_s, lasts)
        # Mostly, the pilot leans on what has been met.
        moves += [
            replace(move, **held) if 0 < move.at_s - at_s < lasts and rng.random() < 0.75 else move
            for move in wandering(scenario, rng, start, start + _EPISODE_S, mode)[:-1]
        ]
    return replace(scenario, pilot=(*moves, PilotInput(QUIET_RUN_S)))


Meeting = tuple[Scenario, dict[str, Any]]
"""The scenario with one thing more, and the sticks that lean on it."""


def _wall(scenario: Scenario, rng: Random, at_s: float, lasts: float) -> Meeting:
    bearing, friction = rng.uniform(-40.0, 40.0), rng.uniform(0.2, 0.7)
    wall = Wall(at_s=at_s, duration_s=lasts, gap_m=0.3, bearing_deg=bearing, friction=friction)
    return replace(scenario, wall=(*scenario.wall, wall)), {"forward": rng.uniform(0.3, 0.6)}


def _bottom(scenario: Scenario, rng: Random, at_s: float, lasts: float) -> Meeting:
    bottom = Bottom(at_s=at_s, duration_s=lasts, gap_m=0.3, slope_deg=rng.uniform(-15.0, 15.0))
    return replace(scenario, bottom=(*scenario.bottom, bottom)), {"up": -rng.uniform(0.3, 0.7)}


def _snag(scenario: Scenario, rng: Random, at_s: float, lasts: float) -> Meeting:
    bearing, rise = rng.uniform(120.0, 240.0), rng.uniform(-30.0, 50.0)
    snag = Snag(at_s=at_s, duration_s=lasts, bearing_deg=bearing, rise_deg=rise)
    return replace(scenario, snag=(*scenario.snag, snag)), {"forward": rng.uniform(0.3, 0.6)}


def _load(scenario: Scenario, rng: Random, at_s: float, lasts: float) -> Meeting:
    mass = rng.uniform(0.5, 3.0)
    load = Load(at_s=at_s, duration_s=lasts, mass_kg=mass, weight_n=mass * rng.uniform(0.0, 4.0))
    return replace(scenario, load=(*scenario.load, load)), {}


def _tug(scenario: Scenario, rng: Random, at_s: float, lasts: float) -> Meeting:
    pull = Pull(at_s, lasts, rng.uniform(3.0, 20.0), _bearing(rng), rng.uniform(0.1, 2.0))
    return replace(scenario, pull=(*scenario.pull, pull)), {}


_MEETINGS = (_wall, _bottom, _snag, _load, _tug)

ROWS: dict[str, Row] = {
    "piloted, one dies": _faults(1, lambda n, at_s, _: Fault(n, at_s)),
    "piloted, one weak": _faults(1, _weak, 2 * AFTER_S),
    "piloted, one reverses": _faults(1, lambda n, at_s, _: Fault(n, at_s, "reversed")),
    "piloted, two weak": _faults(2, _weak, 2 * AFTER_S),
    "piloted, dead from the start": _from_start,
    SOAK: _no_fault,
}
