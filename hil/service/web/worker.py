"""One job of the page, as a process with limits. It prints its progress, and then its result."""

import argparse
import contextlib
import functools
import io
import json
import os
import resource
import sys
from pathlib import Path
from typing import Any

from hil.errors import InputError, RunError, explain
from hil.grading.condition import worst_grade
from hil.service.web import jobs, process
from hil.service.web.wording import for_page

MOST_MEMORY = 1 << 30
"""Of address space. A Pi has to fly the vehicle with the rest."""
_IDLE_NICE = 19


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser()
    parser.add_argument("kind", choices=jobs.SETUP + jobs.DISK)
    parser.add_argument("source", type=Path, help="the runtime folder, a log or a run")
    parser.add_argument("--out", type=Path, help="the state folder, or a replay's")
    parser.add_argument("--config")
    args = parser.parse_args(argv)
    process.end_with_parent()
    with contextlib.suppress(OSError, ValueError):
        resource.setrlimit(resource.RLIMIT_AS, (MOST_MEMORY, MOST_MEMORY))
    try:
        result = _set_up(args) if args.kind in jobs.SETUP else _read(args)
    except (InputError, RunError) as error:
        print(error, flush=True)
    except OSError as error:
        print(explain(error), flush=True)
    except MemoryError:
        print("this needs too much memory: do it on another computer", flush=True)
    else:
        if result is not None:
            print(jobs.RESULT_MARK + json.dumps(result), flush=True)
            return 0
    return 1


def _set_up(args: argparse.Namespace) -> dict[str, Any]:
    from hil.config import load_config
    from hil.service.relay import BorrowedLink
    from hil.setup import findings
    from hil.setup.check import check_vehicle
    from hil.setup.client import Client
    from hil.setup.install import Installer

    say = functools.partial(print, flush=True)
    config = load_config(args.config)
    with contextlib.closing(BorrowedLink(args.source)) as link:
        client = Client(link, config.link.system)
        if args.kind == "check":
            say("Checking the vehicle, which takes about 20 s")
            found = check_vehicle(client, config.output.path)
            return findings.as_json([each._replace(fix=for_page(each.fix)) for each in found])
        installer = Installer(client, args.out, say, lambda: True)
        if args.kind == "undo":
            installer.undo()
        else:
            installer.install()
    return {}


def _read(args: argparse.Namespace) -> dict[str, Any] | None:
    """None if the command failed, which has then said why."""
    process.step_back(os.getpid(), _IDLE_NICE)
    with contextlib.suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
    from hil.cli.main import main as command

    arguments = [args.kind, str(args.source.absolute())]
    if args.kind == "replay":
        arguments += [
            "--json",
            f"--out={args.out}",
            *[f"--config={args.config}"] * bool(args.config),
        ]
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        status = command(arguments)
    if args.kind == "report":
        return None if status else {}
    # A replay that finds a fault has the same status as one that fails.
    if not printed.getvalue():
        return None
    found = json.loads(printed.getvalue())
    grade = worst_grade(row["grade"] for row in found["thrusters"])
    return {"verdict": found["verdict"], "grade": grade}


if __name__ == "__main__":
    sys.exit(main())
