"""How much of a dive could be used, and for a thruster that was not judged, what was missing."""

import math

import numpy as np

from ftc.health.cells import LONGEST_GAP_S
from ftc.thrust import NEUTRAL_US
from hil.runs.replay.dive import WORDS, Block, Obstacle
from hil.runs.replay.signals import interval_s
from hil.runs.replay.survey import Survey
from hil.runs.replay.track import Track

HOLE_S = 1.0
"""A longer time with no outputs or no attitude is a gap in the record."""
MOST_GAPS = 200
SHORT_S = 20.0
"""Less usable time than this is a reason in itself."""
NEEDED_HZ = 10
DEAD_BAND_US = 30

_UNRECORDED = (Obstacle.NO_OUTPUTS, Obstacle.NO_MOTION)
_STREAM_FIXES = {
    "outputs": f"set the RC channels stream (SRn_RC_CHAN) to {NEEDED_HZ} Hz or more",
    "attitude": f"set the Extra 1 stream (SRn_EXTRA1) to {NEEDED_HZ} Hz or more",
    "accelerometer": f"set the raw sensors stream (SRn_RAW_SENS) to {NEEDED_HZ} Hz or more",
}
_BITMASK_FIXES = {
    "outputs": "set bit 10 (RCOUT) of LOG_BITMASK",
    "attitude": "set bit 1 (ATTITUDE_MED) of LOG_BITMASK",
    "accelerometer": "set bit 7 (IMU) of LOG_BITMASK",
}
_ADVICE = {
    Obstacle.DISARMED: "give the log of a dive",
    Obstacle.SURFACE: "dive deeper than 0.3 m for a minute or more",
    Obstacle.TILTED: "fly it level for a minute or more",
}


class Coverage:
    """Give it each block of the dive, in order."""

    def __init__(self, survey: Survey, is_dataflash: bool, motors: int) -> None:
        self._survey, self._is_dataflash = survey, is_dataflash
        self.seconds = np.zeros(len(Obstacle))
        """By obstacle."""
        self.running_s, self.used_running_s = np.zeros(motors), np.zeros(motors)
        """With thrust asked for: while armed, and within the time that could be used."""
        self.signalled = np.zeros(motors, bool)
        self.gaps: list[tuple[float, float]] = []
        """The start and the end of each, the last `MOST_GAPS` of them."""
        self.used_from, self.used_until = math.inf, -math.inf
        self._linear_s = 0.0
        self._t = math.nan
        self._recorded_at = math.inf

    @property
    def wet_s(self) -> float:
        """Armed and submerged."""
        return float(self.seconds.sum() - self.seconds[[Obstacle.DISARMED, Obstacle.SURFACE]].sum())

    @property
    def used_s(self) -> float:
        return float(self.seconds[Obstacle.NONE])

    def add(self, block: Block) -> None:
        if not len(block.t):
            return
        dt = np.nan_to_num(np.diff(block.t, prepend=self._t))
        dt[dt > HOLE_S] = 0.0
        self._t, used = float(block.t[-1]), block.obstacle == Obstacle.NONE
        self.used_from = float(block.t[used].min(initial=self.used_from))
        self.used_until = float(block.t[used].max(initial=self.used_until))
        self.seconds += np.bincount(block.obstacle, dt, len(Obstacle))
        running = (block.pwm > 0) & (np.abs(block.pwm - NEUTRAL_US) > DEAD_BAND_US)
        self.running_s += (dt * (block.obstacle != Obstacle.DISARMED)) @ running
        self.used_running_s += (dt * used) @ running
        self.signalled |= (block.pwm > 0).any(0)
        linear = ~np.isnan(block.acceleration[:, 0]) | ~np.isnan(block.velocity[:, 0])
        self._linear_s += float(dt @ (used & linear))
        self._note_gaps(block)

    def finish(self) -> None:
        end = max(self._survey.attitude.end, self._survey.outputs.end)
        if end - self._recorded_at > HOLE_S:
            self.gaps.append((self._recorded_at, end))
        if not self.used_s:  # The streams are slow throughout, which is said otherwise.
            self.gaps.clear()

    def unrecorded_after(self, t: float) -> float:
        return sum(end - max(start, t) for start, end in self.gaps if end > t)

    def missing_streams(self) -> str:
        names = [name.split()[0] for name in self._survey.missing]
        return f"the log has no {' and no '.join(self._survey.missing)}: {self._fix(*names)}"

    def shortfall(self) -> str:
        """What kept the whole dive from a verdict; empty if enough of it could be used."""
        lost = self.seconds[1:]
        if self.used_s >= SHORT_S and self.used_s > self.seconds[list(_UNRECORDED)].sum():
            return ""
        streams = {"outputs": self._survey.outputs, "attitude": self._survey.attitude}
        slow = {n: hz for n, track in streams.items() if (hz := _hz(track)) < 1 / LONGEST_GAP_S}
        if slow and self.wet_s > SHORT_S / 4:
            rates = " and ".join(f"the {name} at {hz:.2g} Hz" for name, hz in slow.items())
            return f"the log has {rates}, and {NEEDED_HZ} Hz is needed: {self._fix(*slow)}"
        if lost.max() <= self.used_s:
            return f"only {self.used_s:.0f} s of the dive could be used: log a minute or more"
        worst = Obstacle(1 + int(lost.argmax()))
        fix = _ADVICE.get(worst) or self._fix(*streams)
        return f"for most of the time {WORDS[worst]}: {fix}"

    def want(self, motor: int, vertical: bool) -> str:
        """What one thruster lacked in a dive that was long enough."""
        if not self.signalled[motor]:
            return f"the log has no signal for it: see that a SERVOn_FUNCTION is {33 + motor}"
        moves = "climb and sink in short bursts" if vertical else "turn and slide in short bursts"
        if self.used_running_s[motor] < SHORT_S / 4:
            return f"it ran for only {self.used_running_s[motor]:.0f} s under water: {moves}"
        want = f"its output did not vary enough to tell it from the sea: {moves}"
        if self._linear_s < self.used_s / 2:
            want += f". The log has no quick accelerometer either: {self._fix('accelerometer')}"
        return want

    def _fix(self, *streams: str) -> str:
        if self._is_dataflash:
            return " and ".join(_BITMASK_FIXES[name] for name in streams)
        fixes = " and ".join(_STREAM_FIXES[name] for name in streams)
        return f"replay the autopilot's .BIN, or in the ground station {fixes}"

    def _note_gaps(self, block: Block) -> None:
        recorded = ~np.isin(block.obstacle, _UNRECORDED)
        times = np.append(self._recorded_at, block.t[recorded])
        # Between two dives, the autopilot logs nothing.
        armed = block.obstacle[recorded] != Obstacle.DISARMED
        for k in np.flatnonzero((np.diff(times) > HOLE_S) & armed).tolist():
            self.gaps.append((float(times[k]), float(times[k + 1])))
        del self.gaps[:-MOST_GAPS]
        self._recorded_at = float(times[-1])
        if len(armed) and not armed[-1]:
            self._recorded_at = math.inf


def _hz(track: Track) -> float:
    intervals = sorted(map(interval_s, track.chunks())) or [math.inf]
    return 1 / intervals[(len(intervals) - 1) // 2]
