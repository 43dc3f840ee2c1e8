"""Cut a byte stream into MAVLink frames, and build frames to send.

pymavlink supplies the message definitions, decoding and encoding. The framing is done
here because its parser decodes every frame, and loses the good frames behind a damaged length byte.
"""

import re
import struct
from binascii import crc_hqx
from typing import Any, NamedTuple

from pymavlink.dialects.v20 import ardupilotmega as mavlink

__all__ = ["Frame", "Parser", "Sender", "decode", "mavlink", "unpack"]

_V2, _V1 = mavlink.PROTOCOL_MARKER_V2, mavlink.PROTOCOL_MARKER_V1
_MARKER = re.compile(b"[\xfd\xfe]")
_HEADER_V2, _HEADER_V1 = mavlink.HEADER_LEN_V2, mavlink.HEADER_LEN_V1
_SIGNATURE = mavlink.MAVLINK_SIGNATURE_BLOCK_LEN
_read_header = struct.Struct("<xBBxBBBHB").unpack_from
_pack_header = struct.Struct("<BBxxBBBHx").pack
_MIRROR = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
"""MAVLink's checksum is `crc_hqx` with the bits of each byte reversed. On a Pi, pymavlink's own
is a Python loop."""
_CRC_EXTRA = {
    msgid: bytes([_MIRROR[kind.crc_extra]]) for msgid, kind in mavlink.mavlink_map.items()
}
_LAYOUTS = {msgid: kind.unpacker for msgid, kind in mavlink.mavlink_map.items()}
_PACKERS = {
    msgid: struct.Struct(re.sub(r"(\d)B", r"\1s", _LAYOUTS[msgid].format)).pack
    for msgid in (mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE, mavlink.MAVLINK_MSG_ID_V2_EXTENSION)
}
_DECODER = mavlink.MAVLink(None)


class Frame(NamedTuple):
    """One whole frame whose checksum is good."""

    msgid: int
    system: int
    component: int
    seq: int
    raw: bytes


class Parser:
    """Feed it any bytes; it never raises, and holds at most one unfinished frame."""

    def __init__(self) -> None:
        self.damaged = 0
        """How many stretches of bytes held no frame of this dialect with a good checksum."""
        self._rest = b""
        self._in_step = True

    @property
    def mid_frame(self) -> bool:
        """The bytes so far end in what may be the start of a frame."""
        return bool(self._rest)

    def feed(self, data: bytes) -> list[Frame]:
        buffer = self._rest + data
        mirrored, frames = buffer.translate(_MIRROR), []
        at, size = 0, len(buffer)
        while size - at >= _HEADER_V1 + 2:
            if buffer[at] == _V2:
                if size - at < _HEADER_V2:
                    break
                length, signed, seq, system, component, msgid, high = _read_header(buffer, at)
                body_end = at + _HEADER_V2 + length
                end = body_end + 2 + signed * _SIGNATURE
                msgid = msgid | high << 16 if signed <= 1 else -1
            else:
                marker, length, seq, system, component, msgid = buffer[at : at + _HEADER_V1]
                body_end = at + _HEADER_V1 + length
                end = body_end + 2
                msgid = msgid if marker == _V1 else -1
            if extra := _CRC_EXTRA.get(msgid):
                if end > size:
                    break
                crc = mirrored[body_end] << 8 | mirrored[body_end + 1]
                if crc_hqx(mirrored[at + 1 : body_end] + extra, 0xFFFF) == crc:
                    frames.append(Frame(msgid, system, component, seq, buffer[at:end]))
                    self._in_step = True
                    at = end
                    continue
            self.damaged += self._in_step
            self._in_step = False
            found = _MARKER.search(buffer, at + 1)
            at = found.start() if found else size
        self._rest = buffer[at:]
        return frames


def decode(frame: Frame) -> Any:
    """The pymavlink message in a frame, or None if its content cannot be read."""
    try:
        return _DECODER.decode(bytearray(frame.raw))
    except mavlink.MAVError:
        return None


def unpack(frame: Frame) -> tuple[Any, ...]:
    """A frame's fields in wire order: several times cheaper than `decode`, for fast streams."""
    layout, raw = _LAYOUTS[frame.msgid], frame.raw
    start = _HEADER_V2 if raw[0] == _V2 else _HEADER_V1
    fields: tuple[Any, ...] = layout.unpack_from(
        raw[start : start + raw[1]].ljust(layout.size, b"\0")
    )
    return fields


class Sender:
    """One MAVLink identity. Call `mav.<message>_send(...)`, then `take()` the frames."""

    def __init__(self, system: int, component: int) -> None:
        self.mav = mavlink.MAVLink(self, system, component)
        self._frames: list[bytes] = []

    def send_packed(self, msgid: int, *fields: int | bytes) -> None:
        """Send fields in wire order: several times cheaper than `mav`, for the two commands.

        An array of bytes is one field, and may be short.
        """
        mav, payload = self.mav, _PACKERS[msgid](*fields).rstrip(b"\0") or b"\0"
        body = _pack_header(_V2, len(payload), mav.seq, mav.srcSystem, mav.srcComponent, msgid)
        body += payload
        crc = crc_hqx(body[1:].translate(_MIRROR) + _CRC_EXTRA[msgid], 0xFFFF)
        self._frames.append(body + crc.to_bytes(2, "big").translate(_MIRROR))
        mav.seq = (mav.seq + 1) % 256

    def write(self, frame: bytes) -> None:
        self._frames.append(frame)

    @property
    def waiting(self) -> int:
        """How many frames there are to take."""
        return len(self._frames)

    def take(self) -> list[bytes]:
        frames, self._frames = self._frames, []
        return frames
