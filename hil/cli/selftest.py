"""`rov-ftc selftest`: test every thruster before the dive."""

import argparse
import json
import sys
from collections.abc import Callable
from typing import Any

from hil.errors import InputError, RunError
from hil.flight.selftest.describe import describe
from hil.service.requests import SelfTestRequest, find_service

_QUESTION = (
    "Every propeller will turn for about 20 s. Is the vehicle afloat and armed, with slack in\n"
    "its tether, and is everyone clear of it? [y/N] "
)
_STEP_PERCENT = 20

Show = Callable[[float, str], None]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--connect", metavar="URL", help="test by this link, where no service is running")
    add("--config", metavar="FILE", help="with --connect: a TOML file, as for run")
    add("--yes", action="store_true", help="turn the propellers without asking")
    add("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    test = _through_service(args) if args.connect is None else _alone(args)
    if not args.yes:
        _confirm()
    progress = _Progress()
    try:
        result = test(progress.show)
    finally:
        progress.clear()
    print(json.dumps(result) if args.json else describe(result))
    return 0 if result["verdict"] == "healthy" else 1


def _through_service(args: argparse.Namespace) -> Callable[[Show], dict[str, Any]]:
    if args.config is not None:
        raise InputError("--config goes with --connect: the service has its own")
    find_service()

    def test(show: Show) -> dict[str, Any]:
        with SelfTestRequest() as request:
            return request.wait(show)

    return test


def _alone(args: argparse.Namespace) -> Callable[[Show], dict[str, Any]]:
    # These load numpy, which asking the service does not need.
    from hil.config import load_config
    from hil.link.transports import opener
    from hil.service.alone import test_alone

    opener(args.connect)
    config = load_config(args.config)
    return lambda show: test_alone(args.connect, config, show)


def _confirm() -> None:
    if not sys.stdin or not sys.stdin.isatty():
        raise InputError("the test turns the propellers, and nobody is there to ask: add --yes")
    print(_QUESTION, end="", file=sys.stderr, flush=True)
    if sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise RunError("nothing was tested")


class _Progress:
    """On standard error. A terminal gets one line that changes, and a file a few lines."""

    def __init__(self) -> None:
        self._live = sys.stderr.isatty()
        self._line = ""

    def show(self, share: float, text: str) -> None:
        percent = int(100 * share)
        line = f"{percent if self._live else percent - percent % _STEP_PERCENT:3}%  {text}"
        if line != self._line:
            self._line = line
            start, end = ("\r\x1b[K", "") if self._live else ("", "\n")
            print(start + line[:79], end=end, file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._live and self._line:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
