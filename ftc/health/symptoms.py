"""What the filter misses: a fault's jolt, a decline, a stutter, and a stuck thruster's push.

All are forces that the model leaves unexplained, along one thruster's line of action.
"""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import CELL_S, POLES, ZEROS, Array

ALIGNED = 0.9
"""The cosine within which an unexplained wrench counts as one thruster's."""
LEAST_JUMP = 0.25
"""The least unexplained force that counts, as a share of that thruster's own."""
LEAST_FORCE_N = 1.5
STEADY_S, LEAST_DECLINE_N = 2.0, 2.2
STUTTER_S = 8.0
KNOCK = 2.0
"""A jump of more than a thruster's whole force, on another line, undoes this many of its own:
the hull is knocking against something, and some knocks fall on any line."""
BEFORE_S, AFTER_S = (9.0, 4.0), (4.0, 8.0)
"""The load is compared between these times before and after a thruster stopped answering."""
SLIP_SHARE, SLIP_N = 0.55, 2.0
"""A slip is a loss of at least this much of a thruster's force, in two cells running."""
MISS_KEEP, MISS_ALIGNED, MISS_N = 0.8, 0.8, 2.0
"""Over the cells that the first keeps, a missed step explains this much of what is unexplained,
as a cosine, and is a filtered force of at least this."""
LEAST_PUSH_N = 2.0
LOAD_ERROR = 0.5


