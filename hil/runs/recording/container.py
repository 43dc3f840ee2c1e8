"""The bytes of `control.mcap`, a chunk at a time.

This uses the `mcap` library's records rather than its `Writer`, which cannot take back a chunk
that the disk refused, and keeps an object in memory for every chunk.
"""

import zlib
from collections.abc import Iterable
from dataclasses import replace

import zstandard
from mcap import records
from mcap.data_stream import RecordBuilder

from ftc.frame import HORIZONTAL, Frame
from hil.runs.recording import cdr, layout

MAGIC = b"\x89MCAP0\r\n"
COMPRESSION = "zstd"
METADATA_NAME = "rov-ftc"
CHANNEL_ID = 1
FOOTER_BYTES = 256
"""More than the summary takes besides its schema and its chunk index."""

_SCHEMA_ID = 1
_CHANNEL = records.Channel(
    id=CHANNEL_ID, topic="/tick", message_encoding="cdr", metadata={}, schema_id=_SCHEMA_ID
)

Entry = tuple[int, int, bytes]
"""A tick's sequence number, its vehicle time in ns, and its CDR."""


def _serialise(items: Iterable[records.McapRecord]) -> bytes:
    builder = RecordBuilder()
    for item in items:
        item.write(builder)
    return bytes(builder.end())  # type: ignore[no-untyped-call]


def _schema(frame: Frame) -> records.Schema:
    text = cdr.schema(frame).encode()
    return records.Schema(id=_SCHEMA_ID, name=cdr.SCHEMA_NAME, encoding="ros2msg", data=text)


def preamble(frame: Frame = HORIZONTAL) -> bytes:
    header = records.Header(profile="", library="rov-ftc")
    about = {"version": str(layout.VERSION), "release": layout.release(), "frame": frame.name}
    metadata = records.Metadata(name=METADATA_NAME, metadata=about)
    return MAGIC + _serialise([header, metadata, _schema(frame), _CHANNEL])


class Container:
    """Makes chunks, and the summary that indexes those of them that reached the disk."""

    def __init__(self, frame: Frame = HORIZONTAL) -> None:
        self._schema = _schema(frame)
        self._compressor = zstandard.ZstdCompressor(level=1)
        self._index = bytearray()
        self._chunks = self._messages = 0
        self._first_ns, self._last_ns = 2**64 - 1, 0

    @property
    def summary_bytes(self) -> int:
        """An upper bound on the length of `summary`."""
        return len(self._schema.data) + len(self._index) + FOOTER_BYTES

    def chunk(self, entries: list[Entry]) -> tuple[bytes, records.ChunkIndex]:
        """A chunk with its message index, and where they lie, counted from the chunk's start."""
        builder = RecordBuilder()
        offsets = []
        for sequence, ns, data in entries:
            offsets.append((ns, builder.count))
            records.Message(CHANNEL_ID, ns, data, ns, sequence).write(builder)
        plain = builder.end()  # type: ignore[no-untyped-call]
        packed = self._compressor.compress(plain)
        first, last = min(offsets)[0], max(offsets)[0]
        chunk = records.Chunk(COMPRESSION, packed, last, first, zlib.crc32(plain), len(plain))
        body, index = _serialise([chunk]), _serialise([records.MessageIndex(CHANNEL_ID, offsets)])
        return body + index, records.ChunkIndex(
            chunk_length=len(body),
            chunk_start_offset=0,
            compression=COMPRESSION,
            compressed_size=len(packed),
            message_end_time=last,
            message_index_length=len(index),
            message_index_offsets={},
            message_start_time=first,
            uncompressed_size=len(plain),
        )

    def written(self, index: records.ChunkIndex, offset: int, messages: int) -> None:
        """Note that a chunk now lies at `offset` in the file."""
        offsets = {CHANNEL_ID: offset + index.chunk_length}
        placed = replace(index, chunk_start_offset=offset, message_index_offsets=offsets)
        self._index += _serialise([placed])
        self._chunks += 1
        self._messages += messages
        self._first_ns = min(self._first_ns, index.message_start_time)
        self._last_ns = max(self._last_ns, index.message_end_time)

    def summary(self, offset: int) -> bytes:
        """The end of a file that is `offset` bytes long so far."""
        statistics = records.Statistics(
            attachment_count=0,
            channel_count=1,
            channel_message_counts={CHANNEL_ID: self._messages},
            chunk_count=self._chunks,
            message_count=self._messages,
            message_end_time=self._last_ns,
            message_start_time=min(self._first_ns, self._last_ns),
            metadata_count=1,
            schema_count=1,
        )
        data_end = _serialise([records.DataEnd(0)])
        footer = records.Footer(offset + len(data_end), summary_offset_start=0, summary_crc=0)
        summary = _serialise([self._schema, _CHANNEL, statistics]) + self._index
        return data_end + summary + _serialise([footer]) + MAGIC
