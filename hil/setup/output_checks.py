"""Can rov-ftc reach the thrusters? Judged from the parameters."""

from collections.abc import Iterator, Mapping

from ftc.frame import HEAVY, HORIZONTAL, STANDARD, Frame
from hil.outputs import gate
from hil.setup.findings import Finding, ok, problem, unknown, warning
from hil.setup.parameter_file import Firmware
from hil.vehicle.wiring import (
    ALL_DIRECTION_NAMES,
    ALL_MOTOR_FUNCTIONS,
    FUNCTION_NAMES,
    MOTOR_FUNCTIONS,
    PASSTHROUGH_FUNCTIONS,
    read_wiring,
    stranded_outputs,
)

Parameters = Mapping[str, float]

GATE_FIRMWARE = (4, 5, 0)
"""Older ArduSub gives scripts no way to receive MAVLink."""
PASSTHROUGH_FIRMWARE = (4, 1, 0)
USE_PASSTHROUGH = 'set [output] path = "passthrough" in a config, after reading docs/safety.md'

_ALL_FUNCTION_NAMES = tuple(f"SERVO{n}_FUNCTION" for n in range(1, 33))
_SCALED_PASSTHROUGH_FUNCTIONS = (152, 153, 154, 155)
_SAME_CHANNEL_FUNCTION = 1
"""Passes through the RC channel that has the output's own number."""
_CHANNELS = range(13, 17)
_CHANNEL_OPTIONS = tuple(f"RC{n}_OPTION" for n in _CHANNELS)
_CHANNEL_READERS = {
    # The mount's are ArduSub 4.1's, and became RCn_OPTION. The rest came with 4.7.
    **{f"MNT_RC_IN_{axis}": "move the camera mount" for axis in ("ROLL", "TILT", "PAN")},
    **{
        f"RCMAP_{stick}": f"be taken for the {stick.lower()} stick"
        for stick in ("ROLL", "PITCH", "THROTTLE", "YAW", "FORWARD", "LATERAL")
    },
    "FLTMODE_CH": "change the flight mode",
    "OSD_CHAN": "switch the on-screen display",
    "RSSI_CHANNEL": "be taken for the signal strength",
}
"""Each parameter whose value is an RC channel, and what that channel then does."""
_UNUSED = (0, -1)
"""Outputs above 16 start as -1, GPIO."""
_IGNORE_OVERRIDES = 2
_SCRIPTS_FOLDER_OFF = 2
_HEAVY, _STANDARD = 2, 1
_LEAST_SCRIPTING = {
    "SCR_HEAP_SIZE": gate.LEAST_HEAP_BYTES,
    "SCR_VM_I_COUNT": gate.LEAST_INSTRUCTIONS,
}
_CHECKSUMS = ("SCR_LD_CHECKSUM", "SCR_RUN_CHECKSUM")

SCRIPTING_NAMES = ("SCR_ENABLE", "SCR_DIR_DISABLE", *_LEAST_SCRIPTING, *_CHECKSUMS)
NAMES = (
    *("FRAME_CONFIG", "MOT_PWM_MIN", "MOT_PWM_MAX", *ALL_DIRECTION_NAMES, *_ALL_FUNCTION_NAMES),
    *(*SCRIPTING_NAMES, "RC_OPTIONS", "RC_OVERRIDE_TIME", *_CHANNEL_OPTIONS),
)
CHANNEL_NAMES = tuple(_CHANNEL_READERS)
"""Needed beside NAMES for passthrough."""


def check_firmware(firmware: Firmware | None, path: str) -> Iterator[Finding]:
    least = GATE_FIRMWARE if path == "gate" else PASSTHROUGH_FIRMWARE
    needs = "the {} path needs {}.{} or later".format(path, *least)
    if firmware is None:
        fix = "Read the version in BlueOS, or use --connect."
        yield unknown("firmware", f"The file does not give the version; {needs}.", fix)
    elif firmware < least:
        other = f", or {USE_PASSTHROUGH}" if path == "gate" else ""
        fix = f"Update ArduSub on BlueOS's Autopilot Firmware page{other}."
        yield problem("firmware", "This is ArduSub {}.{}.{}; {}.".format(*firmware, needs), fix)
    else:
        yield ok("firmware", "ArduSub {}.{}.{}.".format(*firmware))


def check_frame(parameters: Parameters) -> Iterator[Finding]:
    frame = parameters["FRAME_CONFIG"]
    if frame == _HEAVY:
        yield ok("frame", "Vectored 6-DOF, the Heavy's.")
    elif frame == _STANDARD:
        yield ok("frame", "Vectored, the six-thruster BlueROV2's. Its two verticals have no spare.")
    else:
        text = f"FRAME_CONFIG is {frame:g}, and rov-ftc knows only the two BlueROV2 frames."
        fix = "Set FRAME_CONFIG to 2 on a Heavy, or to 1 on a standard BlueROV2, and reboot."
        yield problem("frame", text, fix)


