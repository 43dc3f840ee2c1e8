"""Tell one vehicle from every other, so that what was learned on it stays with it."""

import re

SERIAL = "BRD_SERIAL_NUM"
"""The owner's own number for a vehicle; 0 until it is set."""
_MACHINE_ID = re.compile(rb"[0-9a-f]{18}")


def identify(system: int, uid: str, serial: float | None) -> str | None:
    """A name that is safe in a file name, or None if nothing sets this vehicle apart.

    `uid` is in hex. `serial` is None until it has been read.

    | autopilot | its uid | enough alone |
    |---|---|---|
    | a microcontroller | the chip's number | yes |
    | a Linux board | 18 characters of the machine id | yes, unless the card was cloned |
    | the same with no machine id | the host's name | no |
    | SITL | 17 characters of the host's machine id, or its name | no |
    """
    name, raw = f"{system}-{uid}", bytes.fromhex(uid.zfill(len(uid) + len(uid) % 2))
    if any(raw) and not (raw.isascii() and raw.decode().isprintable()):
        return name
    if serial:
        return f"{name}-{serial:.0f}"
    return name if serial == 0 and _MACHINE_ID.fullmatch(raw) and raw.strip(b"0") else None
