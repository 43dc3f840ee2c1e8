"""`rov-ftc sitl`: a simulated BlueROV2 for rov-ftc and a ground station to connect to."""

import argparse
import contextlib
import math
import os
import signal
from collections.abc import Iterator
from pathlib import Path

from hil.config import locate
from hil.config.schema import load
from hil.errors import InputError, RunError
from hil.outputs import gate
from sitl.ardusub import MODELS, ArduSubVehicle, find_binary
from sitl.builtin import FIRMWARES, BuiltinVehicle
from sitl.endpoints import LOOPBACK, TcpEndpoint
from sitl.mav import Mode
from sitl.narrator import Narrator
from sitl.pilot import Pilot
from sitl.router import Router
from sitl.scenario import Scenario
from sitl.vehicle import BinaryError, SimulatorError, Vehicle

_STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
_MODE_WORDS = {Mode.POSHOLD: "position hold", Mode.ALT_HOLD: "depth hold"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    which = parser.add_mutually_exclusive_group().add_argument
    which(
        "--ardusub",
        metavar="PATH",
        help="a real ArduSub SITL binary (default: $ARDUSUB, ardusub on the PATH, else built-in)",
    )
    which("--builtin", choices=FIRMWARES, help="the built-in autopilot, acting as this release")
    add("--scenario", metavar="FILE", help="current and faults (default: demo)")
    add("--speedup", type=_positive, default=1.0, metavar="N", help="run at N times real time")
    add("--pilot", action="store_true", help="arm and fly the scenario once a program connects")
    add("--stock", action="store_true", help="start with no gate and scripting off, to try setup")
    add("--model", choices=MODELS, default=MODELS[0], help="our plant (default), or SITL's own")
    add("--port", type=_port, default=5777, help="the TCP port (default: 5777; 0: any free one)")
    add(
        "--station-port",
        type=_port,
        default=14550,
        metavar="PORT",
        help="the UDP port that a ground station listens on (default: 14550; 0: none)",
    )
    add("--duration", type=_positive, default=math.inf, metavar="S", help="stop after S seconds")


def run(args: argparse.Namespace) -> int:
    own_model = args.model != MODELS[0]
    if own_model and args.scenario is not None:
        raise InputError(f"--model {args.model} has no current and no faults: leave out --scenario")
    name = "demo" if args.scenario is None else args.scenario
    scenario = Scenario() if own_model else load(Scenario, locate(name, "scenario"))
    try:
        binary = None if args.builtin else find_binary(args.ardusub)
        if own_model and not binary:
            raise InputError(f"--model {args.model} is part of real ArduSub: add --ardusub PATH")
        with (
            _until_signalled(),
            contextlib.closing(_listen(args.port)) as server,
            _start(args, binary, scenario) as vehicle,
            # SITL's own model keeps its own pace.
            Router(vehicle, server, speedup=None if own_model else args.speedup) as router,
        ):
            _serve(args, router, server)
    except BinaryError as error:
        raise InputError(str(error)) from error
    except SimulatorError as error:
        raise RunError(str(error)) from error
    return 0


def _listen(port: int) -> TcpEndpoint:
    try:
        return TcpEndpoint(port)
    except OSError as error:
        cause = os.strerror(error.errno or 0).lower()
        raise RunError(
            f"cannot use TCP port {port}: {cause}. Choose another with --port."
        ) from error


def _start(args: argparse.Namespace, binary: Path | None, scenario: Scenario) -> Vehicle:
    script = None if args.stock else gate.script()
    if binary:
        _say(f"Starting real ArduSub: {binary}")
        return ArduSubVehicle(binary, scenario, script, model=args.model, speedup=args.speedup)
    firmware = args.builtin or max(FIRMWARES)
    _say(f"Using the built-in autopilot, which imitates ArduSub {firmware}.")
    if not args.builtin:
        _say("No ArduSub binary was found; for the real firmware, pass --ardusub PATH.")
    return BuiltinVehicle(scenario, script, firmware=firmware)


def _serve(args: argparse.Namespace, router: Router, server: TcpEndpoint) -> None:
    vehicle = router.vehicle
    if isinstance(vehicle, ArduSubVehicle) and not vehicle.confined:
        _say("Warning: this system leaves ArduSub's own UDP ports open on every interface.")
    _say("")
    if args.stock:
        _say(f"  first:           rov-ftc setup --connect {server.url}")
    profile = "" if args.model == MODELS[0] else f" --config {args.model}"
    _say(f"  rov-ftc:         rov-ftc run --connect {server.url}{profile}")
    if args.station_port:
        router.udp(args.station_port)
        _say(f"  ground station:  listen on UDP {LOOPBACK}:{args.station_port}")
    pilot = Pilot(vehicle.world)
    mode = _MODE_WORDS.get(pilot.first_mode, pilot.first_mode.name)
    if args.pilot:
        _say(f"\nA simulated pilot arms in {mode} once a program has connected.")
    else:
        _say(f"\nArm in {mode} from a ground station. With none, restart with --pilot.")
    _say("The scenario starts when the vehicle is armed. Ctrl-C stops the simulator.\n")
    router.add(Narrator(vehicle, _say))
    end = vehicle.t + args.duration
    if args.pilot and router.run_until(lambda: server.clients, args.duration):
        router.add(pilot)
    router.run(end - vehicle.t)


@contextlib.contextmanager
def _until_signalled() -> Iterator[None]:
    """End the block quietly at the first signal, and let no second one cut its clean-up short."""

    def stop(*_: object) -> None:
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    previous = {number: signal.signal(number, stop) for number in _STOP_SIGNALS}
    if previous[signal.SIGHUP] is signal.SIG_IGN:  # Under nohup.
        signal.signal(signal.SIGHUP, signal.SIG_IGN)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


def _say(text: str) -> None:
    print(text, flush=True)


def _positive(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a number above 0")


def _port(text: str) -> int:
    if text.isdecimal() and int(text) < 65536:
        return int(text)
    raise argparse.ArgumentTypeError(f"{text!r} is not a port from 0 to 65535")
