"""`rov-ftc extension`: the BlueOS container's entry point. The Dockerfile gives its addresses."""

import argparse
import re
from pathlib import Path

from hil.extension.blueos import BlueOS
from hil.extension.supervisor import supervise
from hil.link.transports import opener
from hil.service.console import console


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--blueos", required=True, metavar="URL", help="BlueOS's API, as http://127.0.0.1")
    add("--connect", required=True, metavar="URL", help="the shared link, as tcp:127.0.0.1:5777")
    add("--http", required=True, type=_address, metavar="HOST:PORT", help="where the page listens")
    add(
        "--udp-port",
        type=_port,
        default=14555,
        metavar="PORT",
        help="for the endpoint that it adds (default: 14555)",
    )
    add(
        "--logs",
        type=Path,
        action="append",
        default=[],
        metavar="DIR",
        help="a folder of the vehicle's logs, for the page to replay",
    )


def run(args: argparse.Namespace) -> int:
    opener(args.connect)
    blueos = BlueOS(args.blueos)
    with console():
        supervise(blueos, args.connect, args.udp_port, args.http, args.logs)
    return 0


def _port(text: str) -> int:
    if re.fullmatch(r"[0-9]{1,5}", text) and 0 < int(text) < 65536:
        return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a port from 1 to 65535")


def _address(text: str) -> tuple[str, int]:
    if match := re.fullmatch(r"([\w-]{1,63}(?:\.[\w-]{1,63})*):(.*)", text, re.ASCII):
        return match[1], _port(match[2])
    raise argparse.ArgumentTypeError(f"{text!r} is not HOST:PORT, as 0.0.0.0:8765")
