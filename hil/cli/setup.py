"""`rov-ftc setup`: install the gate on a vehicle, or write the gate or the units into a folder."""

import argparse
import contextlib
import functools
import sys
from pathlib import Path

from hil.atomic import write_atomically
from hil.config import load_config
from hil.errors import InputError
from hil.link.connection import Link
from hil.outputs import gate
from hil.resources import state_dir
from hil.setup import units
from hil.setup.client import Client
from hil.setup.install import Installer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    job = parser.add_mutually_exclusive_group(required=True)
    job.add_argument("--connect", metavar="URL", help="install the gate on this vehicle")
    job.add_argument("--script-dir", type=Path, metavar="DIR", help="write the gate script here")
    job.add_argument("--systemd-dir", type=Path, metavar="DIR", help="write the units here")
    live = parser.add_argument_group("with --connect")
    live.add_argument("--yes", action="store_true", help="do not ask before changing the vehicle")
    live.add_argument("--undo", action="store_true", help="restore the vehicle as it was")
    live.add_argument("--config", metavar="FILE", help="a config that chooses among vehicles")


def run(args: argparse.Namespace) -> int:
    if args.connect is not None:
        _set_up_vehicle(args)
        return 0
    if args.undo or args.config:
        raise InputError("--undo and --config go with --connect")
    folder = args.script_dir or args.systemd_dir
    try:
        (_write_script if args.script_dir else _write_units)(folder)
    except (FileExistsError, NotADirectoryError) as error:
        raise InputError(f"{folder} is not a folder") from error
    except PermissionError as error:
        raise InputError(f"cannot write in {folder}: use sudo, or another folder") from error
    return 0


def _set_up_vehicle(args: argparse.Namespace) -> None:
    system = load_config(args.config).link.system
    say = functools.partial(print, flush=True)
    with contextlib.closing(Link(args.connect)) as link:
        installer = Installer(Client(link, system), state_dir(), say, lambda: args.yes or _ask())
        if args.undo:
            installer.undo()
        else:
            installer.install()


def _ask() -> bool:
    try:
        return input("Go ahead? [y/N] ").strip().lower() in ("y", "yes")
    except EOFError:
        print("\nThere was no answer. --yes goes ahead without asking.")
        return False


def _write_script(folder: Path) -> None:
    path = folder / gate.SCRIPT_NAME
    write_atomically(path, gate.script())
    print(f"Wrote {path}")
    print("It runs from the autopilot's scripts folder, with SCR_ENABLE 1, after a reboot.")


def _write_units(folder: Path) -> None:
    for path in units.write_units(folder):
        print(f"Wrote {path}")
    print(
        "With the units in /etc/systemd/system, start the service by:\n"
        "  sudo useradd --system --home-dir /var/lib/rov-ftc --shell /usr/sbin/nologin rov-ftc\n"
        "  sudo systemctl daemon-reload\n"
        "  sudo systemctl enable --now rov-ftc"
    )
    if hidden := units.out_of_reach():
        print(
            f"rov-ftc: warning: the units' sandbox hides {hidden}, so they cannot start. "
            "Install rov-ftc as docs/deploy.md shows, and write them again.",
            file=sys.stderr,
        )
