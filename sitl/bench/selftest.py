"""The self-test on simulated vehicles, with no MAVLink and no autopilot."""

from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ftc.frame import FRAMES
from ftc.health.cells import Array
from ftc.sample import Sample, without_gravity
from ftc.selftest.procedure import SelfTest
from ftc.selftest.reading import Reading
from ftc.selftest.verdict import Verdict
from ftc.settings import Settings
from ftc.thrust import NEUTRAL_US, Thrusters
from sitl.accelerometer import Accelerometer
from sitl.bench.selftest_cases import CAUSES, UNTESTABLE, make_case
from sitl.estimator import GYRO_NOISE
from sitl.fast import FRAME_S, FRAMES_PER_TICK, TICK_S, TICKS_PER_COMMAND
from sitl.scenario import Scenario
from sitl.world import World

TICKS_PER_SLOW_READING = 5
"""Depth and the battery come ten times a second."""
DEPTH_NOISE_M = 0.003
SETTLE_S = 8.0
"""For a hull at the surface to find its waterline."""
MOST_ERROR = 0.15


class Run(NamedTuple):
    verdict: Verdict
    seconds: float
    pulsing_s: float
    """From the first pulse to the end of the last."""
    path: Array
    """For each tick up to the last pulse: north, east, depth, roll, pitch and yaw."""


class Outcome(NamedTuple):
    right: bool
    named: bool
    """It is right but for the shares."""
    blamed: bool
    """A healthy thruster was called faulty."""
    undecided: bool
    dead: int
    right_causes: int
    wrong_causes: int
    w_error: float
    seconds: float
    pulsing_s: float
    moved_m: float
    adrift_m: float
    """How far the same vehicle moves in the same time and water, untested."""
    depth_m: float
    tilt_deg: float


class _Vehicle:
    """In MANUAL with the sticks centred, so that the test's forces are all there is."""

    def __init__(self, scenario: Scenario, delay_s: float, settings: Settings) -> None:
        frame = FRAMES[scenario.frame]
        self.world = World(scenario)
        directions = scenario.thrusters.directions[: len(frame)]
        self._thrusters = Thrusters(settings.thrusters, directions, frame=frame)
        self._accelerometer = Accelerometer(self.world)
        self._gauss = self.world.random("selftest").gauss
        self._outputs = self._command = (NEUTRAL_US,) * len(frame)
        self._in_flight = deque([self._command] * round(delay_s / FRAME_S))
        self._volts = self._depth = 0.0
        self.path: list[tuple[float, ...]] = []
        while scenario.surface.air_loss and self.world.t < SETTLE_S:
            self.tick(None)
        self.path.clear()

    def read(self) -> Reading:
        world, amps = self.world, None
        if len(self.path) % TICKS_PER_SLOW_READING == 0:
            self._volts, amps = world.volts, world.measured_amps()
            self._depth = self._gauss(world.position[2], DEPTH_NOISE_M)
        roll, pitch, _ = world.attitude
        p, q, r = (self._gauss(rate, GYRO_NOISE) for rate in world.gyro)
        acceleration = without_gravity(self._accelerometer.read(), roll, pitch)
        force = self._thrusters.to_mean_force(self._outputs, self._volts)
        return Reading(
            Sample(world.t, force, acceleration, (p, q, r), None), world.attitude, self._depth, amps
        )

    def tick(self, force: Sequence[float] | None) -> None:
        if force and len(self.path) % TICKS_PER_COMMAND == 0:
            self._command = self._thrusters.to_pwm(tuple(force), self._volts)
        for _ in range(FRAMES_PER_TICK):
            self._in_flight.append(self._command)
            self._outputs = self._in_flight.popleft()
            self.world.step(self._outputs, FRAME_S)
            self._accelerometer.update(FRAME_S)
        self.path.append(self.world.position + self.world.attitude)


