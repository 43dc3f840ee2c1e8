"""What the campaigns throw at the vehicle. A row's name and a seed give one case."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from random import Random

from ftc.geometry import least_forces
from ftc.signals import Vec3
from sitl.hulls import HULLS
from sitl.scenario import (
    Battery,
    Current,
    CurrentChange,
    Dvl,
    Fault,
    Gap,
    Imu,
    Payload,
    Pull,
    Scenario,
    Start,
    ThrusterModel,
    Waves,
)
from sitl.world import World

HULL_ERROR = 0.3
SPREAD = 0.08
LEAST_LEFT, MOST_LEFT = 0.2, 0.6
"""The share of the thrust that a partial loss leaves."""
DEAD_SHARE = 0.2
"""Of the cases with random losses, this share has one thruster dead."""
WATCH_S = 75.0
"""How long a run goes on after its last fault, unless it is decided sooner."""
QUIET_RUN_S = 600.0
SOAK = "no fault"


@dataclass(frozen=True)
class Case:
    row: str
    scenario: Scenario
    delay_s: float
    duration_s: float
    sticks: tuple[tuple[float, Vec3], ...] = ()
    """From each time on, the pilot holds these."""
    acoustic_m: float = 0.0
    """The scatter of an acoustic fix in place of the DVL, in the fast simulator."""


def make_case(row: str, seed: int) -> Case:
    rng = Random(f"{row} {seed}")
    case = ROWS[row](_vehicle(row, rng), rng)
    if faults := case.scenario.fault:
        end = max(f.at_s + (f.ramp_s if f.kind == "fouling" else 0.0) for f in faults)
        case = replace(case, duration_s=end + WATCH_S)
    return case


def loads(scenario: Scenario) -> list[float]:
    """The size of each thruster's force that holds the start pose in the mean current, N."""
    hull = World(scenario).plant.hull
    angle = math.radians(scenario.current.toward_deg - scenario.start.heading_deg)
    u, v = (-scenario.current.speed_m_s * part for part in (math.cos(angle), math.sin(angle)))
    surge = (hull.linear_damping[0] + hull.quadratic_damping[0] * abs(u)) * u
    sway = (hull.linear_damping[1] + hull.quadratic_damping[1] * abs(v)) * v
    munk = (hull.added_mass[1] - hull.added_mass[0]) * u * v
    return [abs(force) for force in least_forces((surge, sway, munk))]


def _vehicle(row: str, rng: Random) -> Case:
    return Case(row, make_vehicle(rng), rng.randint(2, 6) / 100, QUIET_RUN_S)


def make_vehicle(rng: Random) -> Scenario:
    """One from anywhere in the ranges of hull, thrusters, battery and sensors, in still water."""
    return Scenario(
        seed=rng.getrandbits(31),
        hull=rng.choice(sorted(HULLS)),
        hull_error=HULL_ERROR,
        start=Start(heading_deg=_bearing(rng)),
        thrusters=ThrusterModel(
            lag_s=rng.uniform(0.04, 0.15),
            dead_time_s=rng.uniform(0.03, 0.13),
            spread=SPREAD,
            directions=(*_signs(rng, 4), -1, 1, 1, -1),
            lag_spread=0.25,
            advance_ratio=rng.uniform(0.6, 1.2),
            installed=rng.uniform(0.75, 1.0),
            wash=rng.uniform(0.0, 0.15),
            stronger=_signs(rng, 8),
        ),
        battery=Battery(rng.uniform(14.5, 16.5), resistance_ohm=rng.uniform(0.01, 0.08)),
        dvl=Dvl(noise_m_s=rng.uniform(0.005, 0.021)),
        payload=Payload(rng.uniform(0.0, 4.0), rng.uniform(1.0, 3.0)),
        imu=Imu(
            rng.uniform(0.015, 0.04), (rng.uniform(-0.1, 0.1), rng.uniform(-0.03, 0.03), -0.04)
        ),
        turbulence=rng.uniform(0.7, 1.3),
    )


