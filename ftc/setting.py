"""Declare a user-facing setting once: its default, meaning and allowed values, and check it."""

import difflib
import json
import math
import re
from collections.abc import Sequence
from dataclasses import MISSING, dataclass, field, fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin, get_type_hints

_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Rule:
    """What a setting means and may hold. Bounds are inclusive and apply to each item of a tuple."""

    doc: str
    unit: str = ""
    low: float | None = None
    high: float | None = None
    choices: tuple[Any, ...] = ()


def setting(
    default: Any = MISSING,
    *,
    doc: str,
    unit: str = "",
    low: float | None = None,
    high: float | None = None,
    choices: tuple[Any, ...] = (),
) -> Any:
    """A dataclass field with a `Rule` under `metadata["rule"]`. Without a default it is required.

    The field's name is the key in a TOML file. A field that holds a frozen dataclass is a table,
    and one that holds a tuple of them is an array of tables.
    """
    return field(default=default, metadata={"rule": Rule(doc, unit, low, high, choices)})


class BadValue(ValueError):
    """What is wrong with a value, and the fix. The caller adds the key."""


class Checked:
    """The base of a dataclass that holds each `setting()` to its rule, and to its declared type."""

    def __post_init__(self: Any) -> None:
        kinds = get_type_hints(type(self))
        for key in fields(self):
            kind, value = kinds[key.name], getattr(self, key.name)
            if "rule" not in key.metadata and not is_dataclass(kind):
                continue
            rule = key.metadata.get("rule", Rule(""))
            try:
                object.__setattr__(self, key.name, convert(value, kind, rule))
            except BadValue as error:
                name = f"{type(self).__name__}.{key.name}"
                raise ValueError(f"{name} = {brief(repr(value))}: {error}") from None


def convert(value: Any, kind: Any, rule: Rule) -> Any:
    """`value` as a `kind`: a bool, number, string, `Literal`, dataclass or tuple of those."""
    if hasattr(value, "tolist"):  # numpy's arrays and scalars
        value = value.tolist()
    if (required := without_none(kind)) is not kind:
        return None if value is None else convert(value, required, rule)
    if get_origin(kind) is tuple:
        return _items(value, get_args(kind), rule)
    if isinstance(kind, type) and is_dataclass(kind):
        return _instance(value, kind, f"give a {kind.__name__}")
    if kind is bool:
        return _instance(value, bool, "write true or false, with no quotes")
    if choices := choices_of(kind, rule):
        return _choice(value, choices)
    if kind is str:
        return _instance(value, str, "write text in double quotes")
    if kind in (int, float):
        return _number(value, kind, rule)
    raise TypeError(f"a setting cannot be of type {kind}")


def without_none(kind: Any) -> Any:
    """X of `X | None`, and any other type as it is."""
    if get_origin(kind) in (Union, UnionType) and NoneType in get_args(kind):
        (kind,) = (choice for choice in get_args(kind) if choice is not NoneType)
    return kind


def choices_of(kind: Any, rule: Rule) -> tuple[Any, ...]:
    return get_args(kind) if get_origin(kind) is Literal else rule.choices


def bounds(rule: Rule) -> str:
    """The allowed range in words, or "" if there is none."""
    if rule.low is not None and rule.high is not None:
        return f"from {rule.low:.12g} to {rule.high:.12g}"
    if rule.low is not None:
        return f"at least {rule.low:.12g}"
    return "" if rule.high is None else f"at most {rule.high:.12g}"


def brief(text: str) -> str:
    """Cut outside text to a length that fits in a message."""
    return text if len(text) <= _SHOWN_CHARACTERS else text[:_SHOWN_CHARACTERS] + "..."


def _instance(value: Any, kind: type, fix: str) -> Any:
    if not isinstance(value, kind):
        raise BadValue(fix)
    return value


def _items(value: Any, kinds: tuple[Any, ...], rule: Rule) -> tuple[Any, ...]:
    any_length = kinds[-1] is Ellipsis
    if not isinstance(value, Sequence) or isinstance(value, str | bytes):
        count = "" if any_length else f" of {len(kinds)} values"
        raise BadValue(f"write a list{count} in square brackets")
    if any_length:
        kinds = kinds[:1] * len(value)
    if len(value) != len(kinds):
        comma = " (a decimal comma splits a number in two)" if len(value) > len(kinds) else ""
        raise BadValue(f"it needs {len(kinds)} values, not {len(value)}{comma}")
    return tuple(convert(item, kind, rule) for item, kind in zip(value, kinds, strict=True))


def _choice(value: Any, choices: tuple[Any, ...]) -> Any:
    wanted = value.strip().lower() if isinstance(value, str) else value
    for choice in choices:
        folded = choice.lower() if isinstance(choice, str) else choice
        if wanted == folded and not isinstance(value, bool):
            return choice
    words = [choice for choice in choices if isinstance(choice, str)]
    if isinstance(value, str) and not words:
        raise BadValue(f"write {' or '.join(map(json.dumps, choices))}, with no quotes")
    close = difflib.get_close_matches(brief(str(wanted)), words, n=1)
    likely = f", probably {json.dumps(close[0])}" if close else ""
    raise BadValue(f"choose one of {', '.join(map(json.dumps, choices))}{likely}")


def _number(value: Any, kind: type, rule: Rule) -> Any:
    if isinstance(value, str) and (comma := re.fullmatch(r"([-+]?\d+),(\d+)", value.strip())):
        number = brief(without_comma(*comma.groups()))
        raise BadValue(f"write {number}, with a decimal point and no quotes")
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise BadValue("write a number, with no quotes and no unit")
    if not abs(value) <= math.nextafter(math.inf, 0):
        raise BadValue("write a finite number")
    if kind is int and value != int(value):
        raise BadValue("write a whole number")
    if (rule.low is not None and value < rule.low) or (rule.high is not None and value > rule.high):
        raise BadValue(f"it must be {bounds(rule)} {rule.unit}".rstrip())
    return kind(value)


def without_comma(whole: str, fraction: str) -> str:
    """What to write for a number with a comma, which before three digits may mark thousands."""
    thousands = len(fraction) == 3 and whole.lstrip("+-") != "0"
    return f"{whole}.{fraction}" + (f" or {whole}{fraction}" if thousands else "")
