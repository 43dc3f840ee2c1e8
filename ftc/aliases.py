"""The names that modules and classes had in release 0.1.0, and the import hook that keeps them.

An old name gives the very same module or class as the new one. Nothing loads until it is asked for.
"""

import importlib
import importlib.util
import sys
from collections.abc import Callable
from importlib.machinery import ModuleSpec, SourceFileLoader
from types import CodeType, ModuleType

ALIASES = {
    "ftc.allocation": "ftc.control.allocation",
    "ftc.authority": "ftc.control.authority",
    "ftc.backstepping": "ftc.control.backstepping",
    "ftc.controller": "ftc.control.controller",
    "ftc.diagnosis": "ftc.health",
    "ftc.diagnosis.base": "ftc.health.interface",
    "ftc.diagnosis.settings": "ftc.health.settings",
    "ftc.hull": "ftc.control.hull",
    "ftc.identification": "ftc.health.identification",
    "ftc.mce": "ftc.health.mce",
    "ftc.passive": "ftc.health.passive",
    "ftc.reference": "ftc.control.reference",
    "ftc.ringing": "ftc.control.ringing",
    "ftc.tilt": "ftc.control.tilt",
    "hil.announcer": "hil.flight.alerts",
    "hil.announcer:Announcer": "hil.flight.alerts:Alerts",
    "hil.clock": "hil.vehicle.clock",
    "hil.companion": "hil.flight.companion",
    "hil.console": "hil.service.console",
    "hil.cost": "sitl.bench.cost",
    "hil.cost.bare": "sitl.bench.cost.bare",
    "hil.cost.meter": "sitl.bench.cost.meter",
    "hil.cost.replaying": "sitl.bench.cost.replaying",
    "hil.cost.subject": "sitl.bench.cost.subject",
    "hil.cost.traffic": "sitl.bench.cost.traffic",
    "hil.driver": "hil.flight.control_loop",
    "hil.driver:Driver": "hil.flight.control_loop:ControlLoop",
    "hil.gate": "hil.outputs.gate",
    "hil.hazards": "hil.flight.hazards",
    "hil.health": "hil.runs.saved_health",
    "hil.helm": "hil.flight.guidance",
    "hil.helm:Helm": "hil.flight.guidance:Guidance",
    "hil.helm:PilotHelm": "hil.flight.guidance:PilotGuidance",
    "hil.keeper": "hil.service.persistence",
    "hil.keeper:Keeper": "hil.service.persistence:Persistence",
    "hil.link": "hil.link.connection",
    "hil.locks": "hil.service.locks",
    "hil.mission": "hil.flight.mission",
    "hil.mission.depth": "hil.flight.mission.depth",
    "hil.mission.marker": "hil.flight.mission.marker",
    "hil.mission.plan": "hil.flight.mission.plan",
    "hil.mission.route": "hil.flight.mission.route",
    "hil.mission.runner": "hil.flight.mission.runner",
    "hil.mission.runner:MissionHelm": "hil.flight.mission.runner:MissionGuidance",
    "hil.monitors": "hil.flight.monitors",
    "hil.motion": "hil.vehicle.motion",
    "hil.notify": "hil.service.watchdog",
    "hil.options": "hil.config.options",
    "hil.output": "hil.outputs.gate_output",
    "hil.passthrough": "hil.outputs.passthrough",
    "hil.passthrough.detour": "hil.outputs.passthrough.detour",
    "hil.passthrough.guardian": "hil.outputs.passthrough.guardian",
    "hil.passthrough.journal": "hil.outputs.passthrough.journal",
    "hil.passthrough.process": "hil.outputs.passthrough.process",
    "hil.passthrough.repair": "hil.outputs.passthrough.repair",
    "hil.passthrough.restore": "hil.outputs.passthrough.restore",
    "hil.presence": "hil.link.heartbeat",
    "hil.presence:Presence": "hil.link.heartbeat:Heartbeat",
    "hil.recording": "hil.runs.recording",
    "hil.recording.cdr": "hil.runs.recording.cdr",
    "hil.recording.container": "hil.runs.recording.container",
    "hil.recording.folder": "hil.runs.recording.folder",
    "hil.recording.layout": "hil.runs.recording.layout",
    "hil.recording.reader": "hil.runs.recording.reader",
    "hil.recording.recorder": "hil.runs.recording.recorder",
    "hil.recording.settings": "hil.runs.recording.settings",
    "hil.recording.writer": "hil.runs.recording.writer",
    "hil.records": "hil.flight.records",
    "hil.replay": "hil.runs.replay",
    "hil.replay.dataflash": "hil.runs.replay.dataflash",
    "hil.replay.log": "hil.runs.replay.log",
    "hil.replay.output": "hil.runs.replay.output",
    "hil.replay.progress": "hil.runs.replay.progress",
    "hil.replay.rerun": "hil.runs.replay.rerun",
    "hil.replay.survey": "hil.runs.replay.survey",
    "hil.replay.tlog": "hil.runs.replay.tlog",
    "hil.replay.transcript": "hil.runs.replay.transcript",
    "hil.replay.watch": "hil.runs.replay.watch",
    "hil.report": "hil.runs.report",
    "hil.report.envelope": "hil.runs.report.envelope",
    "hil.report.journal": "hil.runs.report.journal",
    "hil.report.page": "hil.runs.report.page",
    "hil.report.picture": "hil.runs.report.picture",
    "hil.report.series": "hil.runs.report.series",
    "hil.report.topview": "hil.runs.report.topview",
    "hil.report.verdict": "hil.runs.report.verdict",
    "hil.requests": "hil.link.requests",
    "hil.service": "hil.service.loop",
    "hil.status": "hil.service.status",
    "hil.supervisor": "hil.flight.supervisor",
    "hil.telemetry": "hil.vehicle.telemetry",
    "hil.transports": "hil.link.transports",
    "hil.watcher": "hil.flight.health_feed",
    "hil.watcher:Watcher": "hil.flight.health_feed:HealthFeed",
    "hil.wire": "hil.link.framing",
    "hil.wiring": "hil.vehicle.wiring",
}
"""Old name to new, as `module` or `module:Class`."""

