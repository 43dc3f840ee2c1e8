"""Read ArduPilot's own `.BIN` log as a stream.

pymavlink supplies the field types. Its reader is not used, because it indexes the whole file in
memory first.
"""

import struct
from collections.abc import Callable, Collection, Iterator
from typing import Any, BinaryIO, NamedTuple

from pymavlink.DFReader import FORMAT_TO_STRUCT

MARKER = b"\xa3\x95"
FORMAT_ID = 128
BLOCK_BYTES = 1 << 16

_HEAD_BYTES = 3
_FORMAT = struct.Struct("<BB4s16s64s")
_LONGEST = 255 + len(MARKER)

Record = dict[str, Any]


class _Layout(NamedTuple):
    name: str
    fields: struct.Struct
    labels: list[str]
    scales: list[tuple[str, float]]


def read_dataflash(
    file: BinaryIO, wanted: Collection[str], skip: Callable[[int, bool], None]
) -> Iterator[tuple[str, Record]]:
    """The name and the fields of each wanted record.

    `skip` is told the size of each unreadable stretch, and whether the file ends with it.
    """
    lengths = {FORMAT_ID: _HEAD_BYTES + _FORMAT.size}
    layouts: dict[int, _Layout] = {}
    buffer, lost = b"", 0
    while True:
        block = file.read(BLOCK_BYTES)
        buffer += block
        at, stop = 0, len(buffer) - (_LONGEST if block else _HEAD_BYTES)
        while at < stop:
            kind = buffer[at + 2]
            end = at + lengths.get(kind, 0)
            # There is no checksum: a record counts if the next one starts where it ends.
            whole = at < end <= len(buffer) and MARKER.startswith(buffer[end : end + 2])
            if not (whole and buffer.startswith(MARKER, at)):
                found = buffer.find(MARKER, at + 1)
                step = (found if found >= 0 else len(buffer) - 1) - at
                at, lost = at + step, lost + step
                continue
            if lost:
                skip(lost, False)
            if kind == FORMAT_ID:
                _define(buffer[at + _HEAD_BYTES : end], wanted, lengths, layouts)
            elif layout := layouts.get(kind):
                values = layout.fields.unpack_from(buffer, at + _HEAD_BYTES)
                record = dict(zip(layout.labels, values, strict=True))
                for label, scale in layout.scales:
                    record[label] *= scale
                yield layout.name, record
            at, lost = end, 0
        buffer = buffer[at:]
        if not block:
            if lost or buffer:
                skip(lost + len(buffer), True)
            return


def _define(
    body: bytes, wanted: Collection[str], lengths: dict[int, int], layouts: dict[int, _Layout]
) -> None:
    """Take in a format record, unless it contradicts itself."""
    kind, length, *texts = _FORMAT.unpack(body)
    name, codes, columns = (text.split(b"\0")[0].decode("ascii", "replace") for text in texts)
    if kind == FORMAT_ID or length <= _HEAD_BYTES:
        return
    if name in wanted:
        labels = columns.split(",")
        if len(labels) != len(codes) or not set(codes) <= FORMAT_TO_STRUCT.keys():
            return
        types = [FORMAT_TO_STRUCT[code] for code in codes]
        fields = struct.Struct("<" + "".join(code for code, _, _ in types))
        if fields.size != length - _HEAD_BYTES:
            return
        scales = [(label, kind[1]) for label, kind in zip(labels, types, strict=True) if kind[1]]
        layouts[kind] = _Layout(name, fields, labels, scales)
    else:
        layouts.pop(kind, None)
    lengths[kind] = length
