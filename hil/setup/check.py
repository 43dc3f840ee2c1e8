"""Is this vehicle ready for rov-ftc? Asked of a parameter file or of the vehicle itself."""

from collections.abc import Iterator
from pathlib import Path

from hil.errors import RunError
from hil.outputs.gate import GateState
from hil.setup import (
    link_checks,
    memory_checks,
    output_checks,
    partial,
    script_checks,
    vehicle_checks,
)
from hil.setup.client import Client
from hil.setup.findings import Finding, unknown, warning
from hil.setup.output_checks import Parameters
from hil.setup.parameter_file import Firmware, read_parameter_file
from hil.setup.parameters import read_named
from hil.vehicle import wiring

_GATE_S = 3.0
_REQUIRED = (*wiring.NAMES, *wiring.ALL_DIRECTION_NAMES[4:], *vehicle_checks.REQUIRED)
_SHOWN_NAMES = 5


def check_file(path: Path | str, output_path: str) -> list[Finding]:
    """`output_path` is the config's: "gate" or "passthrough"."""
    repeats: list[str] = []
    given, firmware = read_parameter_file(path, repeats.append)
    parameters = given if (whole := partial.is_whole(given)) else partial.completed(given)
    text = "A file does not show the gate script, the position's health, stream rates or delay."
    memory = memory_checks.judge_saved(parameters) if output_path == "gate" else None
    found = _check_parameters(parameters, firmware, output_path, memory, in_use=False)
    return [
        *(warning("file", f"{repeat}: the last counts.", "Keep one.") for repeat in repeats),
        *(found if whole else partial.hedged(found, given)),
        unknown("live", text, "Run rov-ftc check --connect URL."),
    ]


def check_vehicle(client: Client, output_path: str) -> list[Finding]:
    """Changes no parameter, and puts back each stream rate that it has to raise."""
    client.connect()
    firmware = client.firmware()
    before = client.gate_status(_GATE_S)
    gated = output_path == "gate"
    claims = () if gated else output_checks.CHANNEL_NAMES
    parameters = read_named(client, (*output_checks.NAMES, *claims, *vehicle_checks.NAMES))
    if missing := _missing(parameters):
        raise RunError(f"the autopilot did not send {missing}. Check the link, and try again.")
    status = client.gate_status(_GATE_S)
    driving = any(heard and heard[1] == GateState.DRIVING for heard in (before, status))
    remix = client.remix_report(_GATE_S) if gated and status else None
    passing = output_path == "passthrough" and client.companion_heard and client.telemetry.armed
    in_use = driving or passing or bool(remix and remix.motors)
    scriptable = gated and "SCR_ENABLE" in parameters
    memory = memory_checks.judge_live(client, parameters) if scriptable else None
    gate = [link_checks.judge_gate(status)] if gated else []
    if gate and gate[0].level == "ok":
        gate.append(link_checks.judge_remix(remix))
    return [
        *_check_parameters(parameters, firmware, output_path, memory, in_use),
        *vehicle_checks.check_identity(client.telemetry.identity),
        *link_checks.check_streams(client, vehicle_checks.needs_position(parameters, output_path)),
        *link_checks.check_delay(client),
        *gate,
        # Last, as a file transfer slows the streams.
        *(script_checks.check_scripts(client) if scriptable else []),
    ]


def _check_parameters(
    parameters: Parameters,
    firmware: Firmware | None,
    output_path: str,
    memory: Finding | None,
    in_use: bool,
) -> Iterator[Finding]:
    yield from output_checks.check_firmware(firmware, output_path)
    yield from output_checks.check_frame(parameters)
    yield from output_checks.check_motors(parameters, in_use)
    if memory:
        yield memory
    # A board that is short of memory must not be told to enable scripts.
    if output_path == "gate" and not (memory and memory.level == "problem"):
        yield from output_checks.check_scripting(parameters)
    yield from output_checks.check_channels(parameters, output_path)
    yield from output_checks.check_remix(parameters, output_path)
    yield from vehicle_checks.check_failsafes(parameters)
    needed = vehicle_checks.needs_position(parameters, output_path)
    yield from vehicle_checks.check_position_source(parameters, needed)


def _missing(parameters: Parameters) -> str:
    names = [name for name in _REQUIRED if name not in parameters]
    more = f" and {len(names) - _SHOWN_NAMES} more" if len(names) > _SHOWN_NAMES else ""
    return ", ".join(names[:_SHOWN_NAMES]) + more
