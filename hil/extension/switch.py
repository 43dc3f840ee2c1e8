"""The owner's choice between watching and driving. The page sets it; the extension follows it."""

import json
from pathlib import Path

from hil.atomic import write_atomically

FILE_NAME = "drive.json"
VERSION = 1


def may_drive(state: Path) -> bool:
    """Only a clear yes counts: a missing, damaged or unreadable file means watching."""
    try:
        record = json.loads((state / FILE_NAME).read_bytes())
    except (OSError, ValueError, RecursionError):
        return False
    return isinstance(record, dict) and record.get("drive") is True


def set_may_drive(state: Path, on: bool) -> None:
    """The choice is on the disk on return. Raises OSError if it cannot be."""
    write_atomically(state / FILE_NAME, json.dumps({"version": VERSION, "drive": on}) + "\n")
