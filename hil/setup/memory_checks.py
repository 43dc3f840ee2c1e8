"""Has the autopilot the memory for the gate?

Scripts get their heap at boot, before the EKF gets its own. With too little for both, ArduSub
either turns the EKF off or refuses to arm.
"""

from hil.link.framing import mavlink
from hil.setup.client import Client
from hil.setup.findings import Finding, ok, problem, unknown
from hil.setup.output_checks import USE_PASSTHROUGH, Parameters, scripting_changes

RESERVE_BYTES = 32 * 1024
"""Left for what the firmware allocates on demand: MAVFTP, calibrations, missions and terrain."""
_THREAD_BYTES = 17 * 1024
_QUEUE_BYTES = 8 * 1024
_ALLOCATED_BY_S = 15.0
"""By this uptime the EKF and the logger have taken their share."""
_SMALL_BOARDS = {
    2: "Pixhawk 1",
    3: "Cube Black",
    4: "Pixracer",
    5: "Pixhawk Mini",
    6: "Pixhawk 2 Slim",
    20: "AUAV X2.1",
    22: "MindPX",
}
"""By BRD_TYPE: the STM32F427 boards. Their firmware may offer scripting all the same."""
_PIXHAWK_1 = 9
"""The board id that it shares with the Cube Black and every other FMUv2 and FMUv3."""
_LEAST_H7_HEAP = 200 * 1024
_OTHER_BOARD = f"Use a Navigator or a newer Pixhawk, or {USE_PASSTHROUGH}."
_UNDO = "If rov-ftc setup has run on it, run it again with --undo."


def judge_saved(parameters: Parameters) -> Finding | None:
    """From a parameter file, which shows at most the kind of board."""
    name = _SMALL_BOARDS.get(int(parameters.get("BRD_TYPE", 0)))
    # Every Cube has the same type, and only the heap tells the larger ones.
    if name == "Cube Black" and parameters.get("SCR_HEAP_SIZE", _LEAST_H7_HEAP) >= _LEAST_H7_HEAP:
        return None
    return _too_small(name) if name else None


def judge_live(client: Client, parameters: Parameters) -> Finding:
    """Whether enough stays free once the gate runs. Call `client.firmware()` first."""
    if not client.board_id:
        # Linux boards and SITL have no id, and report a made-up figure.
        return ok("memory", "The autopilot runs on a computer, with memory to spare.")
    if client.board_id == _PIXHAWK_1:
        return _too_small("Pixhawk 1 or a board like it")
    if (free := _free_bytes(client)) is None:
        return unknown("memory", "The autopilot did not say how much memory is free.", "Try again.")
    needed = _still_needed(parameters)
    text = f"{free // 1024} KB are free" + (f"; the gate needs {needed // 1024} KB" * bool(needed))
    if free - needed >= RESERVE_BYTES:
        return ok("memory", f"{text}.")
    fix = f"Free some, as by a smaller LOG_FILE_BUFSIZE, or {USE_PASSTHROUGH}."
    return problem("memory", f"{text}, and ArduSub must keep {RESERVE_BYTES // 1024} KB.", fix)


def _too_small(name: str) -> Finding:
    text = f"This is a {name}, whose 256 KB of memory cannot hold both the EKF and the gate."
    return problem("memory", text, f"{_OTHER_BOARD} {_UNDO}")


def _still_needed(parameters: Parameters) -> int:
    """What setup's changes would take, in bytes."""
    heap = int(parameters.get("SCR_HEAP_SIZE", 0))
    wanted = scripting_changes(parameters).get("SCR_HEAP_SIZE", heap)
    return wanted - heap if parameters["SCR_ENABLE"] else wanted + _THREAD_BYTES + _QUEUE_BYTES


def _free_bytes(client: Client) -> int | None:
    client.pause(max(_ALLOCATED_BY_S - (client.uptime_s() or 0.0), 0.0))
    wanted = mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_MEMINFO
    answer = client.ask(lambda: client.command(*wanted), "MEMINFO")
    return None if answer is None else int(answer.freemem32 or answer.freemem)
