"""The acceleration that the thrusters should give, and all that is unknown about it.

    acceleration = response · B · (supply · w · gain · thrust) + the water's reaction

B is the frame's matrix and `thrust` is the rotor model's, less what inflow takes. Each unknown has
a prior, and those that change with the conditions wander about it. They are the model's own error.
"""

import itertools
import math
from typing import NamedTuple

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import Array, Cell
from ftc.health.rotor import BY_DELAY, BY_LAG, BY_SLOPE, Rotor

INERTIA = np.array([30.0, 33.0, 45.0, 0.6, 0.6, 0.9])
"""A first guess for each axis, kg and kg·m², with the installed thrust's shortfall."""
INERTIA_SPREAD = np.array([0.22, 0.22, 0.22, 0.6, 0.6, 0.6])
INERTIA_DRIFT = 0.005
"""Per √s."""
CENTRE, CENTRE_SPREAD = np.array([0.0, 0.0, -0.04]), np.array([0.015, 0.008, 0.05])
"""Where the hull turns about, from the middle of the thrusters, m. Only verticals can show it."""
RIGHTING = 10.0
"""Buoyancy's answer to roll and pitch, rad/s² for each rad."""
LAG_S = 0.07
DAMPING = 2.0
"""Of each axis under strong load, 1/s: drag, and the thrust that inflow takes. In a narrow band it
looks like a shorter lag, so without this guess the lag would be learnt as half of what it is."""
STRONG_LOAD_N = 25.0
LOAD_S = 1.5
"""The flow through the thrusters follows the force that they have given for this long."""
GAIN_ERROR = 0.05
"""How far a healthy thruster's gain strays from the model's, mostly by its neighbours' wash."""
ERROR_S, ERROR_LOAD = 300.0, 0.9
"""The model's error is renewed in this time, or by a change of the load by this share.
A fault moves the load too, until it is known, and renewal then blurs what had been learnt."""
LIGHT_LOAD_N = 6.0

_LINEAR, _ANGULAR = slice(0, 3), slice(3, 6)


class Vehicle(NamedTuple):
    """What is learnt of one vehicle, and worth keeping between runs."""

    inertia: tuple[float, ...]
    """On each of the frame's axes, kg or kg·m², against the thrust curve's newtons."""
    lag_s: tuple[float, ...]
    gain: tuple[float, ...]
    """Each healthy thruster against the others."""
    asymmetry: tuple[float, ...]
    """It is stronger by this share for a positive force, and weaker for a negative one."""
    restart_s: float

    @staticmethod
    def of(record: object, frame: Frame) -> "Vehicle":
        """From its `_asdict()` as JSON gives it back. Raises ValueError unless it is plausible."""
        count = len(frame)
        rules = {
            "inertia": ((len(frame.axes),), 0.01, 1000.0),
            "lag_s": ((count,), 0.005, 1.0),
            "gain": ((count,), 0.4, 1.6),
            "asymmetry": ((count,), -0.5, 0.5),
            "restart_s": ((), 0.0, 0.5),
        }
        parts = []
        for name, (shape, low, high) in rules.items():
            part = np.array(record.get(name) if isinstance(record, dict) else None)
            numbers = part.dtype.kind in "if" and part.shape == shape
            if not (numbers and np.all((low <= part) & (part <= high))):
                raise ValueError(f"its model has no plausible {name}")
            parts.append(part.astype(float).tolist())
        inertia, lag_s, gain, asymmetry = map(tuple, parts[:4])
        return Vehicle(inertia, lag_s, gain, asymmetry, parts[4])


