"""The wire protocol between the companion and the gate script on the autopilot.

A command of protocol 1 is an `RC_CHANNELS_OVERRIDE` from the vehicle's system, component 191:

| channel | content |
|---|---|
| 1 to 12 | "ignore" |
| 13 to 16 | PWM for motors 1 to 4, or 0 in all four to release them at once |
| 17 | `tag(mode)`: the protocol version and the flight mode that the command is meant for |
| 18 | the low 16 bits of `time_boot_ms` of the attitude sample that it answers |

The gate reports `NAMED_VALUE_FLOAT` `FTC_GATE` = 100 × version + state, five times a second and
at each change. While any motor has no output, and once more after that, `FTC_OFF` comes
first, with a bit set for each such motor. The first release's gate never sends it.

Protocol 2 is a `V2_EXTENSION` with `HEADER`, then `Remix.pack`. `FTC_GATE` goes on giving version
1, since released companions engage with no other. `FTC_MIX` shows that a gate speaks 2 as well: it
is 10000 × version + 1000 × state + a bit for each motor being remixed, once a second and at each
change.
"""

import struct
from enum import IntEnum
from pathlib import Path
from typing import NamedTuple

VERSION = 1
REMIX_VERSION = 2
EXTENSION_TYPE = 0xF7C0
"""The `message_type` of protocol 2, from the range that MAVLink leaves to local use."""
HEADER = struct.Struct("<BBB?H4H")
"""Version, number of motors, mode, whether it is a self-test, stamp, and PWM as in protocol 1."""
COMPONENT = 191
STATUS_NAME = "FTC_GATE"
MISSING_NAME = "FTC_OFF"
REMIX_NAME = "FTC_MIX"
MOST_MISSING = 2
"""The gate drives the rest while no more motors than this have no output."""
SCRIPT_NAME = "rov_ftc_gate.lua"
LEAST_HEAP_BYTES, LEAST_INSTRUCTIONS = 150_000, 10_000
"""What it needs of SCR_HEAP_SIZE and SCR_VM_I_COUNT."""
TIMEOUT_S = 0.2
"""The gate lets go when it has had no good command for this long."""
REMIX_TIMEOUT_S = 0.8
"""The same for a remix, but not for its probe."""

SPARE_OUTPUTS = (29, 30, 31, 32)
SPARE_FUNCTIONS = (106, 107, 108, 109)
"""Where timed overrides never expire, the gate swaps these with the motors' functions, in RAM."""
ALL_SPARE_OUTPUTS = (*SPARE_OUTPUTS, 25, 26, 27, 28)
ALL_SPARE_FUNCTIONS = (*SPARE_FUNCTIONS, 102, 103, 104, 105)
"""The same for motors 1 to 8. Only a remix needs the last four."""
TRIAL_OUTPUT, TRIAL_FUNCTION = 24, 101
"""Where it tries whether timed overrides expire. A remix needs that too."""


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
    OTHER_FRAME = 8
    """Only of the remix: FRAME_CONFIG is neither 1 nor 2."""
    OTHER_FIRMWARE = 9
    """Only of the remix: this firmware gives a script no way to read the mixer."""


class RemixReport(NamedTuple):
    version: int
    state: int
    """A `GateState`: READY if it can remix, whether or not it does."""
    motors: tuple[int, ...]
    """Those that it is remixing or probing, counted from 0."""

    @classmethod
    def read(cls, value: float) -> "RemixReport":
        head, bits = divmod(round(value), 1000)
        return cls(*divmod(head, 10), motors_in(bits))


def motors_in(bits: int) -> tuple[int, ...]:
    return tuple([motor for motor in range(8) if bits >> motor & 1])


def tag(mode: int) -> int:
    return 0xF000 | VERSION << 8 | mode


def script() -> str:
    """The Lua source of the gate."""
    return (Path(__file__).parent / SCRIPT_NAME).read_text(encoding="utf-8")
