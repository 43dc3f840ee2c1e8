"""The fit's tables, kept on disk so that memory does not grow with the log."""

import tempfile
from collections.abc import Iterator

import numpy as np

from ftc.health.cells import Array

IN_MEMORY_BYTES = 1 << 22


class FileShelf:
    """A `Shelf` that can be read by one reader at a time."""

    def __init__(self) -> None:
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY_BYTES)  # noqa: SIM115
        self._shapes: list[tuple[int, ...]] = []

    def close(self) -> None:
        self._file.close()

    def clear(self) -> None:
        self._file.seek(0)
        self._shapes.clear()

    def append(self, table: Array) -> None:
        self._file.write(table.tobytes())
        self._shapes.append(table.shape)

    def __iter__(self) -> Iterator[Array]:
        self._file.seek(0)
        for rows, columns in self._shapes:
            yield np.frombuffer(self._file.read(8 * rows * columns)).reshape(rows, columns)
