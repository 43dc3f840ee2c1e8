"""Entries from other files: the saved health, and what `replay --json` prints."""

import json
import time
from datetime import datetime
from pathlib import Path
from typing import Any

from ftc.frame import FRAMES
from hil.errors import InputError
from hil.grading.condition import grade
from hil.runs.history.entry import Entry, parse_entry

_MAX_SAVED_BYTES = 1 << 16


def saved_entry(path: Path) -> Entry | None:
    """None if there is no usable file, which the service warns of when it loads it."""
    try:
        with path.open("rb") as file:
            saved = json.loads(file.read(_MAX_SAVED_BYTES))
        w_hat = saved["w_hat"]
        gains = saved["model"]["gain"] if saved.get("model") else [None] * len(w_hat)
        record = {
            "id": "saved health",
            "kind": "saved",
            "unix_s": datetime.fromisoformat(saved["saved"]).timestamp(),
            "duration_s": 0,
            "frame": next(name for name, frame in FRAMES.items() if len(frame) == len(w_hat)),
            "readings": [_saved_reading(w, gain) for w, gain in zip(w_hat, gains, strict=True)],
        }
        return parse_entry(record)
    except (OSError, ValueError, LookupError, TypeError, StopIteration, RecursionError):
        return None


def _saved_reading(w: float, gain: float | None) -> dict[str, Any]:
    """A Ŵ of 1 says only that no fault was known. With a model, the thruster was measured."""
    share = w * gain if gain else None if w == 1 else w
    return {"share": share, "running_s": 0, "grade": grade(share, 1.0, faulty=w != 1)}


def replayed_dives(text: bytes, name: str) -> list[tuple[str | None, Entry]]:
    """Each dive, with its vehicle if the log names one."""
    try:
        table = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not JSON: give what `rov-ftc replay --json` prints") from error
    dives = table.get("dives") if isinstance(table, dict) else None
    if not isinstance(dives, list):
        raise InputError(f"{name} has no `dives`: give what `rov-ftc replay --json` prints")
    found = []
    for number, dive in enumerate(dives, 1):
        try:
            found.append(_replayed(dive))
        except ValueError as error:
            raise InputError(f"{name}, dive {number}: {error}. Nothing was added") from error
    return found


def _replayed(dive: Any) -> tuple[str | None, Entry]:
    if not isinstance(dive, dict):
        raise ValueError("it must be an object")
    vehicle, started = dive.get("vehicle"), dive.get("started_unix_s")
    if not isinstance(vehicle, str | None):
        raise ValueError("vehicle must be text or null")
    record = dive | {
        "kind": "dive",
        "unix_s": time.time() if started is None else started,
        "dated": started is not None,
        "readings": dive.get("thrusters"),
        "log": dive.get("log") or "a log",
    }
    return vehicle, parse_entry(record)
