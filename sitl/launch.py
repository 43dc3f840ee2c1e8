"""Start a simulated vehicle on either autopilot."""

from pathlib import Path

from sitl.ardusub import ArduSubVehicle
from sitl.builtin import BuiltinVehicle
from sitl.scenario import Scenario
from sitl.vehicle import Vehicle


def launch(binary: Path | None, scenario: Scenario, gate: str | None) -> Vehicle:
    """With no `binary` the built-in autopilot flies it, and with no `gate` it is stock."""
    return ArduSubVehicle(binary, scenario, gate) if binary else BuiltinVehicle(scenario, gate)
