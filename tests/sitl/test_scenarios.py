"""Each shipped scenario loads, and does what its comment says."""

import pytest

from ftc.settings import Settings
from hil.config import locate
from hil.config.schema import load
from sitl.fast import FastSim
from sitl.scenario import Scenario


@pytest.mark.parametrize(
    ("name", "seconds", "told"),
    [
        ("calm_fouling", 230, {("fault", 3), ("recovered", 3)}),
        ("three_faults", 60, {("fault", 1), ("fault", 2), ("fault", 4)}),
        ("rough_sea", 110, set()),
        ("wired_backwards", 20, {("fault", 2)}),
    ],
)
def test_a_shipped_scenario_tells_its_story(name, seconds, told):
    sim = FastSim(load(Scenario, locate(name, "scenario")), Settings())
    findings = [finding for _ in range(seconds * 50) for finding in sim.tick().findings]
    assert {(f.kind, f.thruster) for f in findings if f.thruster} == told
