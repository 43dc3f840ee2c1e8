"""Gather what arrives between two attitude samples, since nothing is decided until the second."""

import time
from collections.abc import Callable

from hil.link.framing import mavlink

_ATTITUDE_MARK = bytes([mavlink.MAV_COMP_ID_AUTOPILOT1, mavlink.MAVLINK_MSG_ID_ATTITUDE])
"""In the header of the autopilot's `ATTITUDE`, in MAVLink 1 and 2. A false match does no harm."""
_MOST_BYTES = 4096


def read_batch(read: Callable[[float], bytes], timeout_s: float, mid_frame: bool) -> bytes:
    """Call `read` until an attitude sample has come, or for `timeout_s` in all.

    `mid_frame` says that the last batch ended within a frame, which may be that sample.
    """
    deadline = time.monotonic() + timeout_s
    data = more = read(timeout_s)
    while more and not mid_frame and _ATTITUDE_MARK not in data and len(data) < _MOST_BYTES:
        if (left_s := deadline - time.monotonic()) <= 0:
            break
        data += (more := read(left_s))
    return data