def fly(scenario: Scenario, delay_s: float, settings: Settings) -> Run:
    vehicle, test = _Vehicle(scenario, delay_s, settings), SelfTest(FRAMES[scenario.frame])
    pulsed = []
    while test.verdict is None:
        vehicle.tick(force := test.step(vehicle.read()))
        pulsed += [len(vehicle.path)] * any(force)
    path = np.array(vehicle.path[: pulsed[-1]])
    return Run(test.verdict, TICK_S * len(vehicle.path), TICK_S * (pulsed[-1] - pulsed[0]), path)


def true_w(scenario: Scenario, thruster: int) -> float:
    fault = next((fault for fault in scenario.fault if fault.thruster == thruster), None)
    return {"late_start": 1.0, "reversed": -1.0}.get(fault.kind, fault.w) if fault else 1.0


def mistakes(scenario: Scenario, verdict: Verdict, most_error: float = MOST_ERROR) -> list[int]:
    """The thrusters whose verdict is not exactly right, or whose share is out by too much."""
    kinds, wrong = {fault.thruster: fault.kind for fault in scenario.fault}, []
    for n, found in enumerate(verdict.thrusters, 1):
        output, w = scenario.thrusters.outputs[n - 1], true_w(scenario, n)
        right = (
            found.w is not None
            and abs(_told(found.w) - w) <= most_error
            and (found.w == 0) == (w == 0)
            and found.faulty == (n in kinds or output != n)
            and found.late == (kinds.get(n) == "late_start")
            and (found.swapped_with or n) == output
        )
        wrong += [n] * (not right)
    return wrong


def measure(row: str, seed: int, settings: Settings) -> Outcome:
    scenario, delay_s = make_case(row, seed)
    verdict, seconds, pulsing_s, path = fly(scenario, delay_s, settings)
    untested = _Vehicle(scenario, delay_s, settings)
    for _ in path:
        untested.tick(None)
    found = dict(enumerate(verdict.thrusters, 1))
    faulty = {fault.thruster for fault in scenario.fault}
    faulty |= {n for n in found if scenario.thrusters.outputs[n - 1] != n}
    errors = [abs(_told(t.w) - true_w(scenario, n)) for n, t in found.items() if t.w is not None]
    causes = [(found[f.thruster].cause, CAUSES[f.kind]) for f in scenario.fault if f.kind in CAUSES]
    declined = verdict.outcome == "none"
    return Outcome(
        right=declined if row in UNTESTABLE else not mistakes(scenario, verdict),
        named=declined if row in UNTESTABLE else not mistakes(scenario, verdict, 1.0),
        blamed=any(thruster.faulty and n not in faulty for n, thruster in found.items()),
        undecided=bool(verdict.reason),
        dead=len(causes),
        right_causes=sum(told == true for told, true in causes),
        wrong_causes=sum(told not in ("", true) for told, true in causes),
        w_error=max(errors, default=0.0),
        seconds=seconds,
        pulsing_s=pulsing_s,
        moved_m=_farthest(path),
        adrift_m=_farthest(np.array(untested.path)),
        depth_m=float(np.abs(path[:, 2] - path[0, 2]).max()),
        tilt_deg=float(np.degrees(np.abs(path[:, 3:5]).max())),
    )


def summarise(outcomes: Sequence[Outcome], seeds: Sequence[int]) -> dict[str, Any]:
    """The sum of each count, and the spread of each size."""
    figures: dict[str, Any] = {"runs": len(outcomes)}
    for name, values in zip(Outcome._fields, zip(*outcomes, strict=True), strict=True):
        if isinstance(values[0], float):
            spread = np.quantile(values, (0.5, 0.95, 1.0), method="inverted_cdf").tolist()
            figures[name] = dict(zip(("median", "95", "most"), spread, strict=True))
        else:
            figures[name] = sum(values)
    failed = [seed for seed, outcome in zip(seeds, outcomes, strict=True) if not outcome.right]
    return figures | {"failed_seeds": failed}


def _told(w: float) -> float:
    return max(-1.0, min(w, 1.0))


def _farthest(path: Array) -> float:
    return float(np.linalg.norm(path[:, :2] - path[0, :2], axis=1).max())
