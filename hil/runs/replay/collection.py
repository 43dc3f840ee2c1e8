"""Several dives at once: find their logs, and put their verdicts in one table."""

import os
import time
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from hil.errors import InputError
from hil.runs.recording import layout
from hil.runs.replay.archive import Source, is_log_name, sources_in
from hil.runs.report.verdict import cannot_tell, clock

MOST_LOGS = 10_000


def is_run(folder: Path) -> bool:
    return any((folder / name).is_file() for name in (layout.EVENTS, layout.CONTROL))


def gather(paths: Sequence[Path]) -> list[Source | tuple[Path, InputError]]:
    """Each log or run once, or else why a file cannot be opened. Folders are searched."""
    found: dict[object, Source | tuple[Path, InputError]] = {}
    for given in paths:
        if given.name in (layout.EVENTS, layout.CONTROL) and given.is_file():
            given = given.parent
        within = list(_search(given)) if given.is_dir() else [given]
        if not within:
            raise InputError(f"{given} holds no run, and no .BIN, .tlog, .log or .mcap")
        for path in within:
            try:
                for source in [Source(path)] if path.is_dir() else sources_in(path):
                    found.setdefault((path.resolve(), source.member), source)
            except InputError as error:
                found[path] = path, error
            if len(found) > MOST_LOGS:
                raise InputError(f"{given} holds over {MOST_LOGS} logs: give a smaller folder")
    return list(found.values())


def _search(top: Path) -> Iterator[Path]:
    """Links to folders are not followed, so it ends."""
    for name, folders, files in os.walk(top):
        folder = Path(name)
        if is_run(folder):
            folders.clear()
            if folder == top or not _is_replay(folder):
                yield folder
        else:
            folders[:] = sorted(name for name in folders if not name.startswith("."))
            yield from (folder / name for name in sorted(files) if is_log_name(name))


def _is_replay(folder: Path) -> bool:
    """The results of an earlier replay may lie beside the logs."""
    try:
        with (folder / layout.EVENTS).open("rb") as file:
            return f'"event": "{layout.REPLAY_EVENT}"'.encode() in file.read(1024)
    except OSError:
        return False


def table(dives: list[dict[str, Any]], unreadable: list[dict[str, str]]) -> str:
    """For a terminal, which a file's name must not be able to command."""
    count = max((len(dive["thrusters"]) for dive in dives), default=0)
    rows = [["log", "date", "frame", "in water", *(str(i + 1) for i in range(count))]]
    for dive in dives:
        started, wet_s = dive["started_unix_s"], dive["wet_s"]
        date = time.strftime("%Y-%m-%d", time.gmtime(started)) if started else "-"
        cells = [
            {"healthy": "ok", "unknown": "?"}.get(t["grade"], t["label"]) for t in dive["thrusters"]
        ]
        wet = "-" if wet_s is None else clock(wet_s)
        rows.append([dive["log"], date, dive["frame"], wet, *cells, *[""] * (count - len(cells))])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    for dive in dives:
        lines += ["", f"{dive['log']}: {'; '.join(dive['verdict'])}"]
        reasons = {one["thruster"]: one["reason"] for one in dive["thrusters"] if one["reason"]}
        lines += [f"  {line}" for line in (*cannot_tell(reasons), f"Report: {dive['report']}")]
    lines += [line for entry in unreadable for line in ("", f"Not read: {entry['error']}")]
    return "\n".join("".join(c if c.isprintable() else "?" for c in line) for line in lines)
