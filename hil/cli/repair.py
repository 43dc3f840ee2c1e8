"""`rov-ftc repair`: undo what a passthrough run left changed. It is systemd's stop hook."""

import argparse
import sys
import time
from pathlib import Path

from hil.errors import RunError
from hil.link.transports import opener
from hil.outputs.passthrough.journal import Journal
from hil.outputs.passthrough.repair import repair
from hil.resources import state_dir
from hil.service.console import console

_WAIT_S = 6.0
_SERVICE_STATE = Path("/var/lib/rov-ftc")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--connect", metavar="URL", help="default: the one that the run used")


def run(args: argparse.Namespace) -> int:
    if args.connect:
        opener(args.connect)
    if not Journal(state_dir()).files:
        if sys.stdout.isatty():
            print(f"Nothing to repair in {state_dir()}")
        if state_dir() != _SERVICE_STATE and Journal(_SERVICE_STATE).files:
            raise RunError("the service has a repair pending: run sudo systemctl restart rov-ftc")
        return 0
    deadline = time.monotonic() + _WAIT_S
    with console():
        left = repair(state_dir(), args.connect, 0, lambda: time.monotonic() < deadline)
    if left:
        raise RunError(
            f"vehicle {left[0].vehicle} did not answer on {args.connect or left[0].url}, and its "
            "motor outputs may still be passed through. Do not arm it until this command succeeds. "
            f"If that vehicle is gone for good, delete its file in {state_dir() / 'passthrough'}"
        )
    return 0
