"""File locks, which the kernel frees however their holder dies."""

import fcntl
from pathlib import Path
from typing import IO

from hil.errors import writing


def try_lock(path: Path) -> IO[bytes] | None:
    """The lock, held until the file is closed; None if someone else has it."""
    with writing(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        file = path.open("ab")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        file.close()
        return None
    return file
