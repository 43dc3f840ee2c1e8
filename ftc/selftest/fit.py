"""The health stage's model and filter, with every thruster's share and start unknown at the outset.

A dive asks whether anything has changed. A test has no "before", and nothing changes in it. Its
samples are kept, so each pass over them is linearised where the last one ended: Gauss-Newton.
"""

import math
from collections.abc import Sequence

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import Array, Cell, Cells
from ftc.health.decision import FAULT_SPREAD
from ftc.health.estimator import Estimator, Jump
from ftc.health.model import Model, Vehicle
from ftc.health.monitor import STARTING_S
from ftc.health.rotor import BY_RESTART, Rotor
from ftc.sample import Sample
from ftc.selftest.reading import Flags, Reading
from ftc.selftest.routing import Answers, Routing, answers
from ftc.selftest.shares import Shares
from ftc.selftest.starts import StartSearch

LATE_SPREAD_S = 0.06
LATEST_S = 0.75
STIRRED_M_S2 = 0.08
"""With less motion than this, a misfit may be only the sea's."""


class StillModel(Model):
    """The model of a vehicle at rest, in which each thruster has a wait of its own to start."""

    def __init__(self, frame: Frame) -> None:
        super().__init__(frame)
        count = len(frame)
        # With nothing wandering, w alone stands for all that scales a thruster.
        for part in (self.gain, self._gain_error, self._lag_error, self._sag):
            self.covariance[part] = self.covariance[:, part] = 0.0
        self.covariance[self.w, self.w] = FAULT_SPREAD**2 * np.eye(count)
        self.late = slice(len(self.mean), len(self.mean) + count)
        self.mean, self._low, self._high = (
            np.pad(old, (0, count), constant_values=new)
            for old, new in ((self.mean, 0.0), (self._low, -0.1), (self._high, LATEST_S))
        )
        self.covariance = np.pad(self.covariance, (0, count))
        self.covariance[self.late, self.late] = LATE_SPREAD_S**2 * np.eye(count)

    def tune(self, rotors: list[Rotor], x: Array) -> None:
        super().tune(rotors, x)
        for rotor, late_s in zip(rotors, x[self.late].tolist(), strict=True):
            rotor.restart_s = max(rotor.restart_s + late_s, 0.0)

    def predict(self, cell: Cell, x: Array) -> tuple[Array, Array, Array]:
        expected, jacobian, thrust = super().predict(cell, x)
        jacobian[:, self.late] = self.effect(x) * x[self.w] * cell.terms[:, BY_RESTART]
        return expected, jacobian, thrust


class _Filter(Estimator):
    about: Array | None = None

    def point(self, jump: Jump | None) -> Array:
        return self.x if self.about is None else self.about

    def _is_still(
        self, cell: Cell, expected: Array, asked: Array, measured: Array, idle: Array
    ) -> bool:
        """A test may run one thruster alone, and then no motion is the very evidence it wants."""
        return False

    def _advance(self, dt: float) -> None:
        self.t += dt
        self.covariance = 0.5 * (self.covariance + self.covariance.T)


