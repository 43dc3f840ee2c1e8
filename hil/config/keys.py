"""The keys of a dataclass made with `setting()`, and what each one holds."""

import dataclasses
from functools import cache
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints

from ftc.setting import Rule, without_none
from hil.config.retired import RETIRED


class Key(NamedTuple):
    name: str
    kind: Any
    """The declared type, without its `| None`."""
    optional: bool
    default: Any
    """`dataclasses.MISSING` if the key is required."""
    rule: Rule

    @property
    def table(self) -> type | None:
        """The dataclass behind it, if it is a table or an array of tables."""
        inner = get_args(self.kind)[0] if self.repeats else self.kind
        return inner if is_table(inner) else None

    @property
    def repeats(self) -> bool:
        """Whether it is an array of tables."""
        return get_origin(self.kind) is tuple and is_table(get_args(self.kind)[0])


def is_table(kind: Any) -> bool:
    return isinstance(kind, type) and dataclasses.is_dataclass(kind)


@cache
def keys_of(cls: Any) -> dict[str, Key]:
    """Each key in use by its lower-case name, in the order declared."""
    hints = get_type_hints(cls)
    keys = {}
    for field in dataclasses.fields(cls):
        if f"{cls.__name__}.{field.name}" in RETIRED:
            continue
        kind = without_none(hints[field.name])
        optional = kind is not hints[field.name]
        factory = field.default_factory
        default = field.default if factory is dataclasses.MISSING else factory()
        rule = field.metadata.get("rule", Rule(""))
        keys[field.name.lower()] = Key(field.name, kind, optional, default, rule)
    return keys
