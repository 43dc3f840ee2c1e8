"""`rov-ftc history`: each thruster over its self-tests and dives."""

import argparse
import json
import os
import sys
from pathlib import Path

from hil.atomic import write_atomically
from hil.errors import InputError, RunError
from hil.resources import state_dir
from hil.runs.history import History, vehicles
from hil.runs.history.page import history_html
from hil.runs.history.sources import replayed_dives
from hil.runs.history.table import as_text

SERVICE_STATE = Path("/var/lib/rov-ftc")
MAX_TABLE_BYTES = 1 << 25
_ROWS = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--json", action="store_true", help="print one JSON object, and write no page unless --out")
    add("--vehicle", metavar="NAME", help="of several vehicles (default: the last one used)")
    add("--out", type=Path, metavar="FILE", help="the page (default: in the state directory)")
    change = parser.add_mutually_exclusive_group().add_argument
    change("--replaced", type=int, metavar="N", help="mark thruster N as replaced today")
    change("--not-replaced", type=int, metavar="N", help="take that mark back")
    change("--add", metavar="FILE", help="take in what `replay --json` printed; - reads stdin")
    add("--undated", action="store_true", help="with --add: logs with no date are new dives")


def run(args: argparse.Namespace) -> int:
    if args.out and args.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {args.out}: the page's name must end in .html")
    if args.undated and args.add is None:
        raise InputError("--undated goes with --add")
    known = _known()
    if args.add is not None:
        history = _add(args, known)
    elif args.replaced is not None:
        history = _writable(_chosen(args.vehicle, known, only=True))
        history.mark_replaced(args.replaced)
    elif args.not_replaced is not None:
        history = _writable(_chosen(args.vehicle, known, only=True))
        history.unmark_replaced(args.not_replaced)
    else:
        history = _chosen(args.vehicle, known, only=False)
    summary = history.summary()
    if args.json:
        names = list(dict.fromkeys([*known, *[history.vehicle] * bool(summary.entries)]))
        print(json.dumps(summary.as_json() | {"vehicles": names}, indent=2))
    else:
        print(as_text(summary, _ROWS))
        if others := [name for name in known if name != history.vehicle]:
            print(f"Other vehicles, for --vehicle: {', '.join(others)}")
    if args.out or (summary.entries and not args.json):
        page = args.out or state_dir() / history.path.with_suffix(".html").name
        write_atomically(page, history_html(summary), durable=False)
        if not args.json:
            print(f"Page: {page}")
    return 0


def _known() -> dict[str, History]:
    """This user's vehicles, then the service's, unless a folder was chosen."""
    chosen = os.environ.get("STATE_DIRECTORY") or os.environ.get("XDG_STATE_HOME")
    known: dict[str, History] = {}
    for folder in [state_dir()] if chosen else [SERVICE_STATE, state_dir()]:
        for name in vehicles(folder):
            known.setdefault(name, History(folder, name))
    return known


def _chosen(name: str | None, known: dict[str, History], only: bool) -> History:
    """With `only`, as for a change, there is no guessing among several."""
    if name is None:
        if only and len(known) > 1:
            raise InputError(f"say which vehicle with --vehicle: {', '.join(known)}")
        return next(iter(known.values()), History(state_dir(), None))
    if name not in known:
        raise InputError(f"no vehicle is called {name!r}. Known: {', '.join(known) or 'none'}")
    return known[name]


def _writable(history: History) -> History:
    """Not even root: a file that it made there would shut the service out."""
    folder = history.path.parent
    if folder == SERVICE_STATE and folder.stat().st_uid != os.geteuid():
        raise RunError(
            f"that history is the service's: put `sudo -u {folder.owner()}` before this command"
        )
    return history


def _add(args: argparse.Namespace, known: dict[str, History]) -> History:
    dives = replayed_dives(_read(args.add), "the input" if args.add == "-" else args.add)
    if not dives:
        raise InputError(f"{args.add} holds no dive")
    names = [args.vehicle or name or _chosen(None, known, only=True).vehicle for name, _ in dives]
    histories = [_writable(known.get(name) or History(state_dir(), name)) for name in names]
    for history, (_, entry) in zip(histories, dives, strict=True):
        why_not = history.add(entry, args.undated)
        outcome = f"left out: {why_not}" if why_not else f"added to vehicle {history.vehicle}"
        print(f"{entry.log}: {outcome}", file=sys.stderr if args.json else sys.stdout)
    return histories[-1]


def _read(name: str) -> bytes:
    try:
        if name == "-":
            text = sys.stdin.buffer.read(MAX_TABLE_BYTES)
        else:
            with Path(name).open("rb") as file:
                text = file.read(MAX_TABLE_BYTES)
    except OSError as error:
        raise InputError(f"cannot read {name}: {error.strerror}") from error
    if len(text) == MAX_TABLE_BYTES:
        raise InputError(f"{name} is too large to be what `rov-ftc replay --json` prints")
    return text
