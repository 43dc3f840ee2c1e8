"""Join attitude and position samples into one state, and notice when the estimate jumps."""

import math
from collections import deque

from ftc.signals import State, Vec3, wrap

# A sample further than `least + growth·dt²` from where the measured rates put it is a reset.
_POSITION_JUMP_M = 0.05
_POSITION_GROWTH_M_S2 = 0.25
_HEADING_JUMP_RAD = math.radians(2.0)
_HEADING_GROWTH_RAD_S2 = 3.0
_COAST_S = 0.3
"""With no fresh position, the last velocity is taken to fade with this time constant."""
_STEEP_COS_PITCH = 0.5
"""Pitched more than this, the heading swings too freely to show a reset."""
_INTERVALS = 5
_DEPTH_FRESH_S = 2.0
_PLACED_S = 12.0
"""Longer than any gap that a hold may ride through."""


class Cadence:
    """When a stream was last heard, and its usual interval, in vehicle time."""

    def __init__(self) -> None:
        self.t = -math.inf
        self._intervals = deque([math.inf] * _INTERVALS, maxlen=_INTERVALS)

    def mark(self, t: float) -> None:
        self._intervals.append(t - self.t)
        self.t = t

    @property
    def interval_s(self) -> float:
        """The median of the last few, so that one gap is not taken for a slow stream."""
        return sorted(self._intervals)[_INTERVALS // 2]


class Motion:
    def __init__(self) -> None:
        self.attitude = Cadence()
        self.position = Cadence()
        self.roll = self.pitch = 0.0
        self.gyro: Vec3 = (0.0, 0.0, 0.0)
        """p, q and r: about the hull's own axes, rad/s."""
        self.tilt = 0.0
        """The larger of roll and pitch, rad."""
        self.depth = self.sink_rate = 0.0
        self.depth_t = self.jumped_at = -math.inf
        self._heading = self._turn_rate = 0.0
        self._place = (0.0, 0.0, 0.0, 0.0)
        self._jump: Vec3 | None = None

    def on_attitude(
        self, t: float, roll: float, pitch: float, yaw: float, q: float, r: float, p: float = 0.0
    ) -> None:
        rate = (q * math.sin(roll) + r * math.cos(roll)) / max(math.cos(pitch), _STEEP_COS_PITCH)
        dt = t - self.attitude.t
        if dt < math.inf and math.cos(pitch) > _STEEP_COS_PITCH:
            surprise = wrap(yaw - self._heading - 0.5 * (rate + self._turn_rate) * dt)
            if abs(surprise) > _HEADING_JUMP_RAD + _HEADING_GROWTH_RAD_S2 * dt * dt:
                self._add_jump(t, 0.0, 0.0, surprise)
        self._heading, self._turn_rate, self.tilt = yaw, rate, max(abs(roll), abs(pitch))
        self.roll, self.pitch, self.gyro = roll, pitch, (p, q, r)
        self.attitude.mark(t)

    def on_position(self, t: float, position: Vec3, velocity: Vec3) -> None:
        """Both are north, east and down."""
        (north, east, self.depth), (v_north, v_east, self.sink_rate) = position, velocity
        dt = t - self.position.t
        if dt < math.inf:
            old_north, old_east, old_v_north, old_v_east = self._place
            d_north = north - old_north - 0.5 * (v_north + old_v_north) * dt
            d_east = east - old_east - 0.5 * (v_east + old_v_east) * dt
            if math.hypot(d_north, d_east) > _POSITION_JUMP_M + _POSITION_GROWTH_M_S2 * dt * dt:
                self._add_jump(t, d_north, d_east, 0.0)
        self._place = (north, east, v_north, v_east)
        self.position.mark(t)
        self.depth_t = t

    def on_depth(self, t: float, depth: float, sink_rate: float) -> None:
        """From a message that comes with no position too."""
        self.depth, self.sink_rate, self.depth_t = depth, sink_rate, t

    @property
    def placed(self) -> bool:
        """There is a position, or was one a short while ago."""
        return self.attitude.t - self.position.t < _PLACED_S

    @property
    def fresh_depth(self) -> float | None:
        """None unless it is still being reported."""
        return self.depth if self.attitude.t - self.depth_t < _DEPTH_FRESH_S else None

    def state(self) -> State | None:
        """The state at the newest attitude sample; None until both streams have been heard."""
        t = self.attitude.t
        age = t - self.position.t
        if not math.isfinite(age):
            return None
        north, east, v_north, v_east = self._place
        fade = 1.0
        if age > 0 and age > 2 * self.position.interval_s:
            coasting = age - 2 * self.position.interval_s
            fade = math.exp(-coasting / _COAST_S)
            age += _COAST_S * (1 - fade) - coasting
        cos, sin = fade * math.cos(self._heading), fade * math.sin(self._heading)
        return State(
            t,
            (north + v_north * age, east + v_east * age, self._heading),
            (cos * v_north + sin * v_east, cos * v_east - sin * v_north, self.gyro[2]),
        )

    def any_state(self) -> State:
        """The same, with NaN for the position and the speeds unless it is `placed`."""
        if self.placed and (state := self.state()):
            return state
        nan = math.nan
        return State(self.attitude.t, (nan, nan, self._heading), (nan, nan, self.gyro[2]))

    def take_jump(self) -> Vec3 | None:
        """The sum of the jumps since this was last called."""
        jump, self._jump = self._jump, None
        return jump

    def _add_jump(self, t: float, north: float, east: float, heading: float) -> None:
        old = self._jump or (0.0, 0.0, 0.0)
        self._jump = (old[0] + north, old[1] + east, wrap(old[2] + heading))
        self.jumped_at = t
