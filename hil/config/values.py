"""How a TOML file spells a value. `ftc.setting` checks it."""

from typing import Any

from ftc.setting import BadValue, bounds, brief, choices_of, convert, without_comma

__all__ = ["NONE", "BadValue", "bounds", "brief", "choices_of", "convert", "spell", "without_comma"]

NONE = "none"
"""How a file spells an optional key that is not set, since TOML has no null."""


def spell(value: Any) -> str:
    """A value as a TOML file spells it."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(spell, value))}]"
    if isinstance(value, dict):
        return "{...}"
    if value is None or isinstance(value, str):
        return f'"{NONE if value is None else repr(value)[1:-1]}"'
    return str(value)
