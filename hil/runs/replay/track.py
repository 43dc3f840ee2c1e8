"""One stream of a log as rows of numbers, kept on disk so that memory does not grow with it."""

import bisect
import math
import tempfile
from array import array
from collections.abc import Iterator

import numpy as np

from ftc.health.cells import Array

CHUNK_ROWS = 1024
IN_MEMORY_BYTES = 1 << 19


class Track:
    """Each row starts with its time. One that is not later than the last is dropped."""

    def __init__(self, values: int) -> None:
        self._width = values + 1
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._starts: list[float] = []
        self._tail = array("d")
        self.rows = 0
        self.end = -math.inf

    def close(self) -> None:
        self._file.close()

    def append(self, t: float, *values: float) -> None:
        if t <= self.end:
            return
        if self.rows % CHUNK_ROWS == 0:
            self._file.seek(0, 2)
            self._file.write(self._tail.tobytes())
            self._tail = array("d")
            self._starts.append(t)
        self._tail.append(t)
        self._tail.extend(values)
        self.rows, self.end = self.rows + 1, t

    def after(self, t: float) -> float:
        """The time of the first row at or after `t`; infinite if there is none."""
        times = self.around(t, t)[:, 0]
        return float(times[times >= t].min(initial=math.inf))

    def around(self, start: float, end: float) -> Array:
        """The rows from `start` to `end`, and one more on each side."""
        first = max(bisect.bisect_left(self._starts, start) - 1, 0)
        last = min(bisect.bisect(self._starts, end) + 1, len(self._starts))
        rows = np.concatenate([np.empty((0, self._width)), *map(self._chunk, range(first, last))])
        low, high = np.searchsorted(rows[:, 0], start), np.searchsorted(rows[:, 0], end, "right")
        return rows[max(low - 1, 0) : high + 1]

    def chunks(self) -> Iterator[Array]:
        return map(self._chunk, range(len(self._starts)))

    def _chunk(self, index: int) -> Array:
        size = CHUNK_ROWS * self._width * self._tail.itemsize
        self._file.seek(index * size)
        data = self._file.read(size) or self._tail.tobytes()
        return np.frombuffer(data).reshape(-1, self._width)
