"""One SQLite file for each vehicle. Its transactions survive a power cut and a second writer."""

import contextlib
import errno
import itertools
import json
import logging
import os
import sqlite3
import time
import uuid
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar
from urllib.parse import quote, unquote

from ftc.frame import FRAMES
from hil.errors import InputError, RunError, writing
from hil.runs.history.entry import Entry, parse_entry
from hil.runs.history.sources import saved_entry
from hil.runs.history.summary import Summary, frame_of

VERSION = 1
UNNAMED = "unnamed"
"""Stands for a vehicle that has nothing to set it apart."""
_FILES = (("history-", ".sqlite"), ("health-", ".json"))

_Result = TypeVar("_Result")
_log = logging.getLogger(__name__)


class _Damaged(RunError):
    pass


def vehicles(folder: Path) -> list[str]:
    """Those with a history or saved health, the last one used first."""
    found = []
    for prefix, suffix in _FILES:
        for path in folder.glob(f"{prefix}*{suffix}"):
            with contextlib.suppress(OSError):
                found.append((path.stat().st_mtime, unquote(path.name[len(prefix) : -len(suffix)])))
    return list(dict.fromkeys(name for _, name in sorted(found, reverse=True)))


class History:
    """Every method waits for the disk, and raises RunError or OSError if that fails."""

    def __init__(self, folder: Path, vehicle: str | None, wait_s: float = 10.0) -> None:
        self._wait_s = wait_s
        """For another writer."""
        self.vehicle = vehicle or UNNAMED
        name = quote(self.vehicle, safe="")
        self.path, self._saved = (folder / f"{prefix}{name}{suffix}" for prefix, suffix in _FILES)

    def entries(self) -> list[Entry]:
        """Oldest first."""
        if self.path.exists():
            with self._transaction("BEGIN") as database:
                if self._version(database):
                    return _in_order(self._rows(database))
        return list(filter(None, [saved_entry(self._saved)]))

    def summary(self) -> Summary:
        return Summary(self.vehicle, self.entries())

    def start(self) -> None:
        """Make the file if there is none, which takes in the saved health as it is now."""
        self._write(lambda _: None)

    def add(self, entry: Entry, undated: bool = False) -> str:
        """Keep it, in place of any with its id. Returns why a log's dive was left out, if it was.

        A log with no date may be of any dive that has one, so beside those it needs `undated`.
        """
        try:
            entry = parse_entry(entry.as_json())
        except ValueError as error:
            raise InputError(f"that cannot go into the history: {error}") from error

        def change(database: sqlite3.Connection) -> str:
            if entry.log:
                return _add_log(database, entry, self._rows(database), undated)
            _put(database, entry)
            return ""

        return self._write(change)

    def mark_replaced(self, thruster: int) -> None:
        """Its hours and its trend start again. Its earlier readings are kept."""
        if not (entries := self.entries()):
            raise InputError(f"vehicle {self.vehicle} has no history yet, so nothing to mark")
        if not 1 <= thruster <= len(frame := frame_of(entries)):
            raise InputError(f"there is no thruster {thruster}: this vehicle has 1 to {len(frame)}")
        mark = Entry(uuid.uuid4().hex, "replaced", time.time(), 0, frame.name, ())
        self.add(mark._replace(thruster=thruster))

    def unmark_replaced(self, thruster: int) -> None:
        """Take back the last mark on this thruster."""
        marks = [entry for entry in self.entries() if entry.thruster == thruster]
        if not marks:
            raise InputError(f"thruster {thruster} is not marked as replaced")
        self._write(lambda database: _delete(database, marks[-1]))

    def _write(self, change: Callable[[sqlite3.Connection], _Result]) -> _Result:
        with writing(self.path):
            self.path.parent.mkdir(parents=True, exist_ok=True)
            if not all(os.access(x, os.W_OK) for x in (self.path, self.path.parent) if x.exists()):
                raise PermissionError(errno.EACCES, os.strerror(errno.EACCES))
        try:
            return self._change(change)
        except _Damaged:
            names = (Path(f"{self.path}.damaged-{n}") for n in itertools.count(1))
            aside = self.path.rename(next(name for name in names if not name.exists()))
            _log.warning("The history was damaged, and starts again. The old one is %s", aside)
            return self._change(change)

    def _change(self, change: Callable[[sqlite3.Connection], _Result]) -> _Result:
        with self._transaction("BEGIN IMMEDIATE", "rwc") as database:
            if not self._version(database):
                database.execute("CREATE TABLE entries (id TEXT PRIMARY KEY, json TEXT NOT NULL)")
                database.execute(f"PRAGMA user_version = {VERSION}")
                if saved := saved_entry(self._saved):
                    _put(database, saved)
            return change(database)

    @contextlib.contextmanager
    def _transaction(self, begin: str, mode: str = "rw") -> Iterator[sqlite3.Connection]:
        """A file that may not be written is opened for reading."""
        uri = f"{self.path.absolute().as_uri()}?mode={mode}"
        try:
            connection = sqlite3.connect(uri, self._wait_s, isolation_level=None, uri=True)
            with contextlib.closing(connection) as database:
                database.execute("PRAGMA synchronous = EXTRA")
                database.execute(begin)
                yield database
                database.execute("COMMIT")
        except sqlite3.Error as error:
            code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            if code in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
                raise self._damaged(error) from error
            raise RunError(f"cannot use {self.path}: {error}") from error

    def _version(self, database: sqlite3.Connection) -> int:
        """0 while it is empty."""
        version: int = database.execute("PRAGMA user_version").fetchone()[0]
        if version > VERSION:
            raise RunError(f"a newer rov-ftc wrote {self.path}, as version {version}: use that one")
        return version

    def _rows(self, database: sqlite3.Connection) -> list[Entry]:
        """One bad row does not cost the others."""
        entries = []
        for (text,) in database.execute("SELECT CAST(json AS BLOB) FROM entries ORDER BY rowid"):
            try:
                entries.append(parse_entry(json.loads(text)))
            except (ValueError, RecursionError) as error:
                _log.warning("Skipping a damaged entry in %s: %s", self.path, error)
        return entries

    def _damaged(self, error: Exception) -> _Damaged:
        return _Damaged(
            f"{self.path} is damaged ({error}). The next test or dive sets it aside and starts anew"
        )


