"""Read the parameter files of QGroundControl, Mission Planner, MAVProxy and BlueOS; write one."""

import json
import math
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

from hil.config.files import MAX_BYTES, read_text
from hil.config.values import brief, without_comma
from hil.errors import InputError

Firmware = tuple[int, int, int]

MOST_INCLUDES, MOST_INCLUDE_DEPTH = 100, 16

_INCLUDE = re.compile(r"""%\s*include\b\s*(?:["“](.*?)["”]|'(.*?)'|(.*?)(?:\s(?:#|//)|$))""", re.I)
_SHOWN_PATH = 120
_NAME = r"[A-Z][A-Z0-9_]{0,15}"
_NUMBER = r"[-+]?(?:\d+(?:\.\d*)?|\.\d+)(?:E[-+]?\d+)?"
_VALUE = rf"(?P<value>{_NUMBER}|[-+]?(?:NAN|INF))"
_ID = r"(?P<{}>\d+)(?:\.0+)?"
_QGC_CELLS = (
    *(_ID.format("system"), _ID.format("component")),
    *(f"(?P<name>{_NAME})", _VALUE, _ID.format("type")),
)
_ROWS = (
    *(re.compile(between.join(_QGC_CELLS)) for between in (" ", "[,;]")),
    re.compile(rf"(?P<name>{_NAME})(?:\s*[,;:=]\s*|\s+){_VALUE}"),
)
_COMMA_NUMBER = re.compile(rf"\b({_NAME})[\s,;:=]+([-+]?\d+),(\d+)")
_NAME_FIRST = re.compile(rf"(?:\d+[ ,;]){{0,2}}({_NAME})(?:$|[ ,;:=])")
_COMMENT = re.compile("#|//|^sep=.$")
"""A spreadsheet may name its separator on the first line."""
_VERSION = re.compile(r"^[^\w\n#]*#[# \t]*version:\s*v?(\d\d?)\.(\d\d?)\.(\d\d?)", re.I | re.M)
_AUTOPILOT = "1"


class ParameterFile(NamedTuple):
    values: dict[str, float]
    firmware: Firmware | None
    """From the file's heading, where it has one."""


def read_parameter_file(
    path: Path | str, warn: Callable[[str], None] = lambda _: None
) -> ParameterFile:
    """The last value of a name counts. `warn` is told of each name that one file gives two values.

    `%include "FILE"` stands for that file's rows. Its path is relative to the file that names it.
    """
    reader = _Reader(warn)
    text = reader.read(Path(path), ())
    if not reader.values:
        raise InputError(f"{path}: no parameters in it. Save them all from a ground station.")
    version = _VERSION.search(text)
    firmware = (int(version[1]), int(version[2]), int(version[3])) if version else None
    return ParameterFile(reader.values, firmware)


class _Reader:
    def __init__(self, warn: Callable[[str], None]) -> None:
        self.values: dict[str, float] = {}
        self._warn = warn
        self._includes = self._characters = 0

    def read(self, path: Path, parents: tuple[Path, ...]) -> str:
        """Take in one file, which `parents` include in turn. Returns its text."""
        text = read_text(path)
        self._characters += len(text)
        if self._characters > MAX_BYTES:
            raise InputError(f"{parents[0]}: over {MAX_BYTES >> 20} MiB with all that it includes")
        own: dict[str, float] = {}
        repeats: dict[str, str] = {}
        for place, name, value in _json_rows(text) or _text_rows(path, text):
            if value is None:
                chain = (*parents, path)
                self.read(self._locate(name, f"{path}, {place}", chain), chain)
                continue
            if not math.isfinite(value):
                raise InputError(f"{path}, {place}: {name} is {value}: write a finite number")
            if own.get(name, value) != value:
                repeats[name] = f"{path}, {place}: {name} is both {own[name]:g} and {value:g}"
            own[name] = self.values[name] = value
        for repeat in repeats.values():
            self._warn(repeat)
        return text

    def _locate(self, name: str, where: str, chain: tuple[Path, ...]) -> Path:
        path = chain[-1].parent / name.replace("\\", "/")
        self._includes += 1
        if not os.path.isfile(path):  # noqa: PTH113 (Path's raises on a name that is too long.)
            raise InputError(
                f"{where}: it includes {name[-_SHOWN_PATH:]!r}, and there is no such file. "
                "Fetch the whole folder of presets."
            )
        if any(map(path.samefile, chain)):
            raise InputError(f"{where}: {name!r} includes itself, in a ring. Delete this line.")
        if len(chain) > MOST_INCLUDE_DEPTH or self._includes > MOST_INCLUDES:
            raise InputError(
                f"{where}: over the limit of {MOST_INCLUDES} includes, {MOST_INCLUDE_DEPTH} deep"
            )
        return path


def _json_rows(text: str) -> list[tuple[str, str, float]]:
    """The rows of a JSON object of numbers, which may all be on one line; otherwise none."""
    try:
        pairs = json.loads(text, object_pairs_hook=tuple, parse_int=float)
    except (ValueError, RecursionError):
        return []
    if not isinstance(pairs, tuple) or not all(isinstance(value, float) for _, value in pairs):
        return []
    return [(f"entry {n}", brief(name.upper()), value) for n, (name, value) in enumerate(pairs, 1)]


def _text_rows(path: Path | str, text: str) -> Iterator[tuple[str, str, float | None]]:
    """The place, name and value of each row. An include has its path for a name, and no value."""
    for number, line in enumerate(text.split("\n"), start=1):
        if include := _INCLUDE.match(line.strip()):
            yield f"line {number}", next(filter(None, include.groups()), "").strip(), None
            continue
        bare = _COMMENT.split(line)[0].replace('"', "").replace("'", "").replace("−", "-")
        bare = " ".join(bare.upper().split()).strip("{},; ")
        if not bare:
            continue
        row = next(filter(None, (pattern.fullmatch(bare) for pattern in _ROWS)), None)
        if row is None:
            raise InputError(f"{path}, line {number}: {_explain(bare)}")
        if row.groupdict().get("component", _AUTOPILOT) == _AUTOPILOT:
            yield f"line {number}", row["name"], float(row["value"])


def _explain(line: str) -> str:
    if comma := _COMMA_NUMBER.search(line):
        name, whole, fraction = map(brief, comma.groups())
        return f"{name} has a comma in its number: write {without_comma(whole, fraction)}"
    if (named := _NAME_FIRST.match(line)) and "_" in named[1]:
        return f"{named[1]} needs one plain number, in {brief(line)!r}"
    return (
        f"expected a parameter's name and a number, as in SCR_ENABLE 1, not {brief(line)!r}. "
        "Correct the line, or start it with # if it is a note."
    )


def format_parameter_file(
    system: int, firmware: Firmware, rows: dict[str, tuple[float, int]]
) -> str:
    """QGroundControl's format, from each name's value and MAVLink type."""
    heading = [
        f"# Onboard parameters for Vehicle {system}",
        "# Stack: ArduPilot",
        "# Vehicle: Sub",
        "# Version: {}.{}.{}".format(*firmware),
        "# Vehicle-Id Component-Id Name Value Type",
    ]
    # Ten digits keep every 32-bit float, and spell every 32-bit integer without an exponent.
    lines = [
        f"{system}\t{_AUTOPILOT}\t{name}\t{value:.10g}\t{kind}"
        for name, (value, kind) in sorted(rows.items())
    ]
    return "\n".join(heading + lines) + "\n"
