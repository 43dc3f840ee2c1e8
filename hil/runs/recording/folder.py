"""Choose and claim a run's folder, and append whole records to its files."""

import contextlib
import errno
import itertools
import os
import time
from pathlib import Path

from hil.errors import InputError, writing
from hil.resources import state_dir
from hil.runs.recording import layout

DISK_FULL = (errno.ENOSPC, errno.EDQUOT)
_ANOTHER_FOLDER = "Give --out another folder."


def runs_dir() -> Path:
    return state_dir() / "runs"


def bytes_in_runs() -> int:
    """How much the runs in the state directory hold."""
    total = 0
    for path in runs_dir().glob("*/*"):
        with contextlib.suppress(OSError):
            total += path.stat().st_size
    return total


def claim(out: Path | None) -> Path:
    """The folder for a new run: `out`, which must hold no run yet, or a new one.

    A full disk, or a state directory that cannot be written, is no error here: it costs records.
    """
    if out is None:
        return _new_folder()
    if taken := [name for name in layout.FILES if os.path.lexists(out / name)]:
        raise InputError(f"{out} already holds a run ({taken[0]}): give --out a new folder")
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno in DISK_FULL:
            return out
        cause = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise InputError(f"cannot record in {out}: {cause}. {_ANOTHER_FOLDER}") from error
    if not os.access(out, os.W_OK | os.X_OK):
        raise InputError(f"cannot record in {out}: it is not writable. {_ANOTHER_FOLDER}")
    return out


def _new_folder() -> Path:
    # A Pi has no clock of its own, so the same stamp can come up again after a reboot.
    stamp = time.strftime("%Y%m%d-%H%M%S", time.gmtime())
    for attempt in itertools.count(1):
        folder = runs_dir() / (stamp if attempt == 1 else f"{stamp}-{attempt}")
        try:
            folder.mkdir(parents=True)
        except OSError:
            if os.path.lexists(folder):
                continue
        break
    return folder


class AppendFile:
    """A new file that only ever holds its preamble and whole appends."""

    def __init__(self, path: Path, preamble: bytes = b"") -> None:
        self.size = len(preamble)
        self._path = path
        self._preamble = preamble
        self._descriptor: int | None = None

    def append(self, data: bytes = b"") -> None:
        """Add all of `data`, or raise OSError and add none. The first success makes the file."""
        with writing(self._path.parent):
            self._append(data)

    def replace_start(self, data: bytes, whole: bool = False) -> None:
        """Put `data` over as many of the first bytes, or in place of the `whole` file.

        Raises OSError if the disk refuses.
        """
        if whole:
            self.size, self._preamble = len(data), data
            if self._descriptor is not None:
                os.ftruncate(self._descriptor, 0)
        elif self._preamble or self._descriptor is None:
            self._preamble = data + self._preamble[len(data) :]
        else:
            os.pwrite(self._descriptor, data, 0)

    def _append(self, data: bytes) -> None:
        if self._descriptor is None:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            self._descriptor = os.open(self._path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o644)
        start = offset = self.size - len(self._preamble)
        rest = self._preamble + data
        try:
            while rest:
                count = os.pwrite(self._descriptor, rest, offset)
                rest, offset = rest[count:], offset + count
        except OSError:
            os.ftruncate(self._descriptor, start)
            raise
        self.size, self._preamble = offset, b""

    def close(self) -> None:
        if self._descriptor is not None:
            with contextlib.suppress(OSError):
                os.close(self._descriptor)
            self._descriptor = None
