from statistics import mean

import pytest

from ftc.settings import ThrusterSettings
from ftc.thrust import Thrusters
from hil.vehicle.output_limits import OutputLimits
from sitl.scenario import Current, Scenario
from tests.hil.rig import Rig
from tests.vehicles import LUA, on


@on(LUA[0])
@pytest.mark.parametrize(("most", "low", "high"), [(0, 12, 100), (8, 6.5, 8.8)])
def test_the_current_stays_within_the_owners_limit(launch, most, low, high):
    scenario = Scenario(hull="von_benzon", current=Current(speed_m_s=0.5))
    rig = Rig(launch(scenario, params={"BATT_MONITOR": 4, "MOT_BAT_CURR_MAX": most})).engage(6)
    amps = []
    rig.run_until(lambda: amps.append(rig.world.thrusters.watts / rig.world.volts), 12)
    # As it first loses ground, the runaway guard eases the thrust to test it.
    first, settled = amps[: len(amps) // 2], amps[len(amps) // 2 :]
    assert mean(first) < high
    assert low < mean(settled) < high
    assert rig.engaged


def test_one_report_of_a_surge_cuts_only_as_much_as_it_needs():
    limits, parameters = OutputLimits(), {"MOT_BAT_CURR_MAX": 8, "MOT_BAT_CURR_TC": 2}
    for _ in range(25):
        limits.update(0.02, 32.0, 0.5, parameters)
    assert limits.share == pytest.approx(0.25)


@pytest.mark.parametrize(("frame", "surge_n", "cut"), [(1, 9, [2, 3]), (1, -9, [0, 1]), (2, 9, [])])
def test_the_standard_frames_trailing_thrusters_give_way_to_a_climb(frame, surge_n, cut):
    thrusters = Thrusters(ThrusterSettings(curve="linear"))
    parameters = {"FRAME_CONFIG": frame, "SERVO5_FUNCTION": 37, "SERVO6_FUNCTION": 38}
    outputs = (1500, 1500, 1500, 1500, 1800, 1200)
    lower, upper = OutputLimits().limits(thrusters, None, surge_n, outputs, parameters)
    assert lower == tuple(-10 if i in cut else -40 for i in range(4))
    assert upper == (40,) * 4
