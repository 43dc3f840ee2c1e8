"""Read a run's folder as a stream, whether or not the run ended cleanly."""

import contextlib
import itertools
import json
import math
import re
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import zstandard
from mcap import records
from mcap.exceptions import McapError
from mcap.stream_reader import StreamReader, breakup_chunk

from ftc.frame import FRAMES, HORIZONTAL
from hil.errors import InputError
from hil.flight.records import Tick
from hil.runs.recording import cdr, container, layout

MAX_RECORD_BYTES = 1 << 22
MAX_LINE_BYTES = 1 << 16
SCAN_BYTES = 1 << 16

_CHUNK_MARK = struct.pack("<I", len(container.COMPRESSION)) + container.COMPRESSION.encode()
_CHUNK_MARK_OFFSET = 37
"""Where a chunk's record names its compression."""
_DAMAGE = (McapError, ValueError, OverflowError, MemoryError, struct.error, zstandard.ZstdError)


class Run:
    """A recorded run. `warnings` grows as reading meets cut or damaged parts."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            cause = "is not a folder" if folder.exists() else "does not exist"
            raise InputError(f"{folder} {cause}: give the folder of a run")
        if not any((folder / name).is_file() for name in (layout.EVENTS, layout.CONTROL)):
            raise InputError(f"{folder} holds no run: it has no {layout.EVENTS}")
        self.folder = folder
        self.warnings: list[str] = []
        first = next(self.events(), {})
        self.header = first if first.get("event") == layout.HEADER_EVENT else {}
        about = self.header or self._metadata()
        version = about.get("version", layout.VERSION)
        self._require_version(version)
        self.version = int(version)
        name = str(about.get("frame", HORIZONTAL.name))
        if name not in FRAMES:
            raise InputError(
                f"{folder} is a run of the frame {name[:40]!r}, and this rov-ftc knows "
                f"{', '.join(FRAMES)}: use the rov-ftc that recorded it"
            )
        self.frame = FRAMES[name]
        then, now = (_numbers(x) for x in (about.get("release"), layout.release()))
        self.older_release = int(version) < layout.VERSION or bool(then and then < now)
        """An older release of rov-ftc recorded it."""

    def events(self) -> Iterator[dict[str, Any]]:
        """Each event that has a finite `t` and a name."""
        if not (file := self._open(layout.EVENTS)):
            return
        with file:
            while line := file.readline(MAX_LINE_BYTES):
                try:
                    event = json.loads(line)
                    sound = math.isfinite(event["t"]) and isinstance(event["event"], str)
                except (ValueError, LookupError, TypeError, OverflowError, RecursionError):
                    sound = False
                if sound:
                    yield event
                elif line.strip():
                    self._warn(f"{layout.EVENTS} has damaged lines, which were skipped")

    def ticks(self, progress: Callable[[float], None] | None = None) -> Iterator[tuple[int, Tick]]:
        """Each tick with its sequence number. A step of more than 1 marks lost ticks."""
        for messages in self.chunks(progress):
            for message in messages:
                yield message.sequence, cdr.decode(message.data, self.frame)

    def chunks(
        self, progress: Callable[[float], None] | None = None
    ) -> Iterator[list[records.Message]]:
        """The undecoded ticks of each sound chunk. `progress` is told the share read."""
        if not (file := self._open(layout.CONTROL)):
            return
        size = (self.folder / layout.CONTROL).stat().st_size
        with file:
            good = len(container.MAGIC)
            file.seek(good)
            while True:
                try:
                    for record in _records(file):
                        if isinstance(record, records.DataEnd):
                            return
                        if messages := self._messages(record):
                            yield messages
                        good = file.tell()
                        if progress:
                            progress(good / size)
                except _DAMAGE:
                    pass
                if (found := _next_chunk(file, good + 1)) is None:
                    self._warn(f"{layout.CONTROL} is cut short: the run did not end cleanly")
                    return
                self._warn(f"{layout.CONTROL} has damaged parts, which were skipped")
                good = file.seek(found)

    def _messages(self, record: records.McapRecord) -> list[records.Message]:
        if isinstance(record, records.Metadata) and record.name == container.METADATA_NAME:
            self._require_version(record.metadata.get("version"))
        if not isinstance(record, records.Chunk):
            return []
        if record.uncompressed_size > MAX_RECORD_BYTES:
            raise ValueError("oversized chunk")
        items = breakup_chunk(record, validate_crc=True)
        least = cdr.shape(len(self.frame)).fixed.size
        messages = [x for x in items if isinstance(x, records.Message) and len(x.data) > least]
        if messages:  # Damage may have taken the frame's name, and then this raises.
            cdr.decode(messages[0].data, self.frame)
        return messages

    def _metadata(self) -> dict[str, Any]:
        """What the ticks' own file says of the run, for when the events have lost their header."""
        with (
            contextlib.suppress(OSError, *_DAMAGE),
            (self.folder / layout.CONTROL).open("rb") as file,
        ):
            file.seek(len(container.MAGIC))
            for record in itertools.islice(_records(file), 2):
                if isinstance(record, records.Metadata) and record.name == container.METADATA_NAME:
                    return record.metadata
        return {}

    def _open(self, name: str) -> BinaryIO | None:
        try:
            return (self.folder / name).open("rb")
        except OSError as error:
            self._warn(f"{name} cannot be read: {error.strerror}")
            return None

    def _require_version(self, version: object) -> None:
        if str(version) not in map(str, range(1, layout.VERSION + 1)):
            raise InputError(
                f"{self.folder} is a run of format version {version!r}, and this rov-ftc reads "
                f"up to version {layout.VERSION}: use the rov-ftc that recorded it"
            )

    def _warn(self, text: str) -> None:
        if text not in self.warnings:
            self.warnings.append(text)


def _numbers(release: object) -> list[int]:
    return [int(number) for number in re.findall(r"\d{1,9}", str(release))[:3]]


def _records(file: BinaryIO) -> Iterator[records.McapRecord]:
    limit = MAX_RECORD_BYTES
    return StreamReader(file, skip_magic=True, emit_chunks=True, record_size_limit=limit).records


def _next_chunk(file: BinaryIO, start: int) -> int | None:
    """The offset of the first thing at or after `start` that looks like a chunk."""
    at = start + _CHUNK_MARK_OFFSET
    while True:
        file.seek(at)
        block = file.read(SCAN_BYTES)
        if (found := block.find(_CHUNK_MARK)) >= 0:
            return at + found - _CHUNK_MARK_OFFSET
        if len(block) < SCAN_BYTES:
            return None
        at += SCAN_BYTES - len(_CHUNK_MARK)