class Symptoms:
    """Of the thrusters in `motors`, on the axes that they drive. Arrays are the whole frame's."""

    def __init__(self, frame: Frame, motors: Sequence[int] = ()) -> None:
        self.motors, self._count = list(motors or range(len(frame))), len(frame)
        part = frame.part(self.motors)
        self.spare = len(part) > len(part.axes)
        matrix = part.matrix[list(part.axes)]
        self._own, self._axes = np.array(self.motors), np.searchsorted(frame.axes, part.axes)
        self._scale = 1 / np.linalg.norm(matrix, axis=1)
        """For each axis. It makes moments comparable with forces."""
        self._matrix = self._scale[:, None] * matrix
        self._squares = (self._matrix**2).sum(0)
        cells = round((BEFORE_S[0] + AFTER_S[1] + 1) / CELL_S)
        self._history: deque[tuple[float, Array, Array]] = deque(maxlen=cells)
        self._steady = self._anchor = np.zeros(len(matrix))
        self._unexplained = deque([self._steady] * 2, maxlen=2)
        self._losing: set[int] = set()
        self._miss, self._unrest = np.zeros((2, len(part))), 0.0
        self.stopped = np.zeros(len(part), bool)
        """Those stopped as erratic. Only a probe runs them, and any noise is a knock to that."""
        self.stutter = np.zeros(len(part))
        """For each of `motors`: how much of the time that it runs, its force is jumping."""

    def update(self, t: float, thrust: Array, inertial: Array) -> None:
        """`thrust` is what each is believed to give, N. `inertial` is mass times acceleration."""
        thrust, inertial = thrust[self._own], inertial[self._axes]
        self._history.append((t, thrust, inertial))
        load = self._matrix @ thrust - self._scale * inertial
        self._steady = self._steady + CELL_S / STEADY_S * (load - self._steady)

    def listen(self, unexplained: Array, thrust: Array, running: Array) -> None:
        """`unexplained` is a filtered wrench, and `thrust` is what each gives if healthy, N."""
        thrust = thrust[self._own]
        self._unexplained.append(self._scale * unexplained[self._axes])
        before, now = self._unexplained
        # An error of the model can point to a thruster too, but it stays from cell to cell.
        change = np.abs((now - before) @ self._matrix / self._squares)
        jumping = (self._shares(now, thrust) != 0) & (change > LEAST_JUMP / 2 * np.abs(thrust))
        loaded = running[self._own] * (np.abs(thrust) > LEAST_FORCE_N)
        knocked = ~jumping & ~self.stopped & (now @ now > self._squares * thrust**2)
        step = CELL_S / STUTTER_S * loaded * (jumping - KNOCK * knocked - self.stutter)
        self.stutter = np.maximum(self.stutter + step, 0.0)

    def jolt(self) -> Array:
        """The share of its thrust that each has just gained, if the last two cells point to it."""
        shares = np.zeros(self._count)
        if len(self._history) >= 3:
            first, second = self._unexplained
            # What the filter took from the second cell for the first is put back.
            wrench = second + (sum(ZEROS) - sum(POLES)) * first
            shares[self._own] = self._shares(wrench, self._history[-3][1])
        return shares

    def slipping(self) -> set[int]:
        """Those that seem to be losing their thrust, be it no surprise. Ask once a cell."""
        before, self._losing = self._losing, set()
        if len(self._history) >= 3 and (load := abs(self._history[-3][1])).max() > SLIP_N:
            lost = -self.jolt()[self._own]
            self._losing = {*self._own[(lost > SLIP_SHARE) & (lost * load > SLIP_N)].tolist()}
        return before & self._losing

    def missed(self, changes: Array) -> set[int]:
        """Those that did not follow a step. `changes` are the filtered thrusts. Ask once a cell.

        To the filter one step is a single burst, which it rightly does not trust.
        """
        changes, now = changes[self._own], self._unexplained[-1]
        products = np.array([-changes * (now @ self._matrix) / self._squares, changes**2])
        self._miss = lost, asked = MISS_KEEP * self._miss + products
        self._unrest = MISS_KEEP * self._unrest + float(now @ now)
        aligned = lost**2 * self._squares > MISS_ALIGNED**2 * asked * self._unrest
        return {*self._own[aligned & (lost > SLIP_SHARE * asked) & (asked > MISS_N**2)].tolist()}

    def declining(self) -> bool:
        return bool(self.declined())

    def declined(self) -> list[int]:
        """The load has crept, since this last said so, just as if one of these were weakening."""
        if len(self._history) * CELL_S < 4 * STEADY_S:
            self._anchor = self._steady
        change, size = self._steady - self._anchor, float(np.linalg.norm(self._anchor))
        if (moved := np.linalg.norm(change)) < LEAST_DECLINE_N:
            return []
        pointed: list[int] = self._own[self._shares(change, self._history[-1][1]) > 0].tolist()
        if pointed or moved > LOAD_ERROR * size:
            self._anchor = self._steady
        return pointed

    def push(self, index: int, stopped_at: float) -> float:
        """Its force, N; 0 unless the load shows one. Ask `AFTER_S[1]` after it stopped."""
        before = self._load(stopped_at - BEFORE_S[0], stopped_at - BEFORE_S[1])
        after = self._load(stopped_at + AFTER_S[0], stopped_at + AFTER_S[1])
        if before is None or after is None:
            return 0.0
        index = self.motors.index(index)
        column, change = self._matrix[:, index], before - after
        push = float(change @ column / self._squares[index])
        rest = np.linalg.norm(change - push * column)
        doubt = max(LOAD_ERROR * float(np.linalg.norm(before)), 2 * float(rest))
        return push if abs(push) > LEAST_PUSH_N + doubt else 0.0

    def _shares(self, wrench: Array, thrust: Array) -> Array:
        force = wrench @ self._matrix / self._squares
        aligned = force**2 * self._squares > ALIGNED**2 * (wrench @ wrench)
        loaded = np.abs(thrust) > LEAST_FORCE_N
        share = force / np.where(loaded, thrust, np.inf)
        shares: Array = share * aligned * (np.abs(share) > LEAST_JUMP)
        return shares

    def _load(self, start: float, end: float) -> Array | None:
        rows = [row for row in self._history if start <= row[0] <= end]
        if len(rows) * CELL_S < 0.5 * (end - start):
            return None
        _, thrust, inertial = (np.mean(column, axis=0) for column in zip(*rows, strict=True))
        load: Array = self._matrix @ thrust - self._scale * inertial
        return load
