"""The errors that reach a user as one plain message and an exit status."""

import contextlib
import errno
import os
from collections.abc import Iterator
from pathlib import Path

from hil.resources import state_dir

_FIXES: dict[int | None, str] = {
    errno.EROFS: "Mount it for writing (an SD card that turns read-only may be failing)",
    **dict.fromkeys((errno.EACCES, errno.EPERM), "Give this user access to it and its folder"),
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT), "Free some space, as by deleting old runs"),
    **dict.fromkeys((errno.EEXIST, errno.ENOTDIR), "Move the file that stands in a folder's place"),
    errno.EISDIR: "Move that folder away",
    errno.EIO: "Check the disk",
}


class RunError(Exception):
    """The job could not be done. Exit status 1."""


class InputError(Exception):
    """An argument or a file is wrong. Exit status 2."""


class FileError(OSError):
    """A file could not be written. It reads as a sentence, with the path and the fix."""

    def __str__(self) -> str:
        return f"cannot write {explain(self)}"


def explain(error: OSError) -> str:
    """The path, the cause and, where there is one, the fix."""
    cause = error.strerror or str(error)
    if not isinstance(error.filename, str | Path):
        return cause
    path = Path(error.filename)
    fix = _FIXES.get(error.errno)
    if path.is_relative_to(state_dir()) and not os.environ.get("STATE_DIRECTORY"):
        fix = f"{fix or 'Mend that'}, or set XDG_STATE_HOME to another folder for rov-ftc's files"
    if error.errno == errno.EEXIST:
        cause = "a file is in the way"
    return f"{path}: {cause}" + (f". {fix}" if fix else "")


@contextlib.contextmanager
def writing(path: Path) -> Iterator[None]:
    """Blame `path` for an OSError, which would name a temporary file, or none."""
    try:
        yield
    except OSError as error:
        raise _file_error(type(error))(error.errno, error.strerror, str(path)) from error


def _file_error(kind: type[OSError]) -> type[OSError]:
    """A FileError that can still be caught as what it was, such as a PermissionError."""
    if issubclass(kind, FileError):
        return kind
    return FileError if kind is OSError else type(kind.__name__, (FileError, kind), {})
