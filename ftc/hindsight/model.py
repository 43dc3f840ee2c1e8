"""The health stage's model, over many rows at once, with the unknowns constant throughout.

acceleration = response · B · (w · thrust) + the water's reaction
"""

import math

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import Array
from ftc.health.model import CENTRE, INERTIA, INERTIA_SPREAD, RIGHTING
from ftc.hindsight import terms as at
from ftc.hindsight.terms import Rotors, Terms

CENTRE_SPREAD = np.array([0.03, 0.012, 0.06])
RESPONSE_SPREAD = 0.35
"""Of all axes alike, and again of those that each group drives."""
STRAY = {2: 0.05, 3: 0.025, 4: 0.025}
"""Heave, roll and pitch for a newton of horizontal thrust, by its torque and its deflected jet."""
SMALL_SPREAD, NEUTRAL_SPREAD_US = 0.6, 8.0
"""How ESCs differ in the dead band's width, as a share of a small thrust, and in its middle."""
GAIN_SPREAD, ASYMMETRY_SPREAD = 0.075, 0.1
"""How healthy thrusters differ from each other, and between their directions."""
SHARED = {
    at.DELAY: (0.0, 0.03),
    at.SHAPE: (0.0, 0.3),
    at.WAKE: (-0.08, 0.1),
    at.AHEAD: (-1.2, 0.8),
    at.ASTERN: (-0.6, 0.6),
}
"""The prior mean and spread of each term that all thrusters have alike."""