def check_motors(parameters: Parameters, in_use: bool) -> Iterator[Finding]:
    """`in_use` says that rov-ftc drives the thrusters now, and so has changed their functions."""
    flaws = [] if in_use else list(_changed_functions(parameters))
    flaws += _missing_or_doubled_motors(parameters)
    yield from flaws
    try:
        wiring = read_wiring({**parameters, "FRAME_CONFIG": _HEAVY}, frame=_frame(parameters))
    except ValueError as error:
        if not flaws:
            yield problem("motors", "The motors' settings are not usable.", f"First {error}.")
        return
    if not flaws:
        outputs = ", ".join(str(index + 1) for index in wiring.outputs if index is not None)
        directions = ", ".join(f"{direction:+d}" for direction in wiring.directions)
        yield ok(
            "motors",
            f"Motors 1 to {len(wiring.outputs)} are on outputs {outputs}, with directions "
            f"{directions} and PWM from {wiring.pwm_min} to {wiring.pwm_max}.",
        )


def check_scripting(parameters: Parameters) -> Iterator[Finding]:
    enabled = parameters.get("SCR_ENABLE")
    if enabled is None:
        text = "There is no SCR_ENABLE: this autopilot cannot run scripts."
        yield problem(
            "scripting", text, f"Use a Navigator or a newer Pixhawk, or {USE_PASSTHROUGH}."
        )
        return
    changes = scripting_changes(parameters)
    for name, value in changes.items():
        text = f"{name} is {parameters[name]:g}, so the gate script cannot run."
        fix = f"Run rov-ftc setup --connect URL, which sets {name} to {value} and reboots."
        yield problem("scripting", text, fix)
    if not changes:
        yield ok("scripting", "Scripts are enabled.")
    for name in _CHECKSUMS:
        if parameters.get(name, -1) != -1:
            text = f"{name} is set, so a new script can keep the vehicle from arming."
            yield warning("scripting", text, f"Update {name} after setup, or set it to -1.")


def scripting_changes(parameters: Parameters) -> dict[str, int]:
    """The parameters that must change for the gate to run, with their new values."""
    changes = {} if parameters["SCR_ENABLE"] else {"SCR_ENABLE": 1}
    changes |= {
        n: least for n, least in _LEAST_SCRIPTING.items() if parameters.get(n, least) < least
    }
    disabled = int(parameters.get("SCR_DIR_DISABLE", 0))
    if disabled & _SCRIPTS_FOLDER_OFF:
        changes["SCR_DIR_DISABLE"] = disabled & ~_SCRIPTS_FOLDER_OFF
    return changes


def check_channels(parameters: Parameters, path: str) -> Iterator[Finding]:
    if path == "gate":
        conflicts, used = _spare_conflicts(parameters), "Outputs 29 to 32, the gate's spares,"
    else:
        conflicts, used = _passthrough_conflicts(parameters), "RC channels 13 to 16"
    yield from list(conflicts) or [ok("channels", f"{used} are free.")]


def check_remix(parameters: Parameters, path: str) -> Iterator[Finding]:
    """Of the gate, it says nothing if the parameters allow one."""
    if path != "gate":
        yield ok("remix", "Passthrough cannot remix: outside a hold, a fault is only named.")
        return
    spares = zip(gate.ALL_SPARE_OUTPUTS, gate.ALL_SPARE_FUNCTIONS, ALL_MOTOR_FUNCTIONS, strict=True)
    verticals = list(spares)[len(HORIZONTAL) : len(_frame(parameters))]
    for spare in (*verticals, (gate.TRIAL_OUTPUT, gate.TRIAL_FUNCTION, None)):
        for found in _spare_conflict(parameters, *spare):
            yield warning("remix", f"{found.text} It cannot remix without.", found.fix)


def _frame(parameters: Parameters) -> Frame:
    frames: dict[float, Frame] = {_HEAVY: HEAVY, _STANDARD: STANDARD}
    return frames.get(parameters["FRAME_CONFIG"], HORIZONTAL)


def _outputs_with(parameters: Parameters, function: int) -> list[str]:
    return [name for name in FUNCTION_NAMES if parameters[name] == function]


