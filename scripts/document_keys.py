"""Rewrite the tables of keys in docs/configuration.md from the `setting()` declarations.

Run it from the checkout: python -m scripts.document_keys
"""

import dataclasses
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, get_args, get_origin

from ftc.setting import Rule, bounds, choices_of
from hil.config import Config
from hil.config.effective import profile_config
from hil.config.keys import Key, keys_of
from hil.config.values import spell
from hil.flight.mission import Mission
from sitl.scenario import Scenario

PAGE = Path(__file__).resolve().parents[1] / "docs" / "configuration.md"
FORMATS = {"config": Config, "mission": Mission, "scenario": Scenario}

_BLOCK = re.compile(r"(<!-- (\w+) keys: [^\n]*-->\n).*?(<!-- end -->)", re.DOTALL)
_SHOWN_DIGITS = 6


def refreshed(page: str) -> str:
    """The page with each marked block written anew."""

    def block(match: re.Match[str]) -> str:
        paper = profile_config("paper") if match[2] == "config" else None
        return match[1] + "\n".join(_section(FORMATS[match[2]], "", None, paper)) + "\n" + match[3]

    return _BLOCK.sub(block, page)


def _section(cls: type, prefix: str, defaults: Any, paper: Any) -> Iterator[str]:
    """One table's keys, then the tables inside it. `paper` is its value in that profile."""
    keys = keys_of(cls).values()
    values = {k.name: getattr(defaults, k.name) if defaults else k.default for k in keys}
    plain = [key for key in keys if key.table is None]
    changed = {k.name for k in plain if paper and getattr(paper, k.name) != values[k.name]}
    columns = ["key", "unit", "default", *["`paper`"] * bool(changed), "allowed", "meaning"]
    yield from ("", _row(columns), "|" + "---|" * len(columns))
    for key in plain:
        other = _shown(getattr(paper, key.name)) if key.name in changed else ""
        cells = [f"`{key.name}`", key.rule.unit, _shown(values[key.name])]
        yield _row([*cells, *[other] * bool(changed), _allowed(key), key.rule.doc])
    for key in keys:
        if key.table is not None:
            name = prefix + key.name
            yield from ("", f"### `[[{name}]]`" if key.repeats else f"### `[{name}]`")
            yield from ("", key.rule.doc) if key.rule.doc else ()
            inner = None if key.repeats else values[key.name]
            yield from _section(key.table, f"{name}.", inner, getattr(paper, key.name, None))


def _row(cells: list[str]) -> str:
    return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"


def _shown(default: Any) -> str:
    if default is dataclasses.MISSING:
        return "required"
    return (
        f"`{spell(float(f'{default:.{_SHOWN_DIGITS}g}') if type(default) is float else default)}`"
    )


def _allowed(key: Key) -> str:
    listed = get_origin(key.kind) is tuple
    kind = get_args(key.kind)[0] if listed else key.kind
    choices = (True, False) if kind is bool else choices_of(kind, key.rule)
    allowed = ", ".join(f"`{spell(choice)}`" for choice in choices) or _range(key.rule)
    whole = "whole, " if kind is int and not choices else ""
    return ("each " if listed and allowed else "") + (whole + allowed).rstrip(", ")


def _range(rule: Rule) -> str:
    if rule.low is None or rule.high is None or (rule.low < 0 and rule.low != -rule.high):
        return bounds(rule)
    return f"±{rule.high:.12g}" if rule.low < 0 else f"{rule.low:.12g}–{rule.high:.12g}"


if __name__ == "__main__":
    PAGE.write_text(refreshed(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
