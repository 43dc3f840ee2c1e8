"""Load any dataclass made with `setting()` from TOML, and write it back."""

import dataclasses
import difflib
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypeVar

import tomli_w

from ftc.setting import BadValue, brief, convert
from hil.config.keys import Key, keys_of
from hil.config.retired import RETIRED
from hil.config.syntax import parse
from hil.config.values import NONE, spell
from hil.errors import InputError

T = TypeVar("T")

FIRST_VERSION = 1
"""The version of a file that does not give one."""


def load(cls: type[T], path: Path | str, base: T | None = None) -> T:
    """A `cls` from a TOML file. Keys that it leaves out come from `base`, or from the defaults."""
    return build(cls, parse(path), path, base)


def build(cls: type[T], tables: dict[str, Any], path: Path | str, base: T | None = None) -> T:
    """As `load`, from the parsed file. `path` is for the messages."""
    reader = _Reader(cls, path)
    reader.check_version(tables.get("version", FIRST_VERSION))
    loaded: T = reader.table(cls, tables, base, "")
    return loaded


def dumps(settings: Any) -> str:
    """Every key of a settings object, as TOML that loads back equal on any base."""
    return tomli_w.dumps(_plain(settings))


def _plain(value: Any) -> Any:
    if dataclasses.is_dataclass(value):
        cls: type = type(value)
        return {key.name: _plain(getattr(value, key.name)) for key in keys_of(cls).values()}
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return NONE if value is None else value


@dataclasses.dataclass(frozen=True)
class _Reader:
    """Walks one file. `where` is the place in it, such as "control." or "leg[2]."."""

    root: type
    path: Path | str

    def check_version(self, version: Any) -> None:
        """This goes first: a newer file has keys that would only be called unknown."""
        newest = keys_of(self.root)["version"].default if "version" in keys_of(self.root) else None
        if isinstance(version, int | float) and newest is not None and version > newest:
            raise self._error(
                f"version = {brief(str(version))}: this rov-ftc reads up to version {newest}. "
                "Upgrade rov-ftc, or write the file in the older format"
            )

    def table(self, cls: type, given: dict[str, Any], base: Any, where: str) -> Any:
        keys = keys_of(cls)
        values: dict[str, Any] = {}
        for name, value in given.items():
            if instead := RETIRED.get(f"{cls.__name__}.{name.lower()}"):
                notice = f"{where}{name} has lost its meaning, and is ignored: {instead}"
                print(f"rov-ftc: notice: {self.path}: {notice}", file=sys.stderr)
                continue
            key = keys.get(name.lower())
            if key is None:
                raise self._error(f"unknown key {where}{brief(name)}: {self._hint(name, keys)}")
            if key.name in values:
                raise self._error(f"{where}{key.name} is given twice: keep one")
            inherited = key.default if base is None else getattr(base, key.name)
            values[key.name] = self._value(key, value, inherited, where + key.name)
        for key in keys.values():
            if base is None and key.default is dataclasses.MISSING and key.name not in values:
                line = _heading(key, key.name) if key.table else f"{key.name} = ..."
                raise self._error(f"{where}{key.name} is missing: add {line} ({key.rule.doc})")
        try:
            return cls(**values) if base is None else dataclasses.replace(base, **values)
        except ValueError as error:
            raise self._error(f"{where[:-1]}: {error}" if where else str(error)) from error

    def _value(self, key: Key, value: Any, inherited: Any, name: str) -> Any:
        if key.optional and isinstance(value, str) and value.lower() == NONE:
            return None
        if key.table is None:
            try:
                return convert(value, key.kind, key.rule)
            except BadValue as error:
                raise self._error(f"{name} = {brief(spell(value))}: {error}") from error
        if key.repeats and isinstance(value, list) and all(isinstance(v, dict) for v in value):
            rows = enumerate(value, start=1)
            return tuple(self.table(key.table, row, None, f"{name}[{n}].") for n, row in rows)
        if not key.repeats and isinstance(value, dict):
            base = None if inherited is dataclasses.MISSING else inherited
            return self.table(key.table, value, base, f"{name}.")
        raise self._error(f"{name}: write {_heading(key, name)} on its own line, then its keys")

    def _hint(self, name: str, keys: dict[str, Key]) -> str:
        name = brief(name.lower().replace("-", "_"))
        if name not in keys:
            homes = [home for home, known in _tables(self.root) if name in known]
            if homes:
                return f"it belongs {' or '.join(homes)}"
        # A key's name ends in its unit, which people leave out or get wrong.
        stem = name.rsplit("_", 1)[0]
        close = (
            [known for known in keys if known == name or known.startswith(f"{name}_")]
            or difflib.get_close_matches(name, keys, n=1, cutoff=0.75)
            or [known for known in keys if known.startswith(f"{stem}_")]
        )
        if close:
            return f"did you mean {' or '.join(keys[known].name for known in close)}?"
        return f"the keys here are {', '.join(key.name for key in keys.values())}"

    def _error(self, problem: str) -> InputError:
        return InputError(f"{self.path}: {problem}")


def _heading(key: Key, name: str) -> str:
    return f"[[{name}]]" if key.repeats else f"[{name}]"


def _tables(
    cls: type, prefix: str = "", home: str = "at the top, before any table"
) -> Iterator[tuple[str, dict[str, Key]]]:
    """Where each table of a format is, in words, and its keys."""
    yield home, keys_of(cls)
    for key in keys_of(cls).values():
        if key.table is not None:
            name = prefix + key.name
            yield from _tables(key.table, f"{name}.", f"under {_heading(key, name)}")
