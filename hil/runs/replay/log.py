"""Anyone's `.tlog` or `.BIN`, told apart by content, as batches of MAVLink frames."""

from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from hil.errors import InputError
from hil.link.framing import Frame, Parser
from hil.runs.replay.dataflash import FORMAT_ID, MARKER
from hil.runs.replay.tlog import read_tlog
from hil.runs.replay.transcript import transcribe

SNIFF_BYTES = 1 << 20
"""A log whose first readable record lies further in is refused."""
PROGRESS_BATCHES = 512

_FORMAT_RECORD = MARKER + bytes([FORMAT_ID])
_FORMAT_BYTES = 89


class Log:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._damaged = self._damaged_bytes = 0
        self._cut = False
        if path.exists() and not path.is_file():
            raise InputError(f"{path} is not a file: give a .tlog, a .BIN or the folder of a run")
        with self._open() as file:
            head = file.read(SNIFF_BYTES)
        if not head:
            raise InputError(f"{path} is empty")
        self.is_dataflash = _is_dataflash(head)
        if not self.is_dataflash and len(Parser().feed(head)) < 2:
            if head.count(MARKER) > len(head) / 255:
                raise InputError(f"{path} is a .BIN without its start, which defines its records")
            raise InputError(f"{path} is neither a MAVLink .tlog nor an ArduPilot .BIN")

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
        with self._open() as file:
            size = max(self.path.stat().st_size, 1)
            read = transcribe if self.is_dataflash else read_tlog
            for count, batch in enumerate(read(file, self._skip)):
                if count % PROGRESS_BATCHES == 0:
                    progress(min(file.tell() / size, 1.0))
                yield batch

    def _skip(self, size: int, at_end: bool) -> None:
        if at_end:
            self._cut = True
        else:
            self._damaged += 1
            self._damaged_bytes += size

    def _open(self) -> BinaryIO:
        try:
            return self.path.open("rb")
        except OSError as error:
            raise InputError(f"cannot read {self.path}: {error.strerror}") from error


def _is_dataflash(head: bytes) -> bool:
    """It has a format record with another record right behind it."""
    at = head.find(_FORMAT_RECORD)
    while at >= 0 and not head.startswith(MARKER, at + _FORMAT_BYTES):
        at = head.find(_FORMAT_RECORD, at + 1)
    # A ground station that downloads a .BIN leaves pieces of it in its own .tlog.
    return at >= 0 and len(Parser().feed(head[:at])) < 2
