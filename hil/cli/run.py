"""`rov-ftc run`: the companion process."""

import argparse
import logging
from pathlib import Path

from ftc.control.stability import LEAST_DELAY_S, unstable_axes
from hil.config import dumps, load_config, locate
from hil.config.schema import load
from hil.errors import InputError
from hil.flight.companion import Companion
from hil.flight.mission import Mission
from hil.flight.mission.marker import MissionMarker
from hil.link.transports import opener
from hil.resources import state_dir
from hil.runs.recording import Recorder
from hil.service.console import EventLog, console
from hil.service.loop import claim, serve
from hil.service.web.process import address, serving

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--connect", required=True, metavar="URL", help="udpin:, udpout:, tcp: or a serial device")
    add("--config", metavar="FILE", help="a TOML file of what differs from a stock Heavy")
    add("--out", type=Path, metavar="DIR", help="this run's folder (default: a new one)")
    add("--rerun", action="store_true", help="fly a mission again that was cut short")
    add("--allow-unstable", action="store_true", help="drive with gains that cannot be stable")
    add("--http", type=address, metavar="HOST:PORT", help="serve the live page here")
    add("--logs", action="append", metavar="DIR", help="with --http: logs that it may replay")
    add("--share-link", action="store_true", help="lend the link to a page that runs apart")
    role = parser.add_mutually_exclusive_group().add_argument
    role("--mission", metavar="FILE", help="fly this mission, unattended")
    role("--passive", action="store_true", help="send no output; only watch and diagnose")


def run(args: argparse.Namespace) -> int:
    opener(args.connect)
    config = load_config(args.config)
    mission = None if args.mission is None else load(Mission, locate(args.mission, "mission"))
    if args.rerun and not mission:
        raise InputError("--rerun goes with --mission")
    if args.logs and not args.http:
        raise InputError("--logs goes with --http")
    if missing := [folder for folder in args.logs or () if not Path(folder).is_dir()]:
        raise InputError(f"--logs {missing[0]}: there is no such folder")
    unstable = "" if args.passive else " and ".join(unstable_axes(config))
    problem = (
        f"these gains are unstable in {unstable} with the {1000 * LEAST_DELAY_S:g} ms of delay "
        "that any real vehicle has"
    )
    if unstable and not args.allow_unstable:
        raise InputError(
            f"{args.config}: {problem}. Lower them, or only watch with --passive. "
            "To drive with them all the same, add --allow-unstable."
        )
    marker = mission and MissionMarker(state_dir(), mission)
    if marker and not args.rerun:
        marker.refuse_rerun()
    guarded = config.output.path == "passthrough" and not args.passive
    with (
        claim(args.connect),
        serving(args.http, args.config, args.logs or ()) as page,
        console(),
        Recorder(args.out, dumps(config), config.record) as record,
    ):
        _log.info("Connecting to %s; recording to %s", args.connect, record.folder)
        if page:
            _log.info("The page is at %s", page)
        if unstable:
            _log.warning("Expect the vehicle to oscillate: %s", problem)
        if guarded:
            _log.warning("Output is by passthrough: a lost link can leave thrusters running")
        companion = Companion(config, EventLog(record), mission, args.passive)
        flight = companion.mission
        if marker:
            marker.set()
        try:
            serve(companion, args.connect, config, guarded, args.share_link or bool(page))
        finally:
            if marker and flight and (flight.complete or not flight.started):
                marker.clear()
    return 1 if flight and not flight.complete else 0
