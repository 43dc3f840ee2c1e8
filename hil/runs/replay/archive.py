"""Open a log that is zipped or compressed, as a stream, and never unpack it without limit."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any, BinaryIO, NamedTuple

from hil.errors import InputError

MOST_RATIO, FREE_BYTES = 200, 1 << 20
"""A log may unpack to this many times its packed size, and this much more."""
MOST_BYTES = 16 << 30
MOST_MEMBERS = 1000
SUFFIXES = (".bin", ".tlog", ".log", ".mcap", ".zip", ".gz", ".bz2", ".xz")
"""What is taken for a log in a folder or a zip file."""

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_COMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ\x00": lzma.open,
}
_OTHERS = (b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07", b"\x28\xb5\x2f\xfd", *_ZIP, *_COMPRESSORS)
_TAR_MARK_AT = 257
_BROKEN = (EOFError, OSError, MemoryError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_UNZIPPABLE = (zipfile.BadZipFile, NotImplementedError, RuntimeError, ValueError, EOFError)


class Source(NamedTuple):
    """A file, or one member of a zip file."""

    path: Path
    member: str | None = None

    def __str__(self) -> str:
        return f"{self.path}/{self.member}" if self.member else str(self.path)

    @property
    def name(self) -> str:
        return PurePosixPath(self.member).name if self.member else self.path.resolve().name


class Unpacked(io.RawIOBase):
    """Ends early, and is then `broken`, where the packing is cut or damaged."""

    def __init__(
        self, source: Source, read: Callable[[int], bytes], size: int, tell: Callable[[], float]
    ) -> None:
        self.broken = False
        self.share = tell
        """How much of the file has been read, from 0 to 1."""
        self._source, self._read = source, read
        self._left = min(MOST_RATIO * size + FREE_BYTES, max(MOST_BYTES, size))

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        try:
            data = b"" if self.broken else self._read(len(buffer))
        except _BROKEN:
            self.broken, data = True, b""
        self._left -= len(data)
        if self._left < 0:
            raise InputError(
                f"{self._source} unpacks to over {MOST_RATIO} times its size, or "
                f"{MOST_BYTES >> 30} GiB. If it is a log, unpack it first."
            )
        buffer[: len(data)] = data
        return len(data)


def is_log_name(name: str) -> bool:
    """macOS leaves a hidden twin beside each file."""
    path = PurePosixPath(name)
    return path.suffix.lower() in SUFFIXES and not path.name.startswith(".")


def sources_in(path: Path) -> list[Source]:
    """The logs in a zip file, or else the file itself."""
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not a file: give a log, or a folder")
    with _open(path) as file:
        if not file.read(len(_ZIP[0])).startswith(_ZIP):
            return [Source(path)]
        with _unzipping(path), zipfile.ZipFile(file) as archive:
            members = [info for info in archive.infolist() if is_log_name(info.filename)]
    if not members:
        raise InputError(f"{path} holds no .BIN, .tlog, .log or .mcap: unzip it, and give the log")
    # Members can be made to share their bytes, which would multiply the limit on each.
    overlap = sum(info.compress_size for info in members) > path.stat().st_size
    if overlap or len(members) > MOST_MEMBERS:
        raise InputError(f"{path} holds over {MOST_MEMBERS} logs, or is damaged: unzip it first")
    return [Source(path, name) for name in sorted({info.filename for info in members})]


@contextmanager
def unpack(source: Source) -> Iterator[Unpacked]:
    """A zip file's member may be compressed once more. Nothing nests deeper."""
    with ExitStack() as stack:
        stream: Any = stack.enter_context(_open(source.path))
        size = whole = source.path.stat().st_size
        if source.member:
            with _unzipping(source.path):
                archive = stack.enter_context(zipfile.ZipFile(stream))
                info = archive.getinfo(source.member)
                # Python unpacks the other methods a whole block at a time, however large.
                if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise NotImplementedError("it is not packed by deflate")
                stream = stack.enter_context(archive.open(info))
            size, whole = info.compress_size, info.file_size
        packed = stream
        with _unzipping(source.path):
            head = stream.peek(8)
        for mark, opener in _COMPRESSORS.items():
            if head.startswith(mark):
                stream = stack.enter_context(opener(stream))
        yield Unpacked(source, stream.read1, size, lambda: min(packed.tell() / (whole or 1), 1.0))


def is_archive(head: bytes) -> bool:
    return head.startswith(_OTHERS) or head.startswith(b"ustar", _TAR_MARK_AT)


@contextmanager
def _unzipping(path: Path) -> Iterator[None]:
    try:
        yield
    except (*_UNZIPPABLE, zlib.error, OSError) as error:
        cause = "it has a password" if "encrypted" in str(error) else str(error)[:80]
        raise InputError(f"cannot read {path} ({cause}): unzip it, and give the log") from error


def _open(path: Path) -> BinaryIO:
    try:
        return path.open("rb")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from error