class Model:
    def __init__(self, frame: Frame) -> None:
        self.matrix, count = frame.matrix, len(frame)
        self.groups = np.array(
            [[i in group for i in range(count)] for group in frame.groups], float
        )
        """Groups × thrusters."""
        self._priors: list[tuple[float, float]] = []
        self.response = self._add(np.ones(6), INERTIA_SPREAD)
        """On each axis, against that of `INERTIA`. It has a sign, and shows wrong directions."""
        strays = [(axis, i) for axis in STRAY for i in frame.groups[0]]
        self._geometry = self._add(CENTRE, CENTRE_SPREAD)
        self._geometry += self._add(np.zeros(len(strays)), np.array([STRAY[a] for a, _ in strays]))
        self._by_geometry = np.zeros((6, count, len(self._geometry)))
        """How the matrix changes as the centre moves, and with each stray force."""
        self._by_geometry[3:, :, :3] = np.cross(frame.matrix[:3].T, np.eye(3)[:, None]).T
        for k, (axis, i) in enumerate(strays, 3):
            self._by_geometry[axis, i, k] = 1
        each, ones = np.arange(count), np.ones(count)

        self.gain = self._add(ones, GAIN_SPREAD)
        asymmetry, lags = self._add(0 * ones, ASYMMETRY_SPREAD), self._add(0 * ones, 0.15)
        small = self.small = self._add(0 * ones, SMALL_SPREAD)
        offsets = self._add(0 * ones, NEUTRAL_SPREAD_US)
        self._traits = np.array([self.gain, asymmetry, small, offsets]).T
        # These are departures from the `Rotors` that the terms were made with.
        self._rotors = self._add(np.zeros(3), np.array([0.6, 0.2, 0.04]))
        shared = self._add(*np.array(list(SHARED.values())).T)
        self._thrusts = slice(self.gain[0], len(self._priors))
        by_term = np.zeros((count, at.THRUST_TERMS, len(self._priors)))
        by_term[each, at.FORWARD, self.gain] = by_term[each, at.BACK, self.gain] = 1
        by_term[each, at.FORWARD, asymmetry], by_term[each, at.BACK, asymmetry] = 1, -1
        by_term[each, at.LAG, lags] = by_term[each, at.SMALL, small] = 1
        by_term[each, at.OFFSET, offsets] = 1
        kinds = at.LAG, at.SLOPE, at.RESTART, *SHARED
        by_term[:, kinds, [*self._rotors, *shared]] = 1
        self._by_term = by_term[..., self._thrusts]

        reactions = _reactions()
        self._reactions = self._add(*np.array([prior for prior, _ in reactions]).T)
        by_motion = np.zeros((at.MOTION_TERMS, 6, len(reactions)))
        for k, (_, places) in enumerate(reactions):
            for axis, term in places:
                by_motion[term, axis, k] = 1
        self._by_motion = by_motion.reshape(at.MOTION_TERMS, -1)

        self.mean, spread = np.array(self._priors).T.copy()
        covariance = np.diag(spread**2)
        upright = np.array([0, 0, 1, 1, 1, 0])
        covariance[:6, :6] += RESPONSE_SPREAD**2 * (1 + (upright[:, None] == upright))
        self.precision = np.linalg.inv(covariance)

    def _add(self, mean: Array, spread: Array | float) -> list[int]:
        start = len(self._priors)
        self._priors += zip(mean, np.broadcast_to(spread, len(mean)), strict=True)
        return list(range(start, len(self._priors)))

    def retuned(self, rotors: Rotors, x: Array) -> tuple[Rotors, Array]:
        """The rotors that `x` points to, and `x` as it then is. The prior stays where it was."""
        lag, slope, restart_s = x[self._rotors].tolist()
        lag_s = min(max(rotors.lag_s * math.exp(min(max(lag, -1.0), 1.0)), 0.02), 0.4)
        slope = min(max(rotors.slope + slope, 0.0), 0.8)
        new = Rotors(lag_s, slope, min(max(rotors.restart_s + restart_s, 0.0), 0.2))
        moved = math.log(lag_s / rotors.lag_s), *np.subtract(new, rotors)[1:]
        x = x.copy()
        x[self._rotors] -= moved
        self.mean[self._rotors] -= moved
        return new, x

    def strain(self, x: Array) -> Array:
        """For each thruster: the chi-square of its four traits, against a healthy one's."""
        strain: Array = ((x - self.mean) ** 2 * self.precision.diagonal())[self._traits].sum(1)
        return strain

    def effect(self, x: Array) -> Array:
        """Axes × thrusters: the acceleration for one newton."""
        effect: Array = x[self.response, None] * self._usual_effect(x)
        return effect

    def _usual_effect(self, x: Array) -> Array:
        effect: Array = (self.matrix + self._by_geometry @ x[self._geometry]) / INERTIA[:, None]
        return effect

    def thrust(self, terms: Terms, x: Array) -> Array:
        """Rows × thrusters: what each gives if healthy."""
        thrust: Array = np.einsum("rnt,nt->rn", terms.thrust, self._by_term @ x[self._thrusts])
        return thrust

    def reaction(self, terms: Terms, x: Array) -> Array:
        """Rows × axes."""
        sizes = self._by_motion.reshape(at.MOTION_TERMS, 6, -1) @ x[self._reactions]
        reaction: Array = terms.motion @ sizes
        return reaction

    def linearised(self, terms: Terms, x: Array, w: Array) -> tuple[Array, Array]:
        """The residual, rows × axes, and the expected acceleration's derivatives by `w` and `x`.

        `w` is rows × thrusters.
        """
        effect, thrust, (rows, count) = self.effect(x), self.thrust(terms, x), w.shape
        driven = (w * thrust) @ effect.T
        jacobian = np.zeros((rows, 6, count + len(x)))
        jacobian[..., :count], by_x = effect * thrust[:, None], jacobian[..., count:]
        by_x[:, range(6), self.response] = (w * thrust) @ self._usual_effect(x).T
        by_geometry = ((w * thrust) @ self._by_geometry).swapaxes(0, 1)
        by_x[..., self._geometry] = (x[self.response] / INERTIA)[:, None] * by_geometry
        by_thrust = (w[..., None] * terms.thrust).swapaxes(0, 1) @ self._by_term
        by_x[..., self._thrusts] = effect @ by_thrust.swapaxes(0, 1)
        by_x[..., self._reactions[0] :] = (terms.motion @ self._by_motion).reshape(rows, 6, -1)
        return terms.acceleration - driven - self.reaction(terms, x), jacobian


def _reactions() -> list[tuple[tuple[float, float], list[tuple[int, int]]]]:
    """Each unknown's prior mean and spread, and the axes and motion terms that it joins."""
    found = [((0.0, 0.08), [(a, at.LEVER + 3 * arm + a) for a in range(3)]) for arm in range(3)]
    found += [((-0.4, 0.7), [(axis, at.DRAG + axis)]) for axis in range(6)]
    found += [((-1.5, 2.0), [(axis, at.SQUARE_DRAG + axis)]) for axis in range(6)]
    found += [((-0.6 * RIGHTING, 0.6 * RIGHTING), [(3 + k, at.TILT + k)]) for k in range(2)]
    found += [((0.0, 12.0), [(3 + k, at.MUNK + k)]) for k in range(3)]
    found += [((0.0, 1.0), [(k // 2, at.CORIOLIS + k)]) for k in range(6)]
    # Drag acts off the centre, so sliding rolls the hull, and running pitches it.
    found += [((0.0, 4.0), [pair]) for pair in ((3, at.SQUARE_DRAG + 1), (4, at.SQUARE_DRAG))]
    return found