class Model:
    def __init__(self, frame: Frame, known: Vehicle | None = None) -> None:
        self.axes = axes = np.array(frame.axes)
        self.matrix = frame.matrix[axes]
        self._directions = frame.matrix[_LINEAR]
        moments = np.cross(self._directions.T, np.eye(3)[:, None])
        self._by_centre = np.concatenate([0 * moments, moments], axis=2)[..., axes].T.copy()
        """Axes × thrusters × 3: how the matrix changes as the centre moves."""
        n = len(frame)
        self._rows: list[tuple[float, float, float, float, float]] = []
        add, spread = self._add, 0.6 if known else 1.0
        self.w = add(n, 1.0, 0.0)
        self.supplies = add(len(frame.groups), 1.0, 0.0)
        """What is left of all in a group alike, as after a power fault."""
        self.supply, self.shares = self.supplies.start, self.supplies.stop
        self._groups = np.array([[i in group for group in frame.groups] for i in range(n)], float)
        self._supply = self.supply + self._groups.argmax(1)
        self.verticals = [i for group in frame.groups[1:] for i in group]
        owner = (np.abs(self.matrix) @ self._groups).argmax(1)
        self.drivers: Array = self._groups.T[owner]
        """Axes × thrusters: 1 for those of the group that moves that axis most."""
        self.response = add(len(axes), -np.log(INERTIA[axes]), INERTIA_SPREAD[axes])
        each = itertools.combinations(range(len(axes)), 2)
        pairs = [(i, j) for i, j in each if owner[i] == owner[j]]
        self._pairs = np.array(pairs, np.intp).reshape(-1, 2).T
        self.coupling = add(len(pairs), 0.0, 0.0)
        """Of two axes of one group. A contact or a load off centre joins them."""
        spare = [g for g, group in enumerate(frame.groups) if len(group) > (owner == g).sum()]
        owners = np.concatenate([owner, owner[self._pairs[0]]])
        self.contacts = [tuple(self.shares + np.flatnonzero(owners == g)) for g in spare]
        """For each group, the unknowns that a contact changes. One with no spare thruster is left
        out: unless the other group feels it too, no probe could tell that from a fault."""
        self.jumps = len(self._rows)
        """The unknowns so far can change at once."""
        self.gain = add(n, 1.0, 0.06 * spread, low=0.5, high=1.5)
        self.asymmetry = add(n, 0.0, 0.125, low=-0.4, high=0.4)
        self.lag = add(n, math.log(LAG_S), 0.2, low=math.log(0.012), high=math.log(0.4))
        self._slope = add(1, 0.3, 0.2, low=0.0, high=0.8).start
        self._restart = add(1, 0.07, 0.04, low=0.0, high=0.2).start
        self._delay = add(1, 0.015, 0.012).start
        self._shape = add(1, 0.0, 0.3).start
        self._inflow = add(2, np.array([0.18, 0.08]), np.array([0.13, 0.08]))
        self._lever = add(3, 0.0, 0.08)
        self.centre = add(3, CENTRE, CENTRE_SPREAD * (len(frame.groups) > 1))
        self.righting = add(1, RIGHTING, RIGHTING * (len(frame.groups) > 1)).start
        self._gain_error = add(2 * n, 0.0, GAIN_ERROR, wanders=True)
        self._lag_error = add(n, 0.0, 0.06, wanders=True)
        self._sag = add(1, 0.0, 0.06, wanders=True).start
        self._flow_error = add(3, 0.0, 0.09, wanders=True)
        sizes = _reaction_sizes()[axes]
        self._reacts = np.flatnonzero(sizes)
        self._reaction_rows, self._reaction_terms = np.nonzero(sizes)
        usual = (-DAMPING * np.eye(6, 9)[axes]).flat[self._reacts]
        self._reaction = add(len(self._reacts), usual, sizes.flat[self._reacts], wanders=True)

        self.mean, sigma, self._wanders, self._low, self._high = np.array(self._rows).T.copy()
        self.covariance = np.diag(sigma**2)
        self.covariance[self.lag, self.lag] += (0.55 * spread) ** 2
        self.covariance[self.response, self.response] += 0.35**2
        self._variance = sigma**2
        self._low[self.response] = self.mean[self.response] - math.log(8)
        self._high[self.response] = self.mean[self.response] + math.log(6)
        if known:
            self.mean[self.response] = -np.log(known.inertia)
            self.mean[self.lag], self.mean[self._restart] = np.log(known.lag_s), known.restart_s
            self.mean[self.gain], self.mean[self.asymmetry] = known.gain, known.asymmetry
        self._load, self._velocity, self._angle = np.zeros(3), np.zeros(6), np.zeros(3)
        self._anchor = np.zeros(3)
        self._reaction_columns = np.arange(self._reaction.start, self._reaction.stop)
        self._response_columns = np.arange(self.response.start, self.response.stop)
        self._coupling_columns = np.arange(self.coupling.start, self.coupling.stop)
        self._each_axis = np.arange(len(axes))

    def _add(
        self,
        count: int,
        mean: float | Array,
        sigma: float | Array,
        wanders: bool = False,
        low: float = -math.inf,
        high: float = math.inf,
    ) -> slice:
        pairs = zip(np.broadcast_to(mean, count), np.broadcast_to(sigma, count), strict=True)
        self._rows += [(m, s, wanders, low, high) for m, s in pairs]
        return slice(len(self._rows) - count, len(self._rows))

    def wander(self, dt: float) -> tuple[Array, Array]:
        """What each unknown keeps of its departure from `mean`, and the variance that it gains."""
        load = self._load.tolist()
        moved = math.dist(load, self._anchor) / (math.hypot(*load) + LIGHT_LOAD_N) / ERROR_LOAD
        if moved > 0.3:  # Less may be only a probe's ripple.
            self._anchor = self._load.copy()
        keep = np.exp(-self._wanders * (dt / ERROR_S + moved * (moved > 0.3)))
        drift = self._variance * (1 - keep**2)
        drift[self.response] = INERTIA_DRIFT**2 * dt
        return keep, drift

    def bounded(self, x: Array) -> Array:
        return np.minimum(np.maximum(x, self._low), self._high)

    def vehicle(self, x: Array) -> Vehicle:
        x = self.bounded(x)
        parts = np.exp(-x[self.response]), np.exp(x[self.lag]), x[self.gain], x[self.asymmetry]
        inertia, lag_s, gain, asymmetry = (tuple(part.round(4).tolist()) for part in parts)
        return Vehicle(inertia, lag_s, gain, asymmetry, round(float(x[self._restart]), 4))

    def gains(self, x: Array) -> tuple[tuple[float, ...], tuple[float, ...]]:
        x = self.bounded(x)
        gain, asymmetry = x[self.gain], x[self.asymmetry]
        positive, negative = (tuple((gain + s * asymmetry).round(2).tolist()) for s in _SIDES)
        return positive, negative

    def yaw(self, x: Array) -> tuple[float, float]:
        """The inertia that the yaw loop now meets, kg·m², and the thrusters' mean lag, s."""
        x = self.bounded(x)
        gain = x[self.gain].mean() * math.exp(x[self.response][-1] + x[self._sag])
        return float(1 / gain), math.exp(x[self.lag].mean())

    def tune(self, rotors: list[Rotor], x: Array) -> None:
        lags = np.exp(x[self.lag] + x[self._lag_error]).tolist()
        slope, restart_s = x[self._slope : self._restart + 1].tolist()
        for rotor, lag_s in zip(rotors, lags, strict=True):
            rotor.lag_s, rotor.slope, rotor.restart_s = lag_s, slope, restart_s

    def effect(self, x: Array) -> Array:
        """Axes × thrusters: the acceleration for one newton from a healthy thruster."""
        effect: Array = np.exp(x[self.response])[:, None] * (
            self.matrix + self._by_centre @ x[self.centre]
        )
        return effect

    def thrust(self, cell: Cell, x: Array) -> Array:
        """The steady force that each thruster really gave, N."""
        gain = x[self.gain] + x[self.asymmetry] * np.sign(cell.thrust)
        thrust: Array = x[self._supply] * x[self.w] * gain * cell.thrust
        return thrust

    def predict(self, cell: Cell, x: Array) -> tuple[Array, Array, Array]:
        """Once a cell: the acceleration at `x`, its Jacobian, and each healthy thrust, filtered."""
        terms, directions = cell.terms, self._directions
        self._load += cell.dt / LOAD_S * (directions @ self.thrust(cell, x) - self._load)
        # Drag is quadratic, so the speed through the water goes with the root of the load.
        speed = math.sqrt(math.hypot(*self._load.tolist()) + 0.01)
        flow = self._load @ directions / speed
        meets = np.array([flow, -flow]).T
        ahead = np.maximum(meets, 0.0)
        astern = meets - ahead
        loss = x[self._inflow.start] * ahead + x[self._inflow.start + 1] * astern
        flow_error = (speed + 0.5) * directions
        loss += (x[self._flow_error] @ flow_error)[:, None] * _SIDES
        speeds = terms[:, 2:4]
        sided = terms[:, :2] + (x[self._shape] - loss) * speeds
        gains = (
            x[self.gain, None]
            + x[self.asymmetry, None] * _SIDES
            + x[self._gain_error].reshape(-1, 2)
        )
        gain = np.where(cell.thrust < 0, gains[:, 1], gains[:, 0])
        thrust = (gains * sided).sum(1) + gain * x[self._delay] * terms[:, BY_DELAY]

        healthy = self.effect(x) * (1 + x[self._sag])
        by_w = healthy * x[self._supply]
        by_thrust = by_w * x[self.w]
        driven = by_thrust @ thrust
        jacobian = np.zeros((len(driven), len(x)))
        jacobian[:, self.w] = by_w * thrust
        jacobian[:, self.supplies] = healthy * (x[self.w] * thrust) @ self._groups
        jacobian[self._each_axis, self._response_columns] = driven
        jacobian[:, self._sag] = driven
        by_centre = (x[self._supply] * x[self.w] * thrust) @ self._by_centre
        jacobian[:, self.centre] = np.exp(x[self.response])[:, None] * by_centre
        jacobian[:, self.gain] = by_thrust * sided.sum(1)
        jacobian[:, self.asymmetry] = by_thrust * (sided @ _SIDES)
        jacobian[:, self._gain_error] = (by_thrust[:, :, None] * sided).reshape(len(driven), -1)
        by_rotor = by_thrust * gain
        jacobian[:, self.lag] = jacobian[:, self._lag_error] = by_rotor * terms[:, BY_LAG]
        jacobian[:, self._slope : self._delay + 1] = by_rotor @ terms[:, BY_SLOPE:]
        speeds = gains * speeds
        jacobian[:, self._shape] = by_thrust @ speeds.sum(1)
        jacobian[:, self._inflow.start] = by_thrust @ -(ahead * speeds).sum(1)
        jacobian[:, self._inflow.start + 1] = by_thrust @ -(astern * speeds).sum(1)
        jacobian[:, self._flow_error] = by_thrust @ (flow_error * -(speeds @ _SIDES)).T
        driven = driven + self._couple(x, driven, jacobian)
        return driven + self._react(cell, x, driven, speed, jacobian), jacobian, thrust

    def _couple(self, x: Array, driven: Array, jacobian: Array) -> Array:
        """A contact takes one direction out of the motion. By energy, that is symmetric."""
        (first, second), columns, response = self._pairs, self._coupling_columns, x[self.response]
        ratio = np.exp(0.5 * (response[first] - response[second]))
        jacobian[first, columns] = ratio * driven[second]
        jacobian[second, columns] = driven[first] / ratio
        coupled: Array = jacobian[:, self.coupling] @ x[self.coupling]
        return coupled

    def _react(self, cell: Cell, x: Array, driven: Array, speed: float, jacobian: Array) -> Array:
        """The water's answer to the hull's motion, and the accelerometer's to its turning."""
        # Half-way through the cell, by the model: the measured change is what is to be explained.
        velocity = self._velocity.copy()
        velocity[self.axes] += 0.5 * cell.dt * driven
        angle = self._angle + 0.5 * cell.dt * velocity[_ANGULAR]
        self._velocity = _LEAK * self._velocity + cell.dt * cell.acceleration
        self._angle = _LEAK * self._angle + cell.dt * cell.rate
        motion = (0.25 + speed / math.sqrt(STRONG_LOAD_N)) * np.concatenate([velocity, angle])
        jacobian[self._reaction_rows, self._reaction_columns] = motion[self._reaction_terms]
        p, q, r = cell.acceleration[_ANGULAR].tolist()
        turning = np.array([(0, -r, q), (r, 0, -p), (-q, p, 0), *[(0, 0, 0)] * 3])
        jacobian[:, self._lever] = turning[self.axes]
        jacobian[:, self.righting] = np.array([0, 0, 0, -angle[0], -angle[1], 0])[self.axes]
        reaction: Array = jacobian[:, self._reaction] @ x[self._reaction]
        reaction += jacobian[:, self.righting] * x[self.righting]
        return reaction + jacobian[:, self._lever] @ x[self._lever]


_SIDES = np.array([1.0, -1.0])
_LEAK = 0.98


def _reaction_sizes() -> Array:
    """Axes × (six velocities, three angles): how much each may accelerate it, under strong load."""
    sizes = np.zeros((6, 9))
    sizes[:3, :3] = 0.7 + 1.3 * np.eye(3)  # drag
    sizes[:3, 3:6] = 0.3  # Coriolis force
    sizes[3:, :3] = 12.0 * (1 - np.eye(3))  # Munk moment
    sizes[3:, 3:6] = 0.5 + 0.8 * np.eye(3)
    sizes[:3, 6:] = 1.5 * (1 - np.eye(3))  # The flow turns against the hull.
    sizes[3:, 6:] = 12.0 * np.eye(3)
    return sizes
