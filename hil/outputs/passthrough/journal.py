"""The motors' own output functions, on disk from before the first change until they are back."""

import json
from pathlib import Path
from typing import IO, NamedTuple

from hil.atomic import write_atomically
from hil.errors import RunError
from hil.service.locks import try_lock
from hil.vehicle.wiring import FUNCTION_NAMES, MOTOR_FUNCTIONS

VERSION = 1


class Entry(NamedTuple):
    vehicle: str
    url: str
    gcs_system: int
    functions: dict[str, int]
    """The parameters that passthrough changes, with their original values."""


class Journal:
    """One file for each vehicle. Whoever writes or repairs it holds its lock."""

    def __init__(self, state_folder: Path) -> None:
        self._folder = state_folder / "passthrough"
        self._locks: dict[str, IO[bytes]] = {}

    @property
    def files(self) -> list[Path]:
        return sorted(self._folder.glob("*.json"))

    def write(self, entry: Entry) -> None:
        """Raises OSError unless the entry is safely on the disk."""
        if not self._lock(entry.vehicle):
            raise BlockingIOError("another rov-ftc holds this vehicle's journal")
        text = json.dumps({"version": VERSION, **entry._asdict()}, indent=1)
        write_atomically(self._folder / f"{entry.vehicle}.json", text + "\n")

    def abandoned(self) -> list[Entry]:
        """Lock and read the entries that no live process holds."""
        return [_read(path) for path in self.files if self._lock(path.stem) and path.exists()]

    def clear(self, vehicle: str) -> None:
        (self._folder / f"{vehicle}.json").unlink(missing_ok=True)

    def close(self) -> None:
        while self._locks:
            self._locks.popitem()[1].close()

    def _lock(self, vehicle: str) -> bool:
        if vehicle not in self._locks and (lock := try_lock(self._folder / f"{vehicle}.lock")):
            self._locks[vehicle] = lock
        return vehicle in self._locks


def _read(path: Path) -> Entry:
    try:
        record = json.loads(path.read_bytes())
    except ValueError:
        record = None
    match record:
        case {"version": 1, "url": str(url), "gcs_system": int(gcs), "functions": dict(functions)}:
            known = all(n in FUNCTION_NAMES and f in MOTOR_FUNCTIONS for n, f in functions.items())
            if known and 0 <= gcs < 256:
                return Entry(path.stem, url, gcs, functions)
    raise RunError(
        f"cannot read the passthrough journal {path}: it is damaged or from a newer rov-ftc. Set "
        "SERVOn_FUNCTION of motors 1 to 4 back to 33 to 36 by hand, then delete the file"
    )
