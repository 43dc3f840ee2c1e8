"""Make the MAVLink frame that a record of another format stands for."""

import struct
from functools import cache

from hil.link.framing import Frame, mavlink

_HEADER = struct.Struct("<BxxxBBHB")
_MARKER = bytes([mavlink.PROTOCOL_MARKER_V2])


def pack(msgid: int, system: int, component: int, *fields: object) -> Frame:
    """The reverse of `unpack`, and several times cheaper than pymavlink's messages.

    `fields` are in wire order, and the rest are 0.
    Raises struct.error or OverflowError if one does not fit.
    """
    kind = mavlink.mavlink_map[msgid]
    payload = kind.unpacker.pack(*fields, *_blank(msgid)[len(fields) :])
    body = _HEADER.pack(len(payload), system, component, msgid & 0xFFFF, msgid >> 16) + payload
    checksum = mavlink.x25crc(body + bytes([kind.crc_extra])).crc
    return Frame(msgid, system, component, 0, _MARKER + body + checksum.to_bytes(2, "little"))


@cache
def _blank(msgid: int) -> tuple[object, ...]:
    layout: struct.Struct = mavlink.mavlink_map[msgid].unpacker
    return layout.unpack(bytes(layout.size))
