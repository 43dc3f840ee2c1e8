"""Read BlueOS's recordings: MAVLink as JSON in an MCAP file, among video and much else.

The records are walked here since the `mcap` library gives nothing of a chunk that a power cut has
left unfinished, and builds an object for every frame of video.
"""

import io
import json
import math
import re
import struct
import zlib
from collections.abc import Callable, Iterator
from typing import Any, BinaryIO

import zstandard
from mcap.opcode import Opcode

from hil.link.framing import Frame, mavlink
from hil.runs.replay.packing import pack

MAGIC = b"\x89MCAP0\r\n"
MOST_RECORD_BYTES = 64 << 20
"""Packed or unpacked. The recorder's chunks have about 1 MiB."""
KINDS = (
    *("HEARTBEAT", "SYS_STATUS", "SYSTEM_TIME", "PARAM_VALUE", "PARAM_SET", "AUTOPILOT_VERSION"),
    *("ATTITUDE", "RAW_IMU", "SERVO_OUTPUT_RAW", "EKF_STATUS_REPORT", "VISION_POSITION_DELTA"),
    *("LOCAL_POSITION_NED", "GLOBAL_POSITION_INT", "VFR_HUD"),
)

_BLOCK_BYTES = 1 << 16
_REMEMBERED = 512
_HEAD = struct.Struct("<BQ")
_CHUNK = struct.Struct("<16xQII")
_MESSAGE = struct.Struct("<H4xQ8x")
_CHANNEL = struct.Struct("<HxxI")
_TOPIC = re.compile(rf"mavlink/(out|\d+/\d+/({'|'.join(KINDS)}))".encode())
_KIND = re.compile(rf'"type"\s*:\s*"({"|".join(KINDS)})"'.encode())
_USER_OPCODES = 0x80

Skip = Callable[[int, bool], None]


def read_blueos(file: BinaryIO, skip: Skip) -> Iterator[tuple[int, Frame]]:
    """As `read_records` of a `.tlog`. A message that is on two topics comes once."""
    file.read(len(MAGIC))
    channels: set[int] = set()
    recent: dict[bytes, None] = {}
    for opcode, body in _records(file, skip):
        try:
            if opcode == Opcode.CHANNEL:
                channel, length = _CHANNEL.unpack_from(body)
                if _TOPIC.fullmatch(body[_CHANNEL.size :][:length]):
                    channels.add(channel)
            elif opcode == Opcode.MESSAGE:
                channel, ns = _MESSAGE.unpack_from(body)
                data = body[_MESSAGE.size :] if channel in channels else b""
                if data not in recent and _KIND.search(data):
                    recent[data] = None
                    if len(recent) > _REMEMBERED:
                        del recent[next(iter(recent))]
                    yield ns // 1000, _frame(json.loads(data))
        except (
            *(ValueError, LookupError, TypeError, AttributeError),
            *(OverflowError, RecursionError, struct.error),
        ):
            skip(len(body), False)


def _records(file: BinaryIO, skip: Skip) -> Iterator[tuple[int, bytes]]:
    """Those at the top and those in chunks, up to the end of the data."""
    while len(head := file.read(_HEAD.size)) == _HEAD.size:
        opcode, length = _HEAD.unpack(head)
        if opcode in (Opcode.DATA_END, Opcode.FOOTER):
            return
        if not opcode or max(Opcode) < opcode < _USER_OPCODES:
            rest = sum(map(len, iter(lambda: file.read(_BLOCK_BYTES), b"")))
            skip(len(head) + rest, not opcode)
            return
        # The writer fills in a chunk's length last.
        body = file.read(
            min(length or MOST_RECORD_BYTES * (opcode == Opcode.CHUNK), MOST_RECORD_BYTES)
        )
        whole = len(body) == length
        if opcode == Opcode.CHUNK:
            yield from _chunk(body, whole, skip)
        elif whole:
            yield opcode, body
        left = length - len(body)
        while left > 0 and (block := file.read(min(left, _BLOCK_BYTES))):
            left -= len(block)
    skip(len(head), True)


def _chunk(body: bytes, whole: bool, skip: Skip) -> Iterator[tuple[int, bytes]]:
    plain, checksum = bytearray(), 0
    try:
        _, checksum, length = _CHUNK.unpack_from(body)
        stream = _unpacking(body[_CHUNK.size :][:length], body[_CHUNK.size + length + 8 :])
        while len(plain) <= MOST_RECORD_BYTES and (block := stream.read1(_BLOCK_BYTES)):
            plain += block
        sound = len(plain) <= MOST_RECORD_BYTES and checksum in (0, zlib.crc32(plain))
    except (struct.error, zstandard.ZstdError, ValueError, RuntimeError, EOFError, ImportError):
        sound = False
    if whole and not sound:
        skip(len(body), False)
        return
    at = 0
    while at + _HEAD.size <= len(plain):
        opcode, length = _HEAD.unpack_from(plain, at)
        start, at = at + _HEAD.size, at + _HEAD.size + length
        if not opcode or at > len(plain):
            return
        yield opcode, bytes(plain[start:at])


def _unpacking(compression: bytes, data: bytes) -> Any:
    if compression == b"zstd":
        return zstandard.ZstdDecompressor().stream_reader(data)
    if compression == b"lz4":
        import lz4.frame  # type: ignore[import-untyped]

        return lz4.frame.open(io.BytesIO(data))
    if compression:
        raise ValueError("unknown compression")
    return io.BytesIO(data)


def _frame(record: dict[str, Any]) -> Frame:
    header, message = record["header"], record["message"]
    kind = mavlink.mavlink_map[getattr(mavlink, f"MAVLINK_MSG_ID_{message['type']}")]
    codes = dict(zip(kind.fieldnames, kind.fieldtypes, strict=True))
    fields: list[object] = []
    for name, length in zip(kind.ordered_fieldnames, kind.array_lengths, strict=True):
        value = message.get("mavtype" if name == "type" else name, [0] * length if length else 0)
        if codes[name] == "char":
            fields.append("".join(chr(c) if isinstance(c, int) else c for c in value).encode())
        else:
            fields += map(_number, value if length else [value])
    return pack(kind.id, header["system_id"], header["component_id"], *fields)


def _number(value: Any) -> Any:
    """An enum is {"type": NAME}, flags are "A | B" or {"bits": 3}, and NaN is null."""
    if isinstance(value, dict):
        value = value.get("bits", value.get("type"))
    if not isinstance(value, str):
        return math.nan if value is None else value
    names = {name.strip() for name in value.split("|")}
    return sum(int(n, 16) if n.startswith("0x") else getattr(mavlink, n, 0) for n in names)
