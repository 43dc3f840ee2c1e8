"""The vehicles that the self-test is tried on. A row's name and a seed give one."""

from collections.abc import Callable
from dataclasses import replace
from random import Random

from ftc.frame import FRAMES
from sitl.bench.cases import LEAST_LEFT, MOST_LEFT, make_vehicle
from sitl.scenario import Bottom, Current, Fault, Load, Payload, Scenario, Surface, Waves

CAUSES = {"open_circuit": "open circuit", "lost_propeller": "lost propeller", "jam": "jam"}
"""The kinds of dead thruster, and the test's words for them."""

Row = Callable[[Scenario, Random], Scenario]


def make_case(row: str, seed: int) -> tuple[Scenario, float]:
    """The scenario, and the delay from a sample to its outputs, s. One in three has six motors."""
    rng = Random(f"selftest {row} {seed}")
    scenario, delay_s = make_vehicle(rng), rng.randint(2, 6) / 100
    directions = tuple(rng.choice((-1, 1)) for _ in range(8))
    scenario = replace(
        scenario,
        frame=rng.choice(("heavy", "heavy", "standard")),
        thrusters=replace(scenario.thrusters, directions=directions),
    )
    return ROWS[row](scenario, rng), delay_s


def _faulty(scenario: Scenario, rng: Random) -> Scenario:
    """One or two faults, on different thrusters. A swapped pair counts as one."""
    count = len(FRAMES[scenario.frame])
    free, outputs, faults = rng.sample(range(1, count + 1), 4), list(range(1, 9)), []
    for _ in range(rng.choice((1, 2))):
        kind, n = rng.choice(("weak", "reversed", "dead", "swapped")), free.pop()
        if kind == "swapped":
            other = free.pop()
            outputs[n - 1], outputs[other - 1] = other, n
        elif kind == "weak":
            faults.append(Fault(n, w=rng.uniform(LEAST_LEFT, MOST_LEFT)))
        else:
            faults.append(Fault(n, kind=rng.choice(list(CAUSES)) if kind == "dead" else kind))
    thrusters = replace(scenario.thrusters, outputs=tuple(outputs))
    return replace(scenario, fault=tuple(faults), thrusters=thrusters)


def _still(scenario: Scenario, rng: Random) -> Scenario:
    """With no eddies, all of its level movement is the test's doing."""
    return replace(_faulty(scenario, rng), turbulence=0.0)


def _quick(scenario: Scenario, rng: Random) -> Scenario:
    """Thrusters as quick, and a hull as slow to turn, as in the logs of real dives."""
    lag_s, dead_time_s = rng.uniform(0.015, 0.04), rng.uniform(0.0, 0.07)
    thrusters = replace(scenario.thrusters, lag_s=lag_s, dead_time_s=dead_time_s)
    payload = Payload(rng.uniform(8.0, 20.0), rng.uniform(3.0, 6.0))
    return _faulty(replace(scenario, thrusters=thrusters, payload=payload), rng)


def _rough(scenario: Scenario, rng: Random) -> Scenario:
    speed = rng.uniform(0.1, 0.3)
    return replace(
        scenario,
        turbulence=rng.uniform(1.5, 2.5),
        current=Current(speed, rng.uniform(-180, 180), gust_m_s=0.2 * speed),
        waves=Waves(rng.uniform(0.05, 0.2), rng.uniform(3.0, 8.0), rng.uniform(-180, 180)),
    )


def _late(scenario: Scenario, rng: Random) -> Scenario:
    n = rng.randint(1, len(FRAMES[scenario.frame]))
    return replace(scenario, fault=(Fault(n, kind="late_start", delay_s=rng.uniform(0.2, 0.5)),))


def _placed(place: str, depths_m: tuple[float, float], lift_n: float = 0.0) -> Row:
    def row(scenario: Scenario, rng: Random) -> Scenario:
        depth_m, slack_m = rng.uniform(*depths_m), rng.uniform(0.0, 0.05)
        return replace(
            scenario,
            start=replace(scenario.start, place=place, depth_m=depth_m, slack_m=slack_m),
            payload=replace(scenario.payload, buoyancy_n=lift_n),
            surface=Surface(air_loss=rng.uniform(0.3, 0.9)),
        )

    return row


_afloat = _placed("afloat", (0.0, 0.05), 3.0)


def _listing(scenario: Scenario, rng: Random) -> Scenario:
    """A weight on one side, and a float on the other, lift some verticals toward the air."""
    x, y, weight_n = rng.uniform(-0.2, 0.2), rng.choice((-0.25, 0.25)), rng.uniform(0.2, 1.5)
    loads = tuple(
        Load(mass_kg=0.0, weight_n=side * weight_n, position_m=(side * x, side * y, 0.0))
        for side in (1, -1)
    )
    return replace(_afloat(scenario, rng), load=loads)


def _on_the_bottom(scenario: Scenario, rng: Random) -> Scenario:
    heavy = replace(scenario.payload, buoyancy_n=-rng.uniform(5.0, 20.0))
    return replace(scenario, bottom=(Bottom(gap_m=0.0),), payload=heavy)


UNTESTABLE: dict[str, Row] = {
    "on deck": _placed("deck", (0.0, 0.0)),
    "verticals dry": _placed("afloat", (0.0, 0.0), 100.0),
    "tied up": _placed("dock", (0.05, 0.6)),
    "on the bottom": _on_the_bottom,
}
"""Here the right answer is that the test cannot tell."""
ROWS: dict[str, Row] = {
    "faulty": _faulty,
    "healthy": lambda scenario, _: scenario,
    "faulty, still water": _still,
    "faulty, quick and laden": _quick,
    "late starter": _late,
    "healthy, rough water": _rough,
    "healthy, at the surface": _afloat,
    "healthy, listing at the surface": _listing,
    "faulty, at the surface": lambda scenario, rng: _faulty(_afloat(scenario, rng), rng),
    **UNTESTABLE,
}
MAIN_ROWS = ("faulty", "healthy")