class Fit:
    """One pass. Its thrusters are in their own order, and a reversed one counts as turned round.

    With nothing to linearise `about`, it is an extended Kalman filter, and can run live.
    """

    def __init__(self, frame: Frame, routing: Routing, about: Array | None = None) -> None:
        self.routing = routing
        self.model = model = StillModel(frame)
        self.taken = 0
        """How many readings it has had."""
        self._drives, self._signs = list(routing.drives), routing.signs
        self._outputs = np.argsort(routing.drives)
        self._bank = Cells(len(frame))
        self._cells: list[Cell] = []
        self._residuals: list[Array] = []
        self._directions = frame.matrix[:3]
        self._impulse = np.zeros((2, 3, len(frame)))
        """Forward and back × north, east and down: what each would have given if healthy, N·s."""
        self._to_earth = np.eye(3)
        model.mean[model.w] = np.abs(routing.gain)[self._outputs]
        model.mean[model.response] = -np.log(routing.inertia[model.axes])
        if about is not None:
            model.mean[model.w], model.mean[model.response] = about[model.w], about[model.response]
            # A late start is rare but may be long, so its prior has heavy tails.
            spread = np.hypot(LATE_SPREAD_S / 3, about[model.late])
            model.covariance[model.late, model.late] = np.diag(spread**2)
        self._filter = _Filter(model)
        self._filter.about = about
        model.tune(self._bank.rotors, model.bounded(self._filter.point(None)))
        self._publish()

    def take(self, readings: Sequence[Reading], end: int | None = None) -> None:
        """Those before `end` that it has not had."""
        cells, new = len(self._cells), readings[self.taken : end]
        self.taken += len(new)
        for reading in new:
            if cell := self._bank.add(self.routed(reading.sample)):
                self._to_earth = _rotation(*reading.attitude)
                self._learn(cell)
        if len(self._cells) > cells:
            self._publish()

    def routed(self, sample: Sample) -> Sample:
        """With each output's force given to the thruster that it drives."""
        return sample._replace(force=tuple((self._signs * sample.force)[self._outputs].tolist()))

    def start_search(self) -> StartSearch:
        rotors, x = [Rotor() for _ in self._drives], self.x.copy()
        x[self.model.late] = np.median(x[self.model.late])
        self.model.tune(rotors, x)
        return StartSearch(rotors)

    def with_late_start(self, search: StartSearch) -> Array | None:
        """Where the next pass should start, if `search` has found a late thruster."""
        model, about = self.model, self._filter.point(None)
        thrust = np.array([cell.terms[:, :2].sum(1) for cell in self._cells])
        effect, noise = model.effect(about), self.unexplained
        driven = np.array(self._residuals) + (thrust * about[model.w]) @ effect.T
        if not (found := search.best(thrust, effect / noise[:, None], driven / noise)):
            return None
        (i, wait_s, strength), x = found, about.copy()
        x[model.w], x[model.asymmetry.start + i] = strength, 0.0
        x[model.lag.start + i] = np.median(x[model.lag])
        x[model.late.start + i] = np.median(x[model.late]) + wait_s
        return x

    @property
    def covariance(self) -> Array:
        return self._filter.covariance

    @property
    def start_s(self) -> Array:
        """How long each thruster waits before it starts."""
        rotors = [Rotor() for _ in self._drives]
        self.model.tune(rotors, self.x)
        return np.array([rotor.restart_s for rotor in rotors])

    @property
    def start_sigma(self) -> Array:
        return np.sqrt(np.abs(self.covariance.diagonal()[self.model.late]))

    @property
    def unexplained(self) -> Array:
        """On each of the model's axes, the RMS of the acceleration that it leaves over."""
        rms: Array = np.sqrt(np.mean(np.square(self._residuals), axis=0))
        return rms

    @property
    def misfit(self) -> tuple[float, float]:
        """The share of the level acceleration, and of the vertical, that it leaves unexplained."""
        moved = (
            np.mean([cell.acceleration[:3] ** 2 for cell in self._cells], axis=0) + STIRRED_M_S2**2
        )
        left = self.unexplained[:3] ** 2
        return math.sqrt(left[:2].sum() / moved[:2].sum()), math.sqrt(left[2] / moved[2])

    def distance(self, x: Array) -> float:
        """The largest difference in a strength, or in a wait in quarters of a second."""
        change, model = np.abs(self.x - x), self.model
        return float(max(change[model.w].max(), 4 * change[model.late].max()))

    def answers(self) -> Answers:
        """Of each output, with the timing that has been learnt."""
        effect, sigma, misfit = answers(self._cells)
        return Answers(effect[:, self._drives] * self._signs, sigma[:, self._drives], misfit)

    def evened(self, force: Array) -> Array:
        """The demands that make up for each thruster's being stronger one way."""
        asymmetry = self.x[self.model.asymmetry][self._drives] * self._signs
        demand: Array = force / (1 + asymmetry * np.sign(force))
        return demand

    def vehicle(self, found: Shares, weak: Flags) -> Vehicle:
        """In the terms of a dive's model, where healthy thrusters have a mean gain of 1."""
        model, x = self.model, self.x.copy()
        horizontal, vertical = found.healthy[0], found.healthy[-1]
        scales = np.array([horizontal, horizontal, vertical, vertical, vertical, horizontal])
        x[model.response] += np.log(scales[model.axes])
        x[model.gain] = np.where(weak, 1.0, found.w)
        x[model.asymmetry] *= ~weak
        return model.vehicle(x)

    def _learn(self, cell: Cell) -> None:
        ages = np.array([rotor.turning_s for rotor in self._bank.rotors])
        starting = 1.0 * (ages < STARTING_S) * cell.terms[:, :2].any(1)
        point = self._filter.update(cell, starting, np.ones(len(self.model.axes)))
        self.model.tune(self._bank.rotors, point)
        self._cells.append(cell)
        self._residuals.append(self._filter.residual)
        sided = np.array([np.maximum(cell.thrust, 0), np.minimum(cell.thrust, 0)])
        self._impulse += cell.dt * (self._to_earth @ self._directions) * sided[:, None]

    def _publish(self) -> None:
        model = self.model
        self.x = x = model.bounded(self._filter.x)
        effect = np.zeros((6, len(self._drives)))
        effect[model.axes] = model.effect(x) * np.maximum(x[model.w], 0)
        self.effect: Array = effect[:, self._drives] * self._signs
        """Axes × outputs: the hull's acceleration for one newton."""
        forward, back = self._impulse
        given = (forward + back + x[model.asymmetry] * (forward - back)) @ x[model.w]
        self.owed: Array = (given[:2] @ self._to_earth[:2]) * np.exp(x[model.response][:3])
        """In the body frame: the level speed that all thrust so far would give with no drag."""


def _rotation(roll: float, pitch: float, yaw: float) -> Array:
    (sr, sp, sy), (cr, cp, cy) = np.sin([roll, pitch, yaw]), np.cos([roll, pitch, yaw])
    about_z = np.array([(cy, -sy, 0), (sy, cy, 0), (0, 0, 1)])
    matrix: Array = about_z @ np.array(
        [(cp, sp * sr, sp * cr), (0, cr, -sr), (-sp, cp * sr, cp * cr)]
    )
    return matrix
