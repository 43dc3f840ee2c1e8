"""The water's motion and the tether's pull."""

import math
from random import Random

from sitl.plant import STILL, Triple
from sitl.scenario import Scenario

TETHER_POINT: Triple = (-0.2, 0.0, -0.05)
"""Where the tether is made fast, in the body frame, m."""

_KNOT_S = 0.1
"""The flow is worked out this often, and is linear in between."""
_WAVE_PARTS = ((0.8, 0.45), (1.0, 0.77), (1.37, 0.45))
"""Relative frequency and amplitude. Together they have the energy of one unit sine."""
_EDDIES = (0.04, 0.04, 0.015, 0.105, 0.105, 0.105)
"""How fast each acceleration wanders, per √s. Sized to the IMU spectra of a real dive."""
_EDDY_LIFE_S = 1.0
_EDDY_STEP_S = 0.04


class Environment:
    """Ask for times that never go backwards."""

    def __init__(self, scenario: Scenario, rng: Random) -> None:
        self._current = scenario.current
        self._changes = sorted(scenario.current.change, key=lambda change: change.at_s)
        self._waves = scenario.waves
        self._pulls = sorted(scenario.pull, key=lambda pull: pull.at_s)
        self._rng = rng
        self._phases = [rng.uniform(0.0, math.tau) for _ in _WAVE_PARTS]
        self._rough_gust = self._gust = 0j
        self._knot = 0
        self._from = self._flow_at(0.0)
        self._to = self._flow_at(_KNOT_S)

    def flow(self, t: float) -> Triple:
        """The water's velocity, north, east and down, m/s."""
        while t > (self._knot + 1) * _KNOT_S:
            self._knot += 1
            self._from, self._to = self._to, self._flow_at((self._knot + 1) * _KNOT_S)
        share = t / _KNOT_S - self._knot
        (a, b, c), (d, e, f) = self._from, self._to
        return a + share * (d - a), b + share * (e - b), c + share * (f - c)

    def pull(self, t: float) -> Triple:
        """The tether's force, north, east and down, N."""
        pulls = self._pulls
        while pulls and t > pulls[0].at_s + pulls[0].duration_s + pulls[0].ramp_s:
            del pulls[0]
        if not pulls or t < pulls[0].at_s:
            return STILL
        total = 0j
        for pull in pulls:
            rise = _ease((t - pull.at_s) / pull.ramp_s)
            fall = _ease((t - pull.at_s - pull.duration_s) / pull.ramp_s)
            total += (rise - fall) * _vector(pull.force_n, pull.toward_deg)
        return total.real, total.imag, 0.0

    def _flow_at(self, t: float) -> Triple:
        current, waves = self._current, self._waves
        mean = _vector(current.speed_m_s, current.toward_deg)
        for change in self._changes:
            if t <= change.at_s:
                break
            new = _vector(change.speed_m_s, change.toward_deg)
            mean += _ease((t - change.at_s) / change.ramp_s) * (new - mean)
        level = mean * _vector(1.0, current.turn_deg_s * t) + self._next_gust()
        orbit = 0j
        if waves.speed_m_s:
            for (frequency, amplitude), phase in zip(_WAVE_PARTS, self._phases, strict=True):
                angle = math.tau * frequency * t / waves.period_s + phase
                orbit += waves.speed_m_s * amplitude * complex(math.cos(angle), math.sin(angle))
            level += _vector(orbit.real, waves.toward_deg)
        return level.real, level.imag, orbit.imag

    def _next_gust(self) -> complex:
        """White noise through two equal lags, so that the water's acceleration is finite."""
        if self._current.gust_m_s:
            gain = 2.0 * _KNOT_S / self._current.gust_time_s
            sigma = self._current.gust_m_s * 2.0 / math.sqrt(gain)
            noise = complex(self._rng.gauss(0.0, sigma), self._rng.gauss(0.0, sigma))
            self._rough_gust += gain * (noise - self._rough_gust)
            self._gust += gain * (self._rough_gust - self._gust)
        return self._gust


class Turbulence:
    """Small eddies and the tether's flutter: a random acceleration on each of the six axes."""

    def __init__(self, scale: float, rng: Random) -> None:
        self._kicks = [scale * math.sqrt(_EDDY_STEP_S) * size for size in _EDDIES]
        self._gauss = rng.gauss
        self._due = 0.0
        self._acceleration = [0.0] * 6

    def acceleration(self, t: float) -> list[float]:
        """In the body frame, m/s² and rad/s²."""
        while t >= self._due:
            self._due += _EDDY_STEP_S
            self._acceleration = [
                (1.0 - _EDDY_STEP_S / _EDDY_LIFE_S) * old + self._gauss(0.0, kick)
                for old, kick in zip(self._acceleration, self._kicks, strict=True)
            ]
        return self._acceleration


def _vector(size: float, bearing_deg: float) -> complex:
    """North is the real part, and east the imaginary."""
    bearing = math.radians(bearing_deg)
    return complex(size * math.cos(bearing), size * math.sin(bearing))


def _ease(share: float) -> float:
    share = min(max(share, 0.0), 1.0)
    return share * share * (3.0 - 2.0 * share)
