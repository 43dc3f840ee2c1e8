"""Replace a file so that a reader or a power cut finds the old text or the new, never a mix."""

import os
import tempfile
from pathlib import Path

from hil.errors import writing

_READABLE_BY_ALL = 0o644


def write_atomically(path: Path, text: str, *, durable: bool = True) -> None:
    """Write `text` to `path`, making its folder. If `durable`, it is on the disk on return."""
    with writing(path):
        _replace(path, text, durable)


def _replace(path: Path, text: str, durable: bool) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(descriptor, "w", encoding="utf-8") as file:
            os.fchmod(descriptor, _READABLE_BY_ALL)
            file.write(text)
            if durable:
                file.flush()
                os.fsync(descriptor)
        Path(name).replace(path)
    finally:
        Path(name).unlink(missing_ok=True)
    if durable:
        _sync_folder(path.parent)


def _sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
