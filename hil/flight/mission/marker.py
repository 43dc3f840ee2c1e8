"""A file that marks a mission as begun, so that a restart does not arm and fly it again."""

import hashlib
from pathlib import Path

from hil.atomic import write_atomically
from hil.config import dumps
from hil.errors import RunError
from hil.flight.mission.plan import Mission


class MissionMarker:
    """Set before the mission may arm, and cleared only if it completes or never began."""

    def __init__(self, folder: Path, mission: Mission) -> None:
        # A release from before this key named its markers without it.
        self._text = dumps(mission).replace("selftest = false\n", "")
        digest = hashlib.sha256(self._text.encode()).hexdigest()[:16]
        self.path = folder / "missions" / f"{digest}.toml"

    def refuse_rerun(self) -> None:
        if self.path.exists():
            raise RunError(
                "this mission was cut short the last time, and never restarts by itself: check "
                f"the vehicle, then pass --rerun or delete {self.path}"
            )

    def set(self) -> None:
        write_atomically(self.path, self._text)

    def clear(self) -> None:
        self.path.unlink(missing_ok=True)
