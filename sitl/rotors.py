"""How thrust follows its demand: as a propeller does, or behind a plain first-order lag.

Each takes the eight steady forces, N, and returns those that healthy thrusters give now.
"""

import math
from collections.abc import Sequence
from random import Random

from sitl.scenario import ThrusterModel

DIAMETER_M = 0.076
NEWTONS_PER_REV2 = 0.0135
"""A T200's thrust over the square of its speed, N·s², between its two directions."""
LAG_SPEED = 25.0
"""The speed at which the lag is the scenario's, rev/s. At rest it is 1.7 times as long."""
STALL_SPEED = 2.5
"""A sensorless controller loses the rotor below this, rev/s."""
BACKFLOW_SHARE = 0.5
"""Flow against the jet adds this share of the thrust that flow along it takes away."""
FULL_WASH_N = 8.0
"""A neighbour's jet does all of its harm from this force on."""

_AT_REST_N = 0.2
_UPSTREAM = ((0, 2), (2, 0), (1, 3), (3, 1))
"""A positive force of the first sends its jet along the hull's side, at the second."""


class FirstOrder:
    def __init__(self, model: ThrusterModel) -> None:
        self._model = model
        self._forces = [0.0] * 8
        self._waits = [model.dead_time_s] * 8

    def step(self, targets: Sequence[float], inflows: Sequence[float], dt: float) -> list[float]:
        model, forces, waits = self._model, self._forces, self._waits
        keep = math.exp(-dt / model.lag_s) if model.lag_s else 0.0
        for i, target in enumerate(targets):
            if not target:
                if -_AT_REST_N < forces[i] < _AT_REST_N:
                    waits[i] = model.dead_time_s
            elif waits[i] > 0.0:
                waits[i] -= dt
                target = 0.0
            forces[i] = target + keep * (forces[i] - target)
        return forces.copy()


class Propellers:
    """The lag is in rotor speed n, and thrust is k·|n|·(n - inflow / (J0·D))."""

    def __init__(self, model: ThrusterModel, rng: Random) -> None:
        self._model = model
        spread = model.lag_spread
        lags = [max(model.lag_s, 1e-4) * (1.0 + rng.uniform(-spread, spread)) for _ in range(8)]
        self._rates = [1.0 / lag for lag in lags]
        self._revs_per_metre = 1.0 / (model.advance_ratio * DIAMETER_M)
        self._speeds = [0.0] * 8
        self._waits = [model.dead_time_s] * 8

    def step(self, targets: Sequence[float], inflows: Sequence[float], dt: float) -> list[float]:
        """`inflows` are each thruster's speeds through the water, along its positive force, m/s."""
        speeds, waits, forces = self._speeds, self._waits, [0.0] * 8
        for i, target in enumerate(targets):
            n = speeds[i]
            if target * n <= 0.0 and -STALL_SPEED < n < STALL_SPEED and (n or not target):
                n, waits[i] = 0.0, self._model.dead_time_s
            if waits[i] > 0.0:
                waits[i] -= dt if target else 0.0
                speeds[i] = 0.0
                continue
            wanted = math.copysign(math.sqrt(abs(target) / NEWTONS_PER_REV2), target)
            rate = self._rates[i] * (0.6 + 0.4 * abs(n) / LAG_SPEED)
            new = wanted + (n - wanted) * math.exp(-rate * dt)
            if new * n < 0.0:
                new, waits[i] = 0.0, self._model.dead_time_s
            speeds[i] = new
            loss = inflows[i] * self._revs_per_metre
            if loss * new < 0.0:
                loss *= BACKFLOW_SHARE
            forces[i] = NEWTONS_PER_REV2 * abs(new) * (new - loss)
        jets = forces[:4]
        for upstream, i in _UPSTREAM:
            if (jet := jets[upstream]) > 0.0:
                forces[i] *= 1.0 - self._model.wash * min(jet / FULL_WASH_N, 1.0)
        return forces
