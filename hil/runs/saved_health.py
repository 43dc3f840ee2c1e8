"""Keep each vehicle's thruster health from one run to the next."""

import itertools
import json
import sys
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from ftc.frame import FRAMES, HORIZONTAL, Frame
from ftc.health.model import Vehicle
from ftc.signals import PerThruster
from hil.atomic import write_atomically
from hil.vehicle.frames import fit_health, fit_model

VERSION = 2
"""Version 1 does not name its frame: as a rule, it is of motors 1 to 4."""
_MAX_BYTES = 4096
_MAX_HEALTH = 2.0
"""No estimate is further from 0 than this: 1 is healthy and -1 is reversed."""


def _to_stderr(text: str) -> None:
    print(f"rov-ftc: warning: {text}", file=sys.stderr)


class HealthStore:
    """One JSON file of Ŵ a vehicle. A loaded Ŵ is only a suspicion: thrusters get replaced.

    What was saved for another frame is fitted to `frame`.
    """

    def __init__(
        self, folder: Path, warn: Callable[[str], None] = _to_stderr, frame: Frame = HORIZONTAL
    ) -> None:
        self._folder = folder
        self._warn = warn
        self._frame = frame

    def load(self, vehicle: str) -> PerThruster | None:
        """The saved Ŵ, or None. A file that cannot be used is set aside with a warning."""
        return self.load_all(vehicle)[0]

    def load_all(self, vehicle: str) -> tuple[PerThruster | None, Vehicle | None]:
        """The saved Ŵ, and the model of the vehicle if one was saved with it."""
        path = self._path(vehicle)
        try:
            with path.open("rb") as file:
                return _parse(file.read(_MAX_BYTES), self._frame)
        except FileNotFoundError:
            return None, None
        except (OSError, ValueError, RecursionError) as error:
            self._warn(f"ignoring the saved health in {path} ({error}); {_set_aside(path)}")
            return None, None

    def save(self, vehicle: str, w_hat: PerThruster, model: Vehicle | None = None) -> None:
        """Blocks until it is on the disk. A failure is a warning, and keeps the previous file."""
        saved = datetime.now(UTC).isoformat(timespec="seconds")
        record = {"version": VERSION, "vehicle": vehicle, "saved": saved, "w_hat": w_hat}
        record["frame"] = next(
            (f for f in _known(self._frame) if len(f) == len(w_hat)), self._frame
        ).name
        if model:
            record["model"] = model._asdict()
        try:
            write_atomically(self._path(vehicle), json.dumps(record, allow_nan=False) + "\n")
        except (OSError, ValueError) as error:
            self._warn(f"cannot save thruster health in {self._folder}: {error}")

    def _path(self, vehicle: str) -> Path:
        return self._folder / f"health-{quote(vehicle, safe='')}.json"


def _known(frame: Frame) -> tuple[Frame, ...]:
    return frame, *FRAMES.values()


def _parse(data: bytes, frame: Frame) -> tuple[PerThruster, Vehicle | None]:
    sources: list[Frame] = []
    w: list[Any] = []
    match record := json.loads(data):
        case {"version": int(version)} if version > VERSION:
            raise ValueError(f"a newer rov-ftc wrote it, as version {version}")
        case {"version": 1, "w_hat": [*w]}:
            sources = [frame, HORIZONTAL]
        case {"version": 2, "frame": name, "w_hat": [*w]}:
            sources = [known for known in _known(frame) if known.name == name]
    for source in sources:
        if len(w) == len(source) and all(map(_is_health, w)):
            model = Vehicle.of(record["model"], source) if "model" in record else None
            return fit_health(tuple(map(float, w)), frame), model and fit_model(model, frame)
    count = "four" if len(frame) == 4 else len(frame)
    raise ValueError(f"it does not hold a version and {count} health values")


def _is_health(value: Any) -> bool:
    number = isinstance(value, int | float) and not isinstance(value, bool)
    return number and abs(value) <= _MAX_HEALTH


def _set_aside(path: Path) -> str:
    names = (path.with_name(f"{path.name}.damaged-{n}") for n in itertools.count(1))
    try:
        return f"it is now {path.rename(next(name for name in names if not name.exists())).name}"
    except OSError as error:
        return f"it could not be set aside: {error.strerror}"
