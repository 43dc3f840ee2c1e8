"""`rov-ftc replay`: diagnose recorded runs and anyone's logs, and end in a report for each."""

import argparse
import json
import re
import sys
from pathlib import Path
from typing import Any

from hil.config import load_config
from hil.errors import InputError
from hil.runs.replay.archive import Source
from hil.runs.replay.collection import gather, is_run, table
from hil.runs.replay.job import replay

JSON_VERSION = 1
_OF_ONE = ("verdict", "faults", "thrusters", "reason", "warnings", "comparison", "report")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    kinds = "a .BIN, .tlog, .log or .mcap, zipped or not; the folder of a run; or a folder of those"
    add("log", type=Path, metavar="LOG", help=kinds)
    add("more", type=Path, nargs="*", metavar="LOG", help="more of them, for one table")
    add("--config", metavar="FILE", help="use this config (default: the run's own, or stock)")
    add("--out", type=Path, metavar="DIR", help="the folder for the results (default: a new one)")
    add("--json", action="store_true", help="print one JSON object instead of the verdict")


def run(args: argparse.Namespace) -> int:
    """1 if a fault was found, or if this release's run did not give its own decisions again.

    Else 2 if one of several logs could not be read.
    """
    paths = [args.log, *getattr(args, "more", ())]
    first, *others = entries = gather(paths)
    if others or (args.log.is_dir() and not is_run(args.log)):
        return _run_all(entries, args)
    if not isinstance(first, Source):
        raise first[1]
    dive, text, has_problem = replay(first, args.config, args.out)
    print(_as_json([dive], []) if args.json else text)
    return int(has_problem)


def _run_all(entries: list[Source | tuple[Path, InputError]], args: argparse.Namespace) -> int:
    load_config(args.config)  # A mistake in it is no log's fault.
    dives, unreadable, has_problem = [], [], False
    for number, (entry, out) in enumerate(
        zip(entries, _folders(entries, args.out), strict=True), 1
    ):
        try:
            if not isinstance(entry, Source):
                raise entry[1]
            print(f"Log {number} of {len(entries)}", file=sys.stderr)
            replayed = replay(entry, args.config, out)
        except InputError as error:
            name = entry if isinstance(entry, Source) else entry[0]
            unreadable.append({"log": str(name), "error": str(error)})
        else:
            dives.append(replayed.dive)
            has_problem |= replayed.has_problem
    if not dives:
        raise InputError(f"no log could be read. The first: {unreadable[0]['error']}")
    print(_as_json(dives, unreadable) if args.json else table(dives, unreadable))
    return 1 if has_problem else 2 if unreadable else 0


def _folders(
    entries: list[Source | tuple[Path, InputError]], out: Path | None
) -> list[Path | None]:
    if out is None:
        return [None] * len(entries)
    names = (entry.name if isinstance(entry, Source) else "" for entry in entries)
    plain = (re.sub(r"[^\w-]+", "_", name, flags=re.ASCII)[:80] for name in names)
    folders = [out / f"{number}-{name}" for number, name in enumerate(plain, 1)]
    if taken := next(filter(is_run, [out, *folders]), None):
        raise InputError(f"{taken} already holds a run: give --out a new folder")
    return [*folders]


def _as_json(dives: list[dict[str, Any]], unreadable: list[dict[str, str]]) -> str:
    only = {key: dives[0][key] for key in _OF_ONE} if len(dives) == 1 else {}
    whole = {"version": JSON_VERSION, **only, "dives": dives, "unreadable": unreadable}
    return json.dumps(whole, indent=2)
