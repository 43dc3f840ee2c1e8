"""The runaway guard against wrong wirings, and against what only looks like one."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, product
from random import Random
from typing import Any

from ftc.control.runaway import Cause, RunawayGuard
from ftc.settings import Settings
from ftc.signals import Command, State, Step, Vec3
from sitl.fast import TICK_S, FastSim
from sitl.scenario import Current, CurrentChange, Fault, Grip, Pull, Scenario, ThrusterModel

WITHIN_M = 1.5
WIRING, REVERSALS, NO_FAULT = "wrong wiring", "random reversals", "overpowered"
LET_GO = "reversed, held and let go"
_OVERPOWERING_M_S = {"wu": 2.2, "von_benzon": 1.1}
_MODERATE_M_S = {"wu": 0.6, "von_benzon": 0.3}
_MOTORS = (1, 2, 3, 4)


@dataclass(frozen=True)
class Case:
    kind: str
    name: str
    scenario: Scenario
    seconds: float


class Guarded:
    """The fast simulator under the guard."""

    def __init__(self, scenario: Scenario, settings: Settings) -> None:
        self.sim = sim = FastSim(scenario, settings)
        self.guard, self.world = RunawayGuard(settings), sim.world
        self.farthest, self._station = 0.0, (*sim.world.position[:2], 0.0)
        self.uncorrected = 0.0
        """The farthest while allocation still ran some thruster the wrong way, m."""
        control = sim.controller.step

        def guarded(state: State, command: Command) -> Step:
            lower, upper = self.guard.limits((command.lower, command.upper))
            step = control(state, command._replace(lower=lower, upper=upper))
            self.guard.update(TICK_S, state, max(map(abs, self.world.attitude[:2])), step)
            return step

        sim.controller.step = guarded  # type: ignore[method-assign]

    def run(self, seconds: float, sticks: Vec3 = (0.0, 0.0, 0.0)) -> "Guarded":
        """Until the guard stops the thrusters, at the latest."""
        for _ in range(math.ceil(seconds / TICK_S)):
            if self.guard.cause:
                break
            self.step = self.sim.tick(sticks)
            distance = self.sim.error(self._station)[0]
            self.farthest = max(self.farthest, distance)
            if distance > self.uncorrected and self._misdriven():
                self.uncorrected = distance
        return self

    def _misdriven(self) -> bool:
        outputs = self.world.scenario.thrusters.outputs
        terms = zip(_MOTORS, outputs, self.step.w_hat, self.world.true_w, strict=False)
        return any(w * true < 0 or (w and output != motor) for motor, output, w, true in terms)


def swapped(a: int, b: int) -> ThrusterModel:
    """With the outputs of these two motors swapped."""
    return ThrusterModel(outputs=tuple({a: b, b: a}.get(n, n) for n in range(1, 9)))


def cases(seed: int) -> Iterator[Case]:
    """On each hull: 42 wrong wirings, 6 runs of random reversals, 22 with neither, and 8 let go."""
    toward = seed * 77 % 360 - 120
    for hull in _MODERATE_M_S:
        calm = Scenario(hull=hull, seed=seed)
        for speed in (0.0, 0.3):
            yield from _miswired(replace(calm, current=Current(speed, toward)))
        for bearing in ((each + seed * 17) % 360 for each in (70, 115, 160, 250)):
            rising = Current(change=(CurrentChange(2.0, _OVERPOWERING_M_S[hull], bearing, 4.0),))
            yield Case(NO_FAULT, f"current to {bearing}", replace(calm, current=rising), 20.0)
            for force in (60, 120):
                pulled = replace(calm, pull=(Pull(4.0, 4.0, force, bearing),))
                yield Case(NO_FAULT, f"{force} N to {bearing}", pulled, 12.0)
        for dead in (*combinations(_MOTORS, 1), *combinations(_MOTORS, 2)):
            faults = tuple(Fault(motor, 3.0) for motor in dead)
            scenario = replace(calm, current=Current(_MODERATE_M_S[hull], toward), fault=faults)
            yield Case(NO_FAULT, f"dead {dead}", scenario, 20.0)
    for hull, motor, held_s in product(_MODERATE_M_S, _MOTORS, (1.0, 5.0)):
        fault, grip = Fault(motor, kind="reversed"), Grip(0.0, held_s)
        scenario = Scenario(seed=seed, hull=hull, current=Current(0.3, toward))
        scenario = replace(scenario, fault=(fault,), grip=(grip,))
        yield Case(LET_GO, f"{motor} after {held_s} s", scenario, held_s + 8.0)


def run_case(case: Case, settings: Settings) -> tuple[Cause | None, float]:
    """Why the guard stopped the thrusters, if it did, and the farthest until then, m."""
    return measure_case(case, settings)[:2]


def measure_case(case: Case, settings: Settings) -> tuple[Cause | None, float, float]:
    """The same, and `Guarded.uncorrected`."""
    run = Guarded(case.scenario, settings).run(case.seconds)
    return run.guard.cause, run.farthest, run.uncorrected


def summarise(kind: str, outcomes: Sequence[tuple[Any, ...]]) -> dict[str, Any]:
    """`wrong` counts the runs that went past `WITHIN_M`, or with no fault those that it stopped.

    `uncorrected` counts those that did so by the last distance in their outcome.
    """
    if kind == NO_FAULT:
        return {"runs": len(outcomes), "wrong": sum(bool(cause) for cause, *_ in outcomes)}
    strays = [farthest for _, farthest, *_ in outcomes]
    wrong = sum(farthest > WITHIN_M for farthest in strays)
    late = sum(outcome[-1] > WITHIN_M for outcome in outcomes)
    return {"runs": len(outcomes), "wrong": wrong, "uncorrected": late, "farthest_m": max(strays)}


def _miswired(sound: Scenario) -> Iterator[Case]:
    for backwards in product((False, True), repeat=4):
        if motors := [motor for motor in _MOTORS if backwards[motor - 1]]:
            faults = tuple(Fault(motor, kind="reversed") for motor in motors)
            yield Case(WIRING, f"reversed {motors}", replace(sound, fault=faults), 12.0)
    for pair in combinations(_MOTORS, 2):
        yield Case(WIRING, f"swapped {pair}", replace(sound, thrusters=swapped(*pair)), 12.0)
    for draw in range(3):
        dice, kinds = Random(draw + 9 * sound.seed), ("reversed", "recovery", "reversed")
        faults = tuple(
            Fault(motor, t, kind)
            for motor in (3, 4)
            for t, kind in zip(sorted(dice.uniform(2, 25) for _ in kinds), kinds, strict=True)
        )
        yield Case(REVERSALS, f"draw {draw}", replace(sound, fault=faults), 30.0)
