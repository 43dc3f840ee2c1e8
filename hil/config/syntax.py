"""Parse TOML in any letter case, and explain the slips that people make in it."""

import re
import tomllib
from pathlib import Path
from typing import Any

from hil.config.files import read_text
from hil.errors import InputError

MOST_DEPTH = 8
"""Of brackets, and of the parts of a dotted key. No format needs more than 3."""
MOST_MARKS = 150_000
"""Dots and opening brackets. Each may cost the parser a table, of about 1 kB."""

# A string that is never closed matches too, so that no text is searched twice.
_STRING_OR_COMMENT = re.compile(
    r'("""(?:\\.?|"(?!"")|[^"\\])*+"{0,5}|'
    r"'''.*?(?:'{3,5}|\Z)|"
    r'"(?:\\[^\n]|[^"\\\n])*+"?|'
    r"'[^'\n]*'?|#[^\n]*)",
    re.DOTALL,
)
_LONG_KEY = re.compile(rf'(?:\.[ \t]*+[\w"-]++[ \t]*+){{{MOST_DEPTH}}}')
_BRACKET = re.compile(r"[][{}]")
_ODD_SPACES = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_FLAT_LIST = re.compile(r"\[[^\[\]{}]*\]")
_COMMA_NUMBER = re.compile(r"(?<![\w.])(\d+),(\d+)(?![\w.])")
_POSITION = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)$")
_SHOWN_CHARACTERS = 80

_SLIPS = (
    (r"\d,\d+\s*($|}|, )", "Write numbers with a decimal point, not a comma, and no separators."),
    ("[“”„‘’]", 'Use plain quotes ("), not typographic ones.'),
    ("[−–—]", "Use a plain minus sign (-)."),
    ("^```", "Delete this line, which came along when the text was copied."),
    (r"^\s*(;|//)", "A comment starts with #."),
    (r"^\s*\w+\s*:", "Write key = value, with an equals sign."),
    (r"=\s*$", "The value is missing."),
    (r"=\s*(yes|no|on|off)\s*$", "Write true or false, or put a word in double quotes."),
    (r"(?<!\d)\.\d|\d\.(?!\d)", "A decimal point needs a digit on each side, as in 0.5 or 2.0."),
    (r"=\s*[-+]?0\d", "Leave out the leading zero."),
    (r"=\s*[-+]?\d[\d.]*\s*[^\d\s.,]", "Write the number alone: the unit is in the key's name."),
    (r"=\s*[a-z]", 'Put words in double quotes, as in path = "gate".'),
)
"""Patterns for a line that failed to parse, each with its likely fix. The first match wins."""


def parse(path: Path | str) -> dict[str, Any]:
    """The file's tables, with bare keys in lower case."""
    text = read_text(path)
    if not text.strip():
        # A failed copy or a power cut leaves this, and the defaults are not what it said before.
        raise InputError(f"{path}: it is empty. Save it again, or write version = 1 for defaults.")
    pieces = _STRING_OR_COMMENT.split(text)
    pieces[::2] = [_ODD_SPACES.sub(" ", piece.lower()) for piece in pieces[::2]]
    code = "".join(_blanked(piece) if i % 2 else piece for i, piece in enumerate(pieces))
    _refuse_deep_nesting(path, text, code)
    try:
        tables = tomllib.loads("".join(pieces))
    except (ValueError, RecursionError) as error:
        raise InputError(_explain(path, text, code, error)) from error
    _refuse_commas_of_two_kinds(path, text, code)
    return tables


def _blanked(string_or_comment: str) -> str:
    """The same lines with no content, so that no pattern matches inside."""
    stand_in = "" if string_or_comment.startswith("#") else '""'
    return stand_in + "\n" * string_or_comment.count("\n")


def _refuse_deep_nesting(path: Path | str, text: str, code: str) -> None:
    """The parser's time and memory grow with the square of the depth."""
    found, depth = _LONG_KEY.search(code), 0
    for bracket in () if found else _BRACKET.finditer(code):
        depth = depth + 1 if bracket[0] in "[{" else max(depth - 1, 0)
        if depth > MOST_DEPTH:
            found = bracket
            break
    if found:
        line = _quote(path, text, code.count("\n", 0, found.start()) + 1)
        raise InputError(
            f"{line}: nested more than {MOST_DEPTH} deep, so not a TOML file that rov-ftc can read"
        )
    if sum(map(code.count, ".[{")) > MOST_MARKS:
        raise InputError(f"{path}: over {MOST_MARKS} tables and numbers. Is it the right file?")


def _explain(path: Path | str, text: str, code: str, error: Exception) -> str:
    position = _POSITION.search(str(error))
    if position is None:
        return f"{path}: not a TOML file that rov-ftc can read. Is it the right file?"
    number = int(position[1] or text.rstrip().count("\n") + 1)
    cause = str(error)[: position.start()]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        fix = "It is given twice: keep one. A table that repeats takes two brackets, as in [[leg]]."
    else:
        line = code.split("\n")[number - 1]
        fix = next((fix for slip, fix in _SLIPS if re.search(slip, line)), f"{cause}.")
    return f"{_quote(path, text, number)}: {fix}"


def _refuse_commas_of_two_kinds(path: Path | str, text: str, code: str) -> None:
    """`[1,5, 2,5]` is valid TOML for four numbers, but its author probably meant two."""
    for items in _FLAT_LIST.finditer(code):
        number = _COMMA_NUMBER.search(items[0])
        if number and re.search(r", +[-+\d]", items[0]):
            line = code.count("\n", 0, items.start() + number.start()) + 1
            raise InputError(
                f"{_quote(path, text, line)}: {number[0]} may be a decimal comma. Write "
                f"{number[1]}.{number[2]} for one number, or {number[1]}, {number[2]} for two."
            )


def _quote(path: Path | str, text: str, number: int) -> str:
    line = text.split("\n")[number - 1].strip()[:_SHOWN_CHARACTERS]
    return f"{path}, line {number}: `{''.join(c if c.isprintable() else ' ' for c in line)}`"