def _put(database: sqlite3.Connection, entry: Entry) -> None:
    database.execute(
        "INSERT INTO entries VALUES (?, ?) ON CONFLICT (id) DO UPDATE SET json = excluded.json",
        (entry.id, json.dumps(entry.as_json())),
    )


def _delete(database: sqlite3.Connection, entry: Entry) -> None:
    database.execute("DELETE FROM entries WHERE id = ?", (entry.id,))


def _add_log(database: sqlite3.Connection, new: Entry, entries: list[Entry], undated: bool) -> str:
    """Of two logs of one dive, the one that judges more thrusters is kept."""
    frame = frame_of(entries)
    if not all(a == b for a, b in zip(frame.thrusters, FRAMES[new.frame].thrusters, strict=False)):
        return f"it is of a {new.frame} frame, and this vehicle has a {frame.name} one"
    dives = [entry for entry in entries if entry.kind == "dive"]
    twins = [entry for entry in dives if entry.id == new.id or entry.overlaps(new)]
    if twins:
        old = twins[0]
        if len(twins) > 1 or not old.log or new.judged <= old.judged:
            return f"that dive is already here, from {old.log or 'the service'}"
        _delete(database, old)
    elif not (new.dated or undated) and any(entry.dated for entry in dives):
        return "it has no date, so it may be a dive that is already here. If not, add --undated"
    _put(database, new)
    return ""


def _in_order(entries: list[Entry]) -> list[Entry]:
    """A Pi's clock may be wrong, so its own entries stay as they came. Logs go in by their date."""
    ordered = [entry for entry in entries if not (entry.log and entry.dated)]
    for log in sorted((x for x in entries if x.log and x.dated), key=lambda x: x.unix_s):
        earlier = [i for i, entry in enumerate(ordered) if entry.unix_s <= log.unix_s]
        ordered.insert(max(earlier, default=-1) + 1, log)
    return ordered
