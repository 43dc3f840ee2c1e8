"""Read a ground station's `.tlog`: MAVLink frames, each behind an 8-byte time stamp."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import BinaryIO

from hil.link.framing import Frame, Parser, mavlink

BLOCK_BYTES = 1 << 16
MOST_BATCH = 1000

_STAMP_BYTES = 8
_DAY_US = 86_400 * 10**6
_MARKER = re.compile(b"[\xfd\xfe]")
_LONGEST = 2 * _STAMP_BYTES + 281
"""A record, and enough of the next one to see that it lines up."""


def read_tlog(file: BinaryIO, skip: Callable[[int, bool], None]) -> Iterator[list[Frame]]:
    """The frames, in batches that share a stamp: as they came in.

    `skip` is told the size of each unreadable stretch, and whether the file ends with it.
    """
    return batched(read_records(file, skip))


def batched(records: Iterable[tuple[int, Frame]]) -> Iterator[list[Frame]]:
    batch: list[Frame] = []
    batch_stamp = 0
    for stamp, frame in records:
        if batch and (stamp != batch_stamp or len(batch) == MOST_BATCH):
            yield batch
            batch = []
        batch_stamp = stamp
        batch.append(frame)
    if batch:
        yield batch


def read_records(file: BinaryIO, skip: Callable[[int, bool], None]) -> Iterator[tuple[int, Frame]]:
    """Each frame, after its stamp in µs."""
    buffer, lost = b"", 0
    while True:
        block = file.read(BLOCK_BYTES)
        buffer += block
        at, stop = 0, len(buffer) - (_LONGEST if block else _STAMP_BYTES + 2)
        while at < stop:
            start = at + _STAMP_BYTES
            end = start + _length(buffer, start)
            frames = Parser().feed(buffer[start:end])
            if frames and len(frames[0].raw) == end - start:
                if lost:
                    skip(lost, False)
                yield int.from_bytes(buffer[at:start], "big"), frames[0]
                at, lost = end, 0
            elif not lost and _is_foreign(buffer, start, end):
                at = end
            else:
                marker = _MARKER.search(buffer, start + 1)
                step = (marker.start() if marker else len(buffer)) - start
                at, lost = at + step, lost + step
        buffer = buffer[at:]
        if not block:
            if lost or buffer:
                skip(lost + len(buffer), True)
            return


def _length(buffer: bytes, start: int) -> int:
    """Of the frame at `start`, going by its header; 0 if none starts there."""
    if buffer[start] == mavlink.PROTOCOL_MARKER_V2:
        signature = (buffer[start + 2] & 1) * mavlink.MAVLINK_SIGNATURE_BLOCK_LEN
        return int(mavlink.HEADER_LEN_V2 + buffer[start + 1] + 2 + signature)
    if buffer[start] == mavlink.PROTOCOL_MARKER_V1:
        return int(mavlink.HEADER_LEN_V1 + buffer[start + 1] + 2)
    return 0


def _is_foreign(buffer: bytes, start: int, end: int) -> bool:
    """A whole frame whose checksum cannot be checked, and not damage.

    Cameras, sonars and ground stations have dialects of their own, even for common messages. The
    autopilot has only new ones. Either way, the next record must line up behind it.
    """
    if not start < end <= len(buffer):
        return False
    if buffer[start] == mavlink.PROTOCOL_MARKER_V2:
        component, msgid = buffer[start + 6], buffer[start + 7 : start + 10]
    else:
        component, msgid = buffer[start + 4], buffer[start + 5 : start + 6]
    known = int.from_bytes(msgid, "little") in mavlink.mavlink_map
    if known and component == mavlink.MAV_COMP_ID_AUTOPILOT1:
        return False
    stamps = buffer[start - _STAMP_BYTES : start], buffer[end : end + _STAMP_BYTES]
    own, following = (int.from_bytes(stamp, "big") for stamp in stamps)
    lines_up = abs(following - own) < _DAY_US and _MARKER.match(buffer, end + _STAMP_BYTES)
    return end == len(buffer) or bool(lines_up)