def _changed_functions(parameters: Parameters) -> Iterator[Finding]:
    if stranded := stranded_outputs(parameters):
        stock = ", ".join(f"{name} to {function}" for name, function in stranded.items())
        text = "Motor outputs have the functions that the gate gives them only while it drives."
        fix = f"Reboot the autopilot, and save any parameter file again. If they stay, set {stock}."
        yield problem("motors", text, fix)
    pairs = zip(MOTOR_FUNCTIONS, PASSTHROUGH_FUNCTIONS, strict=True)
    passed = [
        f"{name} to {motor}"
        for motor, passthrough in pairs
        if not _outputs_with(parameters, motor)
        for name in _outputs_with(parameters, passthrough)
    ]
    if passed:
        text = "Motor outputs are on RC passthrough: those thrusters can run while disarmed."
        fix = (
            "If rov-ftc is driving them now, give check the same --config. Otherwise restart "
            f"rov-ftc, run rov-ftc repair, or set {', '.join(passed)}."
        )
        yield problem("motors", text, fix)


def _missing_or_doubled_motors(parameters: Parameters) -> Iterator[Finding]:
    for motor, function in enumerate(ALL_MOTOR_FUNCTIONS[: len(_frame(parameters))], start=1):
        stand_ins = gate.ALL_SPARE_FUNCTIONS[motor - 1], *PASSTHROUGH_FUNCTIONS[motor - 1 : motor]
        outputs = _outputs_with(parameters, function)
        changed = [_outputs_with(parameters, other) for other in stand_ins]
        if len(outputs) > 1:
            text = f"{' and '.join(outputs)} are all motor {motor}; rov-ftc drives only the first."
            yield problem("motors", text, "Set the one with no thruster to 0.")
        elif not outputs and not any(changed):
            fix = f"On a stock vehicle, set SERVO{motor}_FUNCTION to {function}."
            yield problem("motors", f"No output is motor {motor}.", fix)


def _spare_conflicts(parameters: Parameters) -> Iterator[Finding]:
    for spare in zip(gate.SPARE_OUTPUTS, gate.SPARE_FUNCTIONS, MOTOR_FUNCTIONS, strict=True):
        yield from _spare_conflict(parameters, *spare)


def _spare_conflict(
    parameters: Parameters, output: int, function: int, motor: int | None
) -> Iterator[Finding]:
    spare = f"SERVO{output}_FUNCTION"
    if parameters.get(spare, 0) not in (*_UNUSED, function, motor):
        text = f"{spare} is {parameters[spare]:g}, but the gate needs that output as a spare."
        yield problem("channels", text, f"Move it to another output, and set {spare} to 0.")
    users = [n for n in _ALL_FUNCTION_NAMES if n != spare and parameters.get(n) == function]
    if users and (motor is None or _outputs_with(parameters, motor)):
        text = f"{users[0]} is {function}, a script function that the gate needs."
        yield problem("channels", text, "Use one of functions 94 to 100 for the other script.")


def _passthrough_conflicts(parameters: Parameters) -> Iterator[Finding]:
    followers = _SCALED_PASSTHROUGH_FUNCTIONS + PASSTHROUGH_FUNCTIONS
    motor_of = dict(zip(PASSTHROUGH_FUNCTIONS, MOTOR_FUNCTIONS, strict=True))
    for output, name in enumerate(_ALL_FUNCTION_NAMES, start=1):
        function = int(parameters.get(name, 0))
        is_a_motor = function in motor_of and not _outputs_with(parameters, motor_of[function])
        follows_its_own = function == _SAME_CHANNEL_FUNCTION and output in _CHANNELS
        if follows_its_own or (function in followers and not is_a_motor):
            text = f"{name} is {function}, so that output would follow a thruster's PWM."
            yield problem("channels", text, "Move it to an RC channel below 13.")
    for name in _CHANNEL_OPTIONS:
        if parameters.get(name):
            text = f"{name} is {parameters[name]:g}, so a thruster's PWM would work that switch."
            yield problem("channels", text, f"Set {name} to 0.")
    for name, effect in _CHANNEL_READERS.items():
        if parameters.get(name) in _CHANNELS:
            text = f"{name} is {parameters[name]:g}, so a thruster's PWM would {effect}."
            yield problem("channels", text, f"Set {name} to an RC channel below 13.")
    if (options := int(parameters.get("RC_OPTIONS", 0))) & _IGNORE_OVERRIDES:
        fix = f"Set RC_OPTIONS to {options & ~_IGNORE_OVERRIDES}."
        yield problem("channels", "RC_OPTIONS makes the autopilot ignore overrides.", fix)
    if parameters.get("RC_OVERRIDE_TIME") == 0:
        text = "RC_OVERRIDE_TIME is 0, which turns overrides off."
        yield problem("channels", text, "Set RC_OVERRIDE_TIME to 3.")
