"""The wire protocol between the companion and the gate script on the autopilot.

A command is an `RC_CHANNELS_OVERRIDE` from the vehicle's system, component 191:

| channel | content |
|---|---|
| 1 to 12 | "ignore" |
| 13 to 16 | PWM for motors 1 to 4, or 0 in all four to release them at once |
| 17 | `tag(mode)`: the protocol version and the flight mode that the command is meant for |
| 18 | the low 16 bits of `time_boot_ms` of the attitude sample that it answers |

The gate reports `NAMED_VALUE_FLOAT` `FTC_GATE` = 100 × version + state, five times a second and
at each change. While any of motors 1 to 4 has no output, and once more after that, `FTC_OFF` comes
first, with bit 0 to 3 set for each such motor. The first release's gate never sends it.
"""

from enum import IntEnum
from pathlib import Path

VERSION = 1
COMPONENT = 191
STATUS_NAME = "FTC_GATE"
MISSING_NAME = "FTC_OFF"
MOST_MISSING = 2
"""The gate drives the rest while no more motors than this have no output."""
SCRIPT_NAME = "rov_ftc_gate.lua"
TIMEOUT_S = 0.2
"""The gate lets go when it has had no good command for this long."""

SPARE_OUTPUTS = (29, 30, 31, 32)
SPARE_FUNCTIONS = (106, 107, 108, 109)
"""Where timed overrides never expire, the gate swaps these with the motors' functions, in RAM."""
ALL_SPARE_OUTPUTS = (*SPARE_OUTPUTS, 25, 26, 27, 28)
ALL_SPARE_FUNCTIONS = (*SPARE_FUNCTIONS, 102, 103, 104, 105)
"""The same for motors 1 to 8. Only a remix needs the last four."""


class GateState(IntEnum):
    STARTING = 0
    READY = 1
    DRIVING = 2
    NO_MOTORS = 3
    """Too many of motors 1 to 4 have no output."""
    NO_SPARES = 4
    """The spare outputs or their functions are missing or taken."""
    NO_QUEUE = 5
    """Another script has used up the MAVLink registrations."""
    FAILED = 6
    """The script raised an error and gave the thrusters back."""
    RESETTING = 7
    """It has let go and is passing through another mode, to clear ArduSub's stale targets."""


def tag(mode: int) -> int:
    return 0xF000 | VERSION << 8 | mode


def script() -> str:
    """The Lua source of the gate."""
    return (Path(__file__).parent / SCRIPT_NAME).read_text(encoding="utf-8")
