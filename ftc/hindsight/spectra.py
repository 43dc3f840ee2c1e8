"""Hold a record's terms as short-time spectra, in which each band's noise can be told apart."""

from collections.abc import Iterable, Iterator
from typing import Protocol

import numpy as np

from ftc.health.cells import Array

HOP = 32
"""Rows from one window to the next. Each is twice as long."""
PAGE = 16
"""Windows that are handled at once."""
BANDS = np.array([3, 6, 10, 15, 22])
"""Their edges, in steps of 0.16 Hz. Lower down, the autopilot cancels the sea, and a thruster seems
to do nothing. Higher up, outputs that are logged at 10 Hz are mostly aliases."""
KEPT = int(BANDS[-1] - BANDS[0])

_ROWS = np.arange(2 * HOP) + 0.5
_BASIS = np.cos(np.pi / HOP * np.outer(np.arange(BANDS[0], BANDS[-1]) + 0.5, _ROWS + HOP / 2))
_BASIS *= np.sin(np.pi / (2 * HOP) * _ROWS) * np.sqrt(2 / HOP)
"""The modified discrete cosine transform. It is orthonormal, so nothing is counted twice."""


class Shelf(Protocol):
    """Keeps tables, in order. A list will do, and a file bounds the memory."""

    def append(self, table: Array, /) -> None: ...
    def clear(self) -> None: ...
    def __iter__(self) -> Iterator[Array]: ...


def pages(tables: Iterable[Array]) -> Iterator[Array]:
    """The rows again, with empty ones at both ends. Each page repeats the last hop of the last."""
    rows, size = None, (PAGE + 1) * HOP
    for table in filter(len, tables):
        rows = np.vstack([_empty(table[0], HOP) if rows is None else rows, table])
        while len(rows) > size:
            yield rows[:size]
            rows = rows[size - HOP :]
    if rows is not None:
        yield np.vstack([rows, _empty(rows[-1], HOP + -len(rows) % HOP)])


def _empty(beside: Array, count: int) -> Array:
    """They have the time, and the sensors, of the row `beside`."""
    rows = np.zeros((count, len(beside)))
    rows[:, :2] = beside[:2]
    return rows


def windows(page: Array) -> Array:
    """Windows × rows, and then the page's other dimension."""
    hops = page.reshape(-1, HOP, *page.shape[1:])
    return np.concatenate([hops[:-1], hops[1:]], 1)


def spectra(page: Array) -> Array:
    """A row for each frequency of each window."""
    transformed: Array = _BASIS @ windows(page)
    return transformed.reshape(-1, page.shape[1])
