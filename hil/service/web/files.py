"""The runs, logs and histories that the page offers. A name from a request is never made a path.

It is looked up among what these folders hold, and links are not followed.
"""

import contextlib
import hashlib
import itertools
import json
import os
import shutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from hil.runs.history import History, vehicles
from hil.service.web.site import RefusedError, Site

EVENTS, REPORT = "events.jsonl", "report.html"
MOST_LISTED = 100
MOST_REPLAYS = 10
_LOG_SUFFIXES = (".bin", ".tlog", ".mcap")
_MOST_SEARCHED = 20_000
_HISTORY_WAIT_S = 2.0
_TAIL_BYTES = 1 << 17


class Files:
    def __init__(self, site: Site) -> None:
        self._runs, self._replays = site.state / "runs", site.state / "replays"
        self._state, self._logs = site.state, site.logs

    def runs(self) -> list[dict[str, Any]]:
        """Newest first."""
        folders = sorted(_folders(self._runs).values(), reverse=True)[:MOST_LISTED]
        rows = []
        for folder in folders:
            with contextlib.suppress(OSError):
                rows.append(_describe_run(folder))
        return rows

    def logs(self) -> list[dict[str, Any]]:
        """Newest first."""
        replayed = _folders(self._replays)
        rows: list[dict[str, Any]] = []
        for key, (name, path) in self._find_logs().items():
            with contextlib.suppress(OSError):
                stat = path.stat()
                report = key in replayed and _is_fresh(replayed[key] / REPORT, stat.st_mtime)
                row = {"id": key, "name": name, "bytes": stat.st_size, "unix_s": stat.st_mtime}
                rows.append(row | {"report": report})
        return sorted(rows, key=lambda row: -row["unix_s"])[:MOST_LISTED]

    def run(self, name: object) -> Path:
        if isinstance(name, str) and (folder := _folders(self._runs).get(name)):
            return folder
        raise RefusedError("There is no such run.", 404)

    def log(self, key: object) -> Path:
        if isinstance(key, str) and (found := self._find_logs().get(key)):
            return found[1]
        raise RefusedError("There is no such log.", 404)

    def history(self, vehicle: object) -> History:
        if isinstance(vehicle, str) and vehicle in vehicles(self._state):
            return History(self._state, vehicle, _HISTORY_WAIT_S)
        raise RefusedError("There is no history of such a vehicle.", 404)

    def report(self, kind: str, name: str) -> Path:
        """Of a run, or of the replay of a log."""
        folder = _folders(self._runs if kind == "runs" else self._replays).get(name)
        if folder is None or not _is_plain_file(folder / REPORT):
            raise RefusedError("There is no such report.", 404)
        return folder / REPORT

    def new_replay(self, key: str) -> Path:
        """Where a log's results go. They can be made again, so only the latest few are kept."""
        kept = _folders(self._replays)
        again = [kept.pop(key)] if key in kept else []
        newest_first = sorted(kept.values(), key=lambda folder: -folder.stat().st_mtime)
        for folder in again + newest_first[MOST_REPLAYS - 1 :]:
            shutil.rmtree(folder)
        return self._replays / key

    def _find_logs(self) -> dict[str, tuple[str, Path]]:
        found = {}
        for root in self._logs:
            for path in itertools.islice(_walk(root), _MOST_SEARCHED):
                if path.suffix.lower() in _LOG_SUFFIXES and _is_plain_file(path):
                    key = hashlib.sha256(bytes(path)).hexdigest()[:16]
                    found[key] = bytes(path.relative_to(root)).decode(errors="replace"), path
        return found


def _walk(root: Path) -> Iterator[Path]:
    for folder, _, names in os.walk(root):
        yield from (Path(folder, name) for name in names)


def _folders(parent: Path) -> dict[str, Path]:
    try:
        with os.scandir(parent) as entries:
            return {e.name: Path(e.path) for e in entries if e.is_dir(follow_symlinks=False)}
    except OSError:
        return {}


def _is_plain_file(path: Path) -> bool:
    return path.is_file() and not path.is_symlink()


def _is_fresh(report: Path, source_unix_s: float) -> bool:
    return _is_plain_file(report) and report.stat().st_mtime >= source_unix_s


def _describe_run(folder: Path) -> dict[str, Any]:
    stats = [path.stat() for path in folder.iterdir() if path.name != REPORT]
    if not _is_plain_file(folder / EVENTS):
        raise FileNotFoundError(folder / EVENTS)
    written = max(stat.st_mtime for stat in stats)
    return {
        "name": folder.name,
        "unix_s": written,
        "bytes": sum(stat.st_size for stat in stats),
        "faults": _last_faults(folder / EVENTS),
        "report": _is_fresh(folder / REPORT, written),
    }


def _last_faults(events: Path) -> list[str]:
    """Those that the end of the events tells of. Only the report reads them all."""
    with events.open("rb") as file:
        file.seek(max(0, events.stat().st_size - _TAIL_BYTES))
        lines = file.read(_TAIL_BYTES).splitlines()
    faults: dict[int, str] = {}
    for line in lines:
        if b'"fault"' not in line and b'"recovered"' not in line:
            continue
        with contextlib.suppress(ValueError, RecursionError):
            match json.loads(line):
                case {"event": "fault", "thruster": int(number), "text": str(text)}:
                    faults[number] = text
                case {"event": "recovered", "thruster": int(number)}:
                    faults.pop(number, None)
    return [faults[number] for number in sorted(faults)]
