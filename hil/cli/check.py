"""`rov-ftc check`: say whether a vehicle is ready, and how to fix what is not."""

import argparse
import contextlib
import json
import sys

from hil.config import load_config
from hil.link.connection import Link
from hil.setup import findings
from hil.setup.check import check_file, check_vehicle
from hil.setup.client import Client


def add_arguments(parser: argparse.ArgumentParser) -> None:
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--connect", metavar="URL", help="a live vehicle, as tcp:127.0.0.1:5777")
    source.add_argument("--params", metavar="FILE", help="a saved parameter file")
    parser.add_argument("--config", metavar="FILE", help="the config that `run` will be given")
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def run(args: argparse.Namespace) -> int:
    config = load_config(args.config)
    if args.connect is None:
        found = check_file(args.params, config.output.path)
    else:
        with contextlib.closing(Link(args.connect)) as link:
            print(f"Checking {args.connect}, which takes about 10 s...", file=sys.stderr)
            found = check_vehicle(Client(link, config.link.system), config.output.path)
    print(json.dumps(findings.as_json(found), indent=2) if args.json else findings.as_text(found))
    return 0 if findings.is_ready(found) else 1
