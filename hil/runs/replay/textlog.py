"""Read a `.BIN` that Mission Planner has converted to text: one record a line."""

import codecs
import io
import re
from collections.abc import Callable, Collection, Iterator
from typing import Any, BinaryIO

from hil.runs.replay.dataflash import Record

LONGEST_LINE = 4096

_FORMAT_LINE = re.compile(r"^\W?FMT *, *\d+ *, *\d+ *, *\w+ *,", re.M)
_TEXT_CODES, _FLOAT_CODES = "nNZ", "fdgcCeEL"
"""The text has the scaled integers already scaled."""


def encoding_of(head: bytes) -> str:
    marked = head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return "utf-16" if marked else "utf-8-sig"


def is_text_log(head: bytes) -> bool:
    text = head[: 16 * LONGEST_LINE].decode(encoding_of(head), "replace")
    return "\0" not in text[:LONGEST_LINE] and _FORMAT_LINE.search(text) is not None


def read_text_log(
    file: BinaryIO, encoding: str, wanted: Collection[str], skip: Callable[[int, bool], None]
) -> Iterator[tuple[str, Record]]:
    """As `read_dataflash`."""
    text = io.TextIOWrapper(file, encoding, errors="replace")
    layouts: dict[str, list[tuple[str, Callable[[str], Any]]]] = {}
    known, lost = {"FMT", ""}, 0
    while line := text.readline(LONGEST_LINE):
        name, _, rest = line.partition(",")
        name, record = name.strip(), None
        try:
            # A number that is cut short is still a number.
            if name not in known or not line.endswith("\n"):
                raise ValueError(line)
            if name == "FMT":
                _, _, name, codes, *labels = (cell.strip() for cell in rest.split(","))
                known.add(name)
                if name in wanted:
                    layouts[name] = list(zip(labels, map(_reader, codes), strict=True))
            elif layout := layouts.get(name):
                # Only a message's own text can hold a comma, and it comes last.
                cells = zip(layout, rest.split(",", len(layout) - 1), strict=True)
                record = {label: read(cell) for (label, read), cell in cells}
        except ValueError:
            lost += len(line)
            continue
        if lost:
            skip(lost, False)
            lost = 0
        if record:
            yield name, record
    if lost:
        skip(lost, True)


def _reader(code: str) -> Callable[[str], Any]:
    if code in _TEXT_CODES:
        return lambda cell: cell.strip().encode()
    # A flight mode is given by its name.
    return str if code == "M" else float if code in _FLOAT_CODES else int
