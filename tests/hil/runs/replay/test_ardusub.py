"""Piloted logs from real ArduSub: the station's `.tlog` and the autopilot's own `.BIN`."""

import pytest

from sitl.ardusub import ArduSubVehicle
from tests.hil.runs.replay.dives import (
    FAULT_S,
    STATION_RATES_HZ,
    fly,
    healthy,
    survey_pilot,
    weakened,
)

pytestmark = pytest.mark.ardusub

SECONDS = 120


def logs(ardusub, folder, scenario, **options):
    tlog, dataflash = folder / "dive.tlog", folder / "dive.BIN"
    with ArduSubVehicle(ardusub, scenario, None, log=dataflash) as vehicle:
        start = fly(vehicle, tlog, SECONDS, **options)
    return start, (tlog, dataflash)


@pytest.mark.parametrize(("thruster", "left"), [(1, 0.5), (2, 0.5), (3, 0.5), (4, 0.5), (1, 0.0)])
def test_a_loaded_thruster_is_named(ardusub, tmp_path, replay, record_property, thruster, left):
    start, both = logs(
        ardusub, tmp_path, weakened(thruster, left, seed=thruster), pilot=survey_pilot
    )
    for log in both:
        result = replay(log)
        assert {fault["thruster"] for fault in result["faults"]} == {thruster}, log.name
        delay, w = result["faults"][0]["t"] - start - FAULT_S, result["faults"][-1]["w"]
        assert delay > 0 and w == pytest.approx(left, abs=0.2)
        record_property(f"{log.suffix} delay_s", delay)
        record_property(f"{log.suffix} w", w)


def test_healthy_thrusters_are_called_healthy(ardusub, tmp_path, replay):
    for log in logs(ardusub, tmp_path, healthy(), pilot=survey_pilot)[1]:
        result = replay(log)
        assert result["faults"] == []
        assert result["verdict"] == ["All four horizontal thrusters are healthy"], log.name


def test_a_station_s_slow_log_points_to_the_autopilot_s_own(ardusub, tmp_path, replay):
    _, (tlog, _) = logs(ardusub, tmp_path, weakened(1, 0.5), rates=STATION_RATES_HZ)
    result = replay(tlog)
    assert result["faults"] == [] and ".BIN" in result["reason"]
