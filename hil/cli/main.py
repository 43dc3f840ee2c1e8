"""Parse the command line and hand it to one command."""

import argparse
import importlib
import os
import sys
from importlib import metadata

from hil.errors import FileError, InputError, RunError, explain

COMMANDS = {
    "demo": "lose a thruster on the built-in vehicle, and keep holding station",
    "run": "hold station on a vehicle",
    "sitl": "start a simulated BlueROV2 Heavy to connect to",
    "check": "say whether a vehicle is ready, and how to fix what is not",
    "setup": "install the gate script or write the systemd units",
    "extension": "run as a BlueOS extension, with the page",
    "status": "show what the running service is doing",
    "repair": "restore a vehicle that a passthrough run left changed",
    "selftest": "test every thruster before the dive, afloat and armed",
    "replay": "diagnose a recorded run, a .tlog or a .BIN",
    "report": "write one HTML page for a run",
    "history": "show each thruster over its self-tests and dives",
    "paper": "run the paper's numerical studies",
    "bench": "measure the published figures",
}
"""Each is a module of this package with `add_arguments(parser)` and `run(args) -> int`."""


def main(argv: list[str] | None = None) -> int:
    argv = sys.argv[1:] if argv is None else argv
    # The matrices are tiny: BLAS threads would only cost memory and add jitter.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    parser = argparse.ArgumentParser(
        prog="rov-ftc", description="Fault-tolerant station keeping for the BlueROV2 Heavy."
    )
    parser.add_argument("--version", action="version", version=_version())
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        sentence = f"{summary[0].upper()}{summary[1:]}."
        command = commands.add_parser(name, help=summary, description=sentence)
        # Import the chosen command alone, so that `run` never loads the simulator.
        if argv[:1] == [name]:
            module = importlib.import_module(f"hil.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    args = parser.parse_args(argv)
    try:
        return int(args.run(args))
    except (InputError, RunError, FileError) as error:
        print(f"rov-ftc: {error}", file=sys.stderr)
        return 2 if isinstance(error, InputError) else 1
    except OSError as error:
        print(f"rov-ftc: {explain(error)}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("rov-ftc: interrupted", file=sys.stderr)
        return 1


def _version() -> str:
    try:
        return f"rov-ftc {metadata.version('rov-ftc')}"
    except metadata.PackageNotFoundError:
        return "rov-ftc (not installed)"
