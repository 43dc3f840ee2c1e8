"""The page's process. `run --http`, `demo --http` and the extension start it."""

import argparse
import logging
import os
import socket
import sys
from pathlib import Path

from hil.errors import RunError
from hil.resources import runtime_dir, state_dir
from hil.service.web import process


def main(argv: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m hil.service.web", description=__doc__)
    where = parser.add_mutually_exclusive_group(required=True).add_argument
    where("--http", type=process.address, metavar="HOST:PORT", help="listen here")
    where("--socket", type=int, metavar="FD", help="an inherited socket that is listening")
    add = parser.add_argument
    add("--config", metavar="FILE", help="the config that the service has")
    add("--logs", type=Path, action="append", default=[], metavar="DIR", help="logs to offer")
    add("--runtime", type=Path, metavar="DIR", help="where the service keeps its status")
    add("--extension", action="store_true", help="show the switch between watching and driving")
    add("--parent-pipe", action="store_true", help="exit when the standard input closes")
    args = parser.parse_args(argv)
    process.step_back(os.getpid(), process.PAGE_NICE)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if args.parent_pipe:
        process.end_with_parent()
    try:
        listener = process.listen(args.http) if args.http else socket.socket(fileno=args.socket)
    except RunError as error:
        print(f"rov-ftc: {error}", file=sys.stderr)
        return 1
    # Only now, so that the imports too are done at a low priority.
    from hil.service.web.server import create_server
    from hil.service.web.site import Site

    logging.basicConfig(level=logging.ERROR, format="page: %(message)s")
    runtime = args.runtime or runtime_dir()
    site = Site(state_dir(), runtime, tuple(args.logs), args.config, args.extension)
    create_server(site, listener).run()
    return 0


if __name__ == "__main__":
    sys.exit(main())
