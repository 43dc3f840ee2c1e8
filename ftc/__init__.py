"""The method as pure computation: no I/O, no clock, no MAVLink.

    from ftc import Command, Controller, Settings, State

Each name loads on its first use, so `import ftc` alone does not load numpy.
"""

import importlib
from typing import TYPE_CHECKING

from ftc import aliases

aliases.install()

if TYPE_CHECKING:
    from ftc.control.allocation import Allocator as Allocator
    from ftc.control.controller import Controller as Controller
    from ftc.frame import HEAVY as HEAVY
    from ftc.frame import HORIZONTAL as HORIZONTAL
    from ftc.frame import STANDARD as STANDARD
    from ftc.frame import Frame as Frame
    from ftc.frame import Thruster as Thruster
    from ftc.health.interface import Diagnoser as Diagnoser
    from ftc.health.interface import Diagnosis as Diagnosis
    from ftc.health.monitor import HealthMonitor as HealthMonitor
    from ftc.sample import Sample as Sample
    from ftc.settings import Settings as Settings
    from ftc.signals import Command as Command
    from ftc.signals import Finding as Finding
    from ftc.signals import State as State
    from ftc.signals import Step as Step
else:
    _MODULES = {
        "control.allocation": ("Allocator",),
        "control.controller": ("Controller",),
        "health.interface": ("Diagnoser", "Diagnosis"),
        "frame": ("HEAVY", "HORIZONTAL", "STANDARD", "Frame", "Thruster"),
        "health.monitor": ("HealthMonitor",),
        "sample": ("Sample",),
        "settings": ("Settings",),
        "signals": ("Command", "Finding", "State", "Step"),
    }
    _HOMES = {name: module for module, names in _MODULES.items() for name in names}
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'ftc' has no attribute {name!r}")
        value = globals()[name] = getattr(importlib.import_module(f"ftc.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_HOMES})
