"""The remix benchmark: what it counts as a miss, and a vertical that dies in a hold."""

import math
from types import SimpleNamespace

from hil.config import Config
from hil.flight.companion import Companion
from hil.outputs import gate
from sitl.bench import tables
from sitl.bench.remix import AHEAD, HOLDING, Setup, Trial, misses, run_trial, summarise

HEALTHY = {"crab_deg": 4.0, "heading_deg": 2.0, "speed_m_s": 0.5}


def test_each_target_is_counted_against_the_healthy_vehicle():
    good = Trial({"crab_deg": 13.0, "heading_deg": 6.0, "speed_m_s": 0.46}, HEALTHY, {}, 14.0, 0)
    bad = Trial({"crab_deg": 15.0, "heading_deg": 8.0, "speed_m_s": 0.44}, HEALTHY, {}, math.inf, 1)
    figures = summarise(AHEAD, [good, bad], [7, 8])
    assert figures["missed"] == {
        8: ["no other blamed", "named", "speed", "crab_deg", "heading_deg"]
    }
    table = tables.remix({AHEAD: figures})
    assert "1 of 2" in table and "never (14.00 to never)" in table


def test_a_loaded_vertical_dies_in_a_hold_and_the_vehicle_tilts_under_20_degrees():
    sink = SimpleNamespace(**dict.fromkeys(("frames", "tick", "event"), lambda *_, **__: None))
    setup = Setup(None, gate.script(), lambda: Companion(Config(), sink))
    trial = run_trial(HOLDING, 20005, setup, stock=False)
    assert not misses(HOLDING, trial) and trial.named_s < 10
