"""`rov-ftc report`: one HTML page for a run."""

import argparse
from pathlib import Path

from hil.errors import InputError
from hil.runs.recording.reader import Run
from hil.runs.replay.progress import Progress
from hil.runs.report import write_report
from hil.runs.report.picture import write_picture
from hil.runs.report.verdict import Verdict


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, metavar="DIR", help="the folder of a run")
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="the page to write (default: DIR/report.html)"
    )
    parser.add_argument(
        "--picture", action="store_true", help="also draw DIR/picture.png (needs the report extra)"
    )


def run(args: argparse.Namespace) -> int:
    if args.folder.is_file() and args.folder.suffix.lower() in (".tlog", ".bin"):
        raise InputError(f"{args.folder} is a log, not a run's folder: use `rov-ftc replay`")
    if args.out and args.out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--out {args.out}: the page's name must end in .html")
    with Progress("Reading") as progress:
        verdict = Verdict(Run(args.folder), progress)
    page = write_report(args.folder, args.out, verdict)
    print(verdict)
    print(f"Report: {page}")
    if args.picture:
        print(f"Picture: {write_picture(args.folder)}")
    return 0
