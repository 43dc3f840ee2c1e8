"""The config of a run: a profile, with a file's changes on top."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ftc.setting import setting
from ftc.settings import PROFILES, Settings
from hil.config.files import locate
from hil.config.options import LinkOptions, OutputOptions, SafetyOptions
from hil.config.schema import build
from hil.config.syntax import parse
from hil.runs.recording.settings import RecordSettings


@dataclass(frozen=True)
class Config(Settings):
    version: int = setting(1, doc="The version of this file format.", low=1)
    profile: str = setting(
        "field",
        doc="The set of values that the file changes: those for real water, or the paper's.",
        choices=tuple(PROFILES),
    )
    link: LinkOptions = field(default_factory=LinkOptions)
    output: OutputOptions = field(default_factory=OutputOptions)
    safety: SafetyOptions = field(default_factory=SafetyOptions)
    record: RecordSettings = field(default_factory=RecordSettings)


def load_config(name_or_path: Path | str | None = None) -> Config:
    """The config in a file or under a shipped name; with neither, that of a stock Heavy."""
    if name_or_path is None:
        return Config()
    path = locate(name_or_path, "config")
    tables = parse(path)
    choice = {key: value for key, value in tables.items() if key.lower() in ("version", "profile")}
    config = build(Config, tables, path, profile_config(build(Config, choice, path).profile))
    # A file that gives a stick's speed means it, even where that is the default.
    given = {key.lower() for name in tables if name.lower() == "reference" for key in tables[name]}
    stock: dict[str, Any] = {
        switch: False
        for switch, key in (("stock_speed", "stick_speed_m_s"), ("stock_turn", "turn_rate_deg_s"))
        if key in given and switch not in given
    }
    return replace(config, reference=replace(config.reference, **stock))


def profile_config(name: str) -> Config:
    return Config(**vars(PROFILES[name]), profile=name)
