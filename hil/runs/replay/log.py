"""Anyone's log, told apart by content, as batches of MAVLink frames."""

import hashlib
import io
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, Literal

from hil.errors import InputError
from hil.link.framing import Frame, Parser
from hil.runs.replay import blueos, textlog
from hil.runs.replay.archive import Source, Unpacked, is_archive, sources_in, unpack
from hil.runs.replay.dataflash import FORMAT_ID, MARKER
from hil.runs.replay.tlog import batched, read_records
from hil.runs.replay.transcript import retell, transcribe

SNIFF_BYTES = 1 << 20
"""A log whose first readable record lies further in is refused."""
PROGRESS_BATCHES = 512

_FORMAT_RECORD = MARKER + bytes([FORMAT_ID])
_FORMAT_BYTES = 89
_PIECE_BYTES = 1 << 12

Kind = Literal["tlog", "dataflash", "text", "mcap"]


class Log:
    def __init__(self, path: Path, member: str | None = None) -> None:
        """Of a zip file that holds several logs, `member` names one."""
        self.path = path
        self.source, *others = [Source(path, member)] if member else sources_in(path)
        if others:
            raise InputError(f"{path} holds {len(others) + 1} logs: name one")
        self._damaged = self._damaged_bytes = 0
        self._cut = False
        self.digest = ""
        """Of the unpacked content, once it has all been read."""
        self.first_stamp_us: int | None = None
        """By the clock of the computer that kept the log. A `.BIN` has none."""
        with unpack(self.source) as raw:
            head = io.BufferedReader(raw).read(SNIFF_BYTES)
        if not head:
            cause = "is damaged, and cannot be unpacked" if raw.broken else "is empty"
            raise InputError(f"{self.source} {cause}")
        self.kind = _kind(self.source, head)
        self.is_dataflash = self.kind in ("dataflash", "text")
        self._encoding = textlog.encoding_of(head)

    @property
    def warnings(self) -> list[str]:
        """What the last reading met."""
        warnings = []
        if self._damaged:
            places = "1 place" if self._damaged == 1 else f"{self._damaged} places"
            warnings.append(f"The log is damaged in {places}: {self._damaged_bytes} bytes skipped")
        if self._cut:
            warnings.append("The log is cut short: it ends in the middle of a record")
        return warnings

    def batches(self, progress: Callable[[float], None]) -> Iterator[list[Frame]]:
        """Read it from the start. `progress` is told the share read."""
        self._damaged = self._damaged_bytes = 0
        self._cut = False
        with unpack(self.source) as raw:
            hashed = _Hashed(raw)
            for count, batch in enumerate(self._read(io.BufferedReader(hashed))):
                if count % PROGRESS_BATCHES == 0:
                    progress(raw.share())
                yield batch
            self._cut |= raw.broken
            self.digest = hashed.hash.hexdigest()[:32]

    def _read(self, file: BinaryIO) -> Iterator[list[Frame]]:
        if self.kind == "dataflash":
            return transcribe(file, self._skip)
        if self.kind == "text":
            return retell(partial(textlog.read_text_log, file, self._encoding), self._skip)
        read = blueos.read_blueos if self.kind == "mcap" else read_records
        return batched(self._dated(read(file, self._skip)))

    def _dated(self, records: Iterator[tuple[int, Frame]]) -> Iterator[tuple[int, Frame]]:
        for record in records:
            self.first_stamp_us = record[0]
            yield record
            yield from records

    def _skip(self, size: int, at_end: bool) -> None:
        if at_end:
            self._cut = True
        else:
            self._damaged += 1
            self._damaged_bytes += size


class _Hashed(io.RawIOBase):
    def __init__(self, raw: Unpacked) -> None:
        self._raw, self.hash = raw, hashlib.sha256()

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        count = self._raw.readinto(buffer)
        self.hash.update(buffer[:count])
        return count


def _kind(source: Source, head: bytes) -> Kind:
    if is_archive(head):
        raise InputError(f"{source} is an archive that rov-ftc does not open: unpack it first")
    if head.startswith(blueos.MAGIC):
        return "mcap"
    if textlog.is_text_log(head):
        return "text"
    if _is_dataflash(head):
        return "dataflash"
    if _has_frames(head):
        return "tlog"
    if head.count(MARKER) > len(head) / 255:
        raise InputError(f"{source} is a .BIN without its start, which defines its records")
    raise InputError(
        f"{source} is neither a MAVLink .tlog nor an ArduPilot .BIN, as saved or as text, "
        "nor BlueOS's .mcap"
    )


def _has_frames(data: bytes) -> bool:
    parser, count = Parser(), 0
    for at in range(0, len(data), _PIECE_BYTES):
        if (count := count + len(parser.feed(data[at : at + _PIECE_BYTES]))) >= 2:
            return True
    return False


def _is_dataflash(head: bytes) -> bool:
    """It has a format record with another record right behind it."""
    at = head.find(_FORMAT_RECORD)
    while at >= 0 and not head.startswith(MARKER, at + _FORMAT_BYTES):
        at = head.find(_FORMAT_RECORD, at + 1)
    # A ground station that downloads a .BIN leaves pieces of it in its own .tlog.
    return at >= 0 and not _has_frames(head[:at])