_NOW_PACKAGES = ("hil.link", "hil.service")
"""These names are taken by packages, which answer for the old module through `former_module`."""


class _Hook:
    """A finder and loader, as `importlib.abc` describes them. That module is slow to load."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name in _NOW_PACKAGES:
            return None
        if name in ALIASES:
            return ModuleSpec(name, self, origin=ALIASES[name])  # type: ignore[arg-type]
        package = name.rpartition(".")[0]
        if package in ALIASES and package not in _NOW_PACKAGES:
            # Python would search the new folder, and load a second copy of what it found.
            raise ModuleNotFoundError(f"No module named {name!r}", name=name)
        return None

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        sys.modules[name] = importlib.import_module(ALIASES[name])
        for old, new in ALIASES.items():
            if ":" in old and old.startswith((f"{name}:", f"{name}.")):
                home, _, kind = new.partition(":")
                found = importlib.import_module(home)
                setattr(found, old.partition(":")[2], getattr(found, kind))

    def get_code(self, name: str) -> CodeType | None:
        """For `python -m`."""
        spec = importlib.util.find_spec(ALIASES[name])
        assert spec and isinstance(spec.loader, SourceFileLoader)
        return spec.loader.get_code(spec.name)


_HOOK = _Hook()


def install() -> None:
    if _HOOK not in sys.meta_path:
        sys.meta_path.insert(0, _HOOK)


def former_module(package: str) -> Callable[[str], object]:
    """A `__getattr__` for a package that has taken the name of a module."""

    def attribute(name: str) -> object:
        # `from package import submodule` asks here first, and must not load the old module.
        if name.startswith("__") or importlib.util.find_spec(f"{package}.{name}"):
            raise AttributeError(f"module {package!r} has no attribute {name!r}")
        return getattr(importlib.import_module(ALIASES[package]), name)

    return attribute
