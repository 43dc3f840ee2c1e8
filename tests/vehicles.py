"""Simulated vehicles for tests: one fixture runs a test on every autopilot that is at hand.

    def test_something(launch):
        vehicle = launch(Scenario(...), params={"FS_GCS_ENABLE": 3})

Real ArduSub is selected by `-m ardusub`, and skips without a binary.
"""

import contextlib

import pytest

from hil.outputs import gate
from sitl.ardusub import ArduSubVehicle
from sitl.builtin import BuiltinVehicle
from sitl.scenario import Scenario

REAL = pytest.param("ardusub", marks=pytest.mark.ardusub)
LUA = ("lua-4.5", "lua-4.7")
"""The built-in autopilot, running the shipped script."""
SHIPPED = object()


def on(*kinds):
    """Run a test on these kinds of vehicle, instead of the usual ones."""
    return pytest.mark.parametrize("launch", kinds, indirect=True)


class Launcher:
    def __init__(self, kind, binary, stack):
        self.kind, self.real = kind, binary is not None
        self._binary, self._stack = binary, stack

    def __call__(self, scenario=None, script=SHIPPED, params=None, **options):
        """A booted vehicle, which is closed when the test ends. `script=None` gives a stock one."""
        arguments = (scenario or Scenario(), gate.script() if script is SHIPPED else script, params)
        if self.real:
            vehicle = ArduSubVehicle(self._binary, *arguments, **options)
        else:
            vehicle = BuiltinVehicle(*arguments, self.kind.rpartition("-")[2], **options)
        return self._stack.enter_context(vehicle)


@pytest.fixture(params=[*LUA, REAL])
def launch(request):
    kind = request.param
    binary = request.getfixturevalue("ardusub") if kind == "ardusub" else None
    with contextlib.ExitStack() as stack:
        yield Launcher(kind, binary, stack)