def _signs(rng: Random, count: int) -> tuple[int, ...]:
    return tuple(rng.choice((-1, 1)) for _ in range(count))


def _bearing(rng: Random) -> float:
    return rng.uniform(-180.0, 180.0)


def _sea(case: Case, rng: Random, least: float = 0.0) -> Case:
    """From `least` of a strong current to all of it, with light gusts and waves."""
    strong = HULLS[case.scenario.hull].strong_current
    speed = strong * rng.uniform(least, 1.0)
    return _with(
        case,
        current=Current(speed, _bearing(rng), gust_m_s=0.05 * speed),
        waves=Waves(strong * rng.uniform(0.0, 0.1), rng.uniform(5.0, 12.0), _bearing(rng)),
    )


def _with(case: Case, **changes: object) -> Case:
    return replace(case, scenario=replace(case.scenario, **changes))  # type: ignore[arg-type]


def _when(rng: Random) -> float:
    return rng.uniform(20.0, 30.0)


def _losses(rng: Random, thrusters: list[int], at_s: float) -> tuple[Fault, ...]:
    left = [rng.uniform(LEAST_LEFT, MOST_LEFT) for _ in thrusters]
    if rng.random() < DEAD_SHARE:
        left[0] = 0.0
    return tuple(Fault(n, at_s, w=w) for n, w in zip(thrusters, left, strict=True))


def _any(rng: Random, count: int = 1) -> list[int]:
    return rng.sample(range(1, 5), count)


def _loaded(case: Case, rng: Random) -> int:
    """One that carries at least half as much as the busiest."""
    sizes = loads(case.scenario)
    return rng.choice([i + 1 for i, size in enumerate(sizes) if size >= max(sizes) / 2])


Row = Callable[[Case, Random], Case]


def _several(count: int) -> Row:
    return lambda case, rng: _with(
        _sea(case, rng), fault=_losses(rng, _any(rng, count), _when(rng))
    )


def _under_load(case: Case, rng: Random) -> Case:
    case = _sea(case, rng, 0.5)
    w = rng.uniform(LEAST_LEFT, MOST_LEFT)
    return _with(case, fault=(Fault(_loaded(case, rng), _when(rng), w=w),))


def _dead(case: Case, rng: Random) -> Case:
    case = _sea(case, rng, 0.5)
    return _with(case, fault=(Fault(_loaded(case, rng), _when(rng)),))


def _most_loaded(case: Case, rng: Random) -> Case:
    case = _sea(case, rng, 0.5)
    sizes = loads(case.scenario)
    return _with(case, fault=(Fault(sizes.index(max(sizes)) + 1, _when(rng)),))


def _half(acoustic_m: float) -> Row:
    def row(case: Case, rng: Random) -> Case:
        fault = Fault(_any(rng)[0], rng.uniform(20.0, 85.0), w=0.5)
        return replace(_with(_sea(case, rng), fault=(fault,)), acoustic_m=acoustic_m)

    return row


def _first_order(count: int) -> Row:
    def row(case: Case, rng: Random) -> Case:
        at_s, plain = _when(rng), replace(case.scenario.thrusters, dynamics="first_order")
        shares = [0.7, *(rng.uniform(LEAST_LEFT, 0.7) for _ in range(1, count))]
        faults = tuple(Fault(n, at_s, w=w) for n, w in zip(_any(rng, count), shares, strict=True))
        return _with(_sea(case, rng), thrusters=plain, fault=faults)

    return row


def _calm(case: Case, rng: Random) -> Case:
    return _with(case, fault=_losses(rng, _any(rng), rng.uniform(20.0, 85.0)))


def _kind(kind: str) -> Row:
    def row(case: Case, rng: Random) -> Case:
        fault = Fault(
            _any(rng)[0],
            _when(rng),
            kind,
            w=rng.uniform(0.3, 0.7),
            ramp_s=rng.uniform(60.0, 180.0),
            period_s=rng.uniform(0.2, 1.0),
            force_n=rng.choice((-1, 1)) * rng.uniform(5.0, 15.0),
        )
        return _with(_sea(case, rng), fault=(fault,))

    return row


