"""Every motor of the frame is watched, in every mode, with no position."""

import math
from dataclasses import replace

import pytest

from ftc.frame import HEAVY, STANDARD
from hil.config import Config
from hil.link.framing import Parser, Sender
from hil.service.status import read_status, write_status
from sitl.mav import Mode
from sitl.scenario import Current, Fault, Scenario, Start, Surface
from tests.hil.flight.piloted import NO_DVL, dive, told, work_sticks
from tests.hil.rig import Rig
from tests.vehicles import on

pytestmark = on("lua-4.7")


@pytest.mark.parametrize(("number", "frame"), [(2, HEAVY), (1, STANDARD)], ids=["8", "6"])
def test_with_no_position_all_motors_are_sampled_and_shown(launch, tmp_path, number, frame):
    rig = dive(launch, Mode.MANUAL, params={"FRAME_CONFIG": number})
    work_sticks(rig, 4)
    tick, count = rig.log.ticks[-1], len(frame)
    assert math.isnan(tick.state.eta[0]) and tick.state.eta[2] == pytest.approx(
        rig.pose[2], abs=0.1
    )
    assert tick.depth == pytest.approx(rig.world.position[2], abs=0.2)
    assert (len(tick.servo), len(tick.sample.force), tick.sample.obstacle) == (count, count, "")
    names = {name for name in rig.station.values if name.startswith("FTC_W")}
    assert names == {f"FTC_W{n + 1}" for n in range(count)}
    write_status(tmp_path, rig.companion.status())
    status = read_status(tmp_path)
    assert (status["frame"], status["mode"], status["armed"]) == (frame.name, "MANUAL", True)
    assert [row["place"] for row in status["thrusters"]] == list(frame.places)
    assert all(row["grade"] in ("healthy", "unknown") for row in status["thrusters"])
    assert any(row["effort"] for row in status["thrusters"][4:])
    assert told(rig) == [] and "DVL" not in status["reason"]


def test_the_surface_is_known_with_no_position(launch):
    rig = dive(launch, Mode.MANUAL, Scenario(dvl=NO_DVL, start=Start(depth_m=0.1)))
    rig.run(0.5)
    assert rig.log.ticks[-1].sample.obstacle == "the vehicle was at the surface"


def test_a_hold_at_the_surface_judges_the_horizontal_thrusters_alone(launch):
    start, air = Start(depth_m=0.1), Surface(air_loss=1.0)
    rig = Rig(launch(Scenario(current=Current(0.5), start=start, surface=air))).engage(8)
    for thruster in (1, 6):
        rig.world.add_fault(Fault(thruster, rig.world.t))
    rig.run(6)
    assert rig.log.ticks[-1].depth < 0.3
    assert rig.companion.status().w_hat == (0, 1, 1, 1, 1, 1, 1, 1)
    assert not any(rig.companion.status().confidence[4:]) and rig.log.named("fault")


@pytest.mark.parametrize(("hpa", "obstacle"), [(1540.0, False), (1060.0, True)])
def test_the_waters_pressure_overrules_a_depth_that_was_zeroed_under_water(launch, hpa, obstacle):
    rig = dive(launch, Mode.MANUAL, Scenario(dvl=NO_DVL, start=Start(depth_m=0.1)))
    autopilot = Sender(1, 1)
    autopilot.mav.scaled_pressure2_send(0, hpa, 0.0, 1000)
    rig.companion.telemetry.feed(*Parser().feed(*autopilot.take()))
    rig.run(0.5)
    assert bool(rig.log.ticks[-1].sample.obstacle) == obstacle
    rig.run(3)
    assert rig.log.ticks[-1].sample.obstacle


def test_another_frame_is_refused_once(launch):
    rig = dive(launch, params={"FRAME_CONFIG": 4})
    rig.run(2)
    (text,) = told(rig)
    assert "FRAME_CONFIG is 4" in text and "FRAME_CONFIG is 4" in rig.companion.status().reason
    assert rig.log.ticks == [] and "FTC_W1" not in rig.station.values


@pytest.mark.parametrize("method", ["probe", "off"])
@pytest.mark.parametrize("motor", [2, 7])
def test_a_motor_with_no_output_is_dead(launch, method, motor):
    config = Config()
    config = replace(config, diagnosis=replace(config.diagnosis, method=method))
    rig = dive(launch, Mode.MANUAL, config=config)
    rig.station.set_param(f"SERVO{motor}_FUNCTION", 0)
    rig.run(1.5)
    assert rig.companion.status().w_hat == tuple(float(n != motor) for n in range(1, 9))
    assert rig.companion.status().details[motor - 1] == "has no output"
    assert rig.station.values[f"FTC_W{motor}"] == 0
    assert sum(text.startswith(f"Thruster {motor}") for text in told(rig)) == 1


def test_a_suspect_reads_1_until_its_fault_is_confirmed(launch):
    rig = Rig(launch(Scenario(current=Current(speed_m_s=0.7)))).engage(8)
    rig.world.add_fault(Fault(thruster=1, at_s=rig.world.t))
    seen = set()

    def named():
        seen.add((rig.companion.status().w_hat[0] == 1, rig.station.values["FTC_W1"]))
        return rig.log.named("fault")

    assert rig.run_until(named, 10)
    assert seen == {(True, 1.0), (False, 1.0)}
    assert rig.run_until(lambda: rig.station.values["FTC_W1"] < 0.2, 1.5)
