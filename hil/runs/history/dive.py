"""Turn the service's statuses into one entry for each dive."""

import logging
import statistics
import time
import uuid
from pathlib import Path

from hil.errors import InputError, RunError
from hil.flight.records import Status
from hil.grading.condition import condition
from hil.runs.history.entry import Entry, Reading
from hil.runs.history.store import History

SAVE_S = 30.0
"""The most running time that a killed process or a power cut loses."""
LEAST_RUNNING_S = 10.0
"""Less is a check on deck."""
BREAK_S = 1800.0
"""With the thrusters at rest for this long, a dive is over."""
TESTING = "selftest"
"""The phase in which running time belongs to a self-test's own entry."""
_WAIT_S = 1.0
"""For another writer. The status file, which shares this thread, must not go stale."""
_NOT_JUDGED = Reading(None, None, 0.0, "unknown")
_log = logging.getLogger(__name__)


class Dives:
    """It waits for the disk, so keep it off the control loop. A failure is only a warning."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._vehicle = ""
        self._previous: Status | None = None
        self._entry: Entry | None = None
        self._saved: Entry | None = None
        self._began_s = self._ran_s = self._tried_s = 0.0
        self._warned = False

    def note(self, status: Status) -> None:
        if status.vehicle is None or status.t is None:
            return
        previous, self._previous = self._previous, status
        if not previous or (status.vehicle, status.frame) != (previous.vehicle, previous.frame):
            self.end()
            self._vehicle = status.vehicle
            self._write(self._vehicle, None)
            return
        if TESTING in (previous.phase, status.phase):
            return
        ran = [max(a - b, 0.0) for a, b in zip(status.running_s, previous.running_s, strict=False)]
        if not 0 <= status.t - self._ran_s < BREAK_S:
            self.end()
        if any(ran):
            self._ran_s = status.t
            if not self._entry:
                self._begin(status, status.t)
        if not (before := self._entry):
            return
        after = self._entry = before._replace(
            duration_s=self._ran_s - self._began_s, readings=_readings(before, status, ran)
        )
        disarmed = previous.armed and not status.armed
        if disarmed or _grades(after) != _grades(before) or status.t - self._tried_s >= SAVE_S:
            self._tried_s = status.t
            self._save()

    def add_test(self, vehicle: str, entry: Entry) -> None:
        """It ends the dive, so that what is found after it stands after it."""
        self.end()
        self._write(vehicle, entry)

    def end(self) -> None:
        self._save()
        self._entry = None

    def _begin(self, status: Status, t: float) -> None:
        self._began_s = self._tried_s = t
        readings = (_NOT_JUDGED,) * len(status.frame)
        self._entry = Entry(uuid.uuid4().hex, "dive", time.time(), 0.0, status.frame.name, readings)

    def _save(self) -> None:
        if (entry := self._entry) and entry != self._saved:
            ran_s = max(reading.running_s for reading in entry.readings)
            if (ran_s >= LEAST_RUNNING_S or entry.judged) and self._write(self._vehicle, entry):
                self._saved = entry

    def _write(self, vehicle: str, entry: Entry | None) -> bool:
        """With no entry, it takes in the saved health before this run can change that."""
        history = History(self._folder, vehicle, _WAIT_S)
        try:
            if entry:
                history.add(entry)
            else:
                history.start()
        except (OSError, RunError, InputError) as error:
            if not self._warned:
                _log.warning("Cannot keep the thrusters' history: %s", error)
            self._warned = True
            return False
        return True


def _grades(entry: Entry) -> list[str]:
    return [reading.grade for reading in entry.readings]


def _readings(entry: Entry, status: Status, ran: list[float]) -> tuple[Reading, ...]:
    """Each as it was last judged. Ŵ is 1 until a fault is named, so the trend is in the gain."""
    count = len(entry.readings)
    gains = [(a + b) / 2 for a, b in zip(*status.gains, strict=True)] if status.gains else None
    readings = []
    for i, (old, more_s) in enumerate(zip(entry.readings, ran or [0.0] * count, strict=True)):
        w, detail = status.w_hat[i], status.details[i] if status.details else ""
        told = condition(i + 1, "", w, status.confidence[i], faulty=w != 1, detail=detail)
        if not status.confidence[i] or told.grade == "unknown":
            readings.append(old._replace(running_s=old.running_s + more_s))
            continue
        # What all gains share is the battery's and the hull's.
        share = round(w * gains[i] / statistics.median(gains), 3) if gains else None
        readings.append(Reading.of(told, share, None, old.running_s + more_s))
    return tuple(readings)