def _recovery(case: Case, rng: Random) -> Case:
    (fault,) = _losses(rng, _any(rng), _when(rng))
    cleared = Fault(fault.thruster, rng.uniform(85.0, 105.0), "recovery")
    return _with(_sea(case, rng), fault=(fault, cleared))


def _from_start(case: Case, rng: Random) -> Case:
    return _with(_sea(case, rng), fault=_losses(rng, _any(rng), 0.0))


def _wired_backwards(case: Case, rng: Random) -> Case:
    return _with(_sea(case, rng), fault=(Fault(_any(rng)[0], 0.0, "reversed"),))


def _moving(case: Case, rng: Random) -> Case:
    case = _with(_sea(case, rng), fault=_losses(rng, _any(rng), _when(rng)))
    return replace(case, sticks=tuple((t, _stick(rng, 0.5)) for t in range(10, 120, 8)))


def _second(case: Case, rng: Random) -> Case:
    first, second = _any(rng, 2)
    later = Fault(second, rng.uniform(85.0, 105.0), w=rng.uniform(0.3, MOST_LEFT))
    return _with(_sea(case, rng), fault=(Fault(first, _when(rng)), later))


def _stick(rng: Random, most: float) -> Vec3:
    return rng.uniform(-most, most), rng.uniform(-most, most), rng.uniform(-most, most)


def _times(rng: Random, mean_gap_s: float) -> list[float]:
    return sorted(rng.uniform(0.0, QUIET_RUN_S) for _ in range(round(QUIET_RUN_S / mean_gap_s)))


def _no_fault(case: Case, rng: Random) -> Case:
    """Everything that is not a fault, all at once."""
    strong = HULLS[case.scenario.hull].strong_current
    speed, toward = strong * rng.random(), _bearing(rng)
    changes = tuple(
        CurrentChange(t, strong * rng.random(), toward + rng.uniform(-45, 45), rng.uniform(1, 10))
        for t in _times(rng, 100.0)
    )
    pulls = tuple(
        Pull(t, rng.uniform(1, 20), rng.uniform(3, 20), _bearing(rng), rng.uniform(0.1, 2.0))
        for t in _times(rng, 75.0)
    )
    gaps = tuple(Gap(t, rng.uniform(0.3, 3.0)) for t in _times(rng, 60.0))
    sticks: list[tuple[float, Vec3]] = []
    for t in _times(rng, 75.0):
        sticks += [(t, _stick(rng, 1.0)), (t + rng.uniform(1.0, 10.0), (0.0, 0.0, 0.0))]
    case = _with(
        case,
        current=Current(
            speed, toward, rng.uniform(-0.5, 0.5), strong * rng.uniform(0.02, 0.12), 10.0, changes
        ),
        waves=Waves(strong * rng.uniform(0.0, 0.25), rng.uniform(4.0, 12.0), _bearing(rng)),
        pull=pulls,
        battery=replace(case.scenario.battery, drain_v_h=rng.uniform(3.0, 15.0)),
        dvl=replace(case.scenario.dvl, gap=gaps),
    )
    return replace(case, sticks=tuple(sorted(sticks)))


ROWS: dict[str, Row] = {
    "one fault": _several(1),
    "two faults": _several(2),
    "three faults": _several(3),
    "under load": _under_load,
    "dead under load": _dead,
    "most loaded dies": _most_loaded,
    "half": _half(0.0),
    "half, acoustic": _half(0.3),
    "calm water": _calm,
    "slow fouling": _kind("fouling"),
    "seizure": _kind("seizure"),
    "stutter": _kind("stutter"),
    "reversed": _kind("reversed"),
    "stuck": _kind("stuck"),
    "recovery": _recovery,
    "from the start": _from_start,
    "wired backwards": _wired_backwards,
    "while moving": _moving,
    "second fault": _second,
    "first order, one": _first_order(1),
    "first order, two": _first_order(2),
    "first order, three": _first_order(3),
    SOAK: _no_fault,
}
FAULT_ROWS = tuple(row for row in ROWS if row != SOAK)
