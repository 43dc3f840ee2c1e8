"""The status file: a running `rov-ftc run` writes it, and `rov-ftc status` reads it."""

import json
import math
import os
import time
from pathlib import Path
from typing import TYPE_CHECKING, Any

from hil.atomic import write_atomically
from hil.errors import RunError
from hil.grading.condition import grade
from hil.resources import runtime_dir

if TYPE_CHECKING:  # Reading the status needs no numpy.
    from ftc.control.margin import Margin
    from hil.flight.records import Status

VERSION = 1
FILE_NAME = "status.json"
SERVICE_RUNTIME_DIR = Path("/run/rov-ftc")
"""The units' `RuntimeDirectory`."""
STALE_AFTER_S = 3.0
"""`write_status` is due at least once a second."""


def write_status(folder: Path, status: "Status") -> None:
    """Replace the status file, which any user may read. Raises OSError if it cannot."""
    error = None
    if status.error is not None:
        north, east, heading = status.error
        error = {
            "north_m": _rounded(north),
            "east_m": _rounded(east),
            "heading_deg": _rounded(math.degrees(heading)),
        }
    load = status.load and dict(
        zip(("x_n", "y_n", "n_nm"), map(_rounded, status.load), strict=True)
    )
    record = {
        "version": VERSION,
        "pid": os.getpid(),
        "written_unix_s": time.time(),
        # A Pi has no battery for its clock, so the time of day jumps. Ages come from this one.
        "written_monotonic_s": time.monotonic(),
        "phase": status.phase,
        "reason": status.reason,
        "t": _rounded(status.t),
        "vehicle": status.vehicle,
        "frame": status.frame.name,
        "armed": status.armed,
        "mode": status.mode,
        "mission": status.mission,
        "heading_deg": None if status.heading is None else _rounded(math.degrees(status.heading)),
        "volts": _rounded(status.volts),
        "depth_m": _rounded(status.depth),
        "error": error,
        "load": load,
        "authority": status.authority,
        "thrusters": [_thruster(status, motor) for motor in range(len(status.frame))],
        "remix": status.remix._asdict(),
        "margin": status.margin and _margin(status.margin),
        "model": status.model and status.model._asdict(),
        "link": {
            "up": status.link_up,
            "rates_hz": {name: _rounded(rate) for name, rate in status.rates_hz.items()},
            "ignored": status.ignored,
            "command_hz": _rounded(status.command_hz),
            "sent_hz": _rounded(status.sent_hz),
            "round_trip_s": _rounded(status.round_trip_s),
            "backed_off": status.backed_off,
        },
    }
    write_atomically(folder / FILE_NAME, json.dumps(record) + "\n", durable=False)


def _thruster(status: "Status", motor: int) -> dict[str, Any]:
    w, confidence = status.w_hat[motor], status.confidence[motor]
    return {
        "thruster": motor + 1,
        "place": status.frame.thrusters[motor].place,
        "grade": grade(w, confidence),
        "w": _rounded(w),
        "confidence": _rounded(confidence),
        "detail": status.details[motor] if status.details else "",
        "direction": status.directions[motor] if status.directions else None,
        "effort": _rounded(status.effort[motor]) if status.effort else None,
    }


def _margin(margin: "Margin") -> dict[str, Any]:
    heading = None if margin.heading is None else _rounded(math.degrees(margin.heading) % 360)
    spare = _rounded(margin.spare)
    return {"holds": margin.holds, "spare": spare, "worst": margin.worst, "heading_deg": heading}


def read_status(folder: Path | None = None) -> dict[str, Any]:
    """The status in `folder`, or else the liveliest of this user's own and the service's.

    `service` says how far to believe it: "running", "stale" (the process lives but has stopped
    writing), "stopped" (the process is gone) or "absent" (there is no status, nor any other key).
    """
    folders = [folder] if folder else [runtime_dir(), SERVICE_RUNTIME_DIR]
    found, unreadable = [], []
    for place in folders:
        try:
            if record := _read(place / FILE_NAME):
                found.append(record)
        except RunError as error:
            unreadable.append(error)
    # What a power cut left of an earlier run must not hide the one that runs now.
    if unreadable and not any(record["service"] == "running" for record in found):
        raise unreadable[0]
    return max(found, key=_liveliness, default={"version": VERSION, "service": "absent"})


def _liveliness(record: dict[str, Any]) -> tuple[int, float]:
    return ("stopped", "stale", "running").index(record["service"]), record["written_unix_s"]


def _read(path: Path) -> dict[str, Any] | None:
    try:
        record = json.loads(path.read_bytes())
    except FileNotFoundError:
        return None
    except ValueError:
        record = None
    match record:
        case {"version": int(version)} if version != VERSION:
            raise RunError(f"{path} is of version {version}: use the rov-ftc that wrote it")
        case {"pid": int(pid), "written_monotonic_s": float(written), "written_unix_s": float()}:
            age_s = time.monotonic() - written
            # A negative age means that the computer has restarted since.
            if age_s < 0 or not _is_alive(pid):
                return {**record, "service": "stopped", "age_s": None}
            service = "stale" if age_s > STALE_AFTER_S else "running"
            return {**record, "service": service, "age_s": _rounded(age_s)}
    raise RunError(f"{path} is damaged. The next `rov-ftc run` writes it again.")


def _is_alive(pid: int) -> bool:
    try:
        os.kill(pid, 0)
    except ProcessLookupError:
        return False
    except PermissionError:
        pass  # It lives, as another user.
    return True


def _rounded(value: float | None) -> float | None:
    """JSON has no NaN."""
    return round(float(value), 3) if value is not None and math.isfinite(value) else None
