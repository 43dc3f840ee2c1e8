"""The standard frame, no DVL, battery current and the scripted pilot, on each autopilot."""

import math
from statistics import fmean

import pytest
from pytest import approx

from sitl.mav import Mode
from sitl.pilot import Pilot
from sitl.router import Router
from sitl.scenario import Battery, Dvl, Fault, PilotInput, Scenario, Start, ThrusterModel
from tests.sitl.dive import Dive
from tests.vehicles import LUA, REAL, on

pytestmark = on(LUA[1], REAL)

NO_DVL = Dvl(fitted=False)


def test_the_standard_frame_mixes_six_and_the_current_is_the_plants(launch):
    thrusters, battery = ThrusterModel(directions=(1,) * 8), Battery(scale_error=0.0)
    scenario = Scenario(frame="standard", dvl=NO_DVL, thrusters=thrusters, battery=battery)
    dive = Dive(launch(scenario, script=None)).arm(Mode.MANUAL)
    assert (dive.param("FRAME_CONFIG"), dive.param("SERVO7_FUNCTION")) == (1, 0)
    dive.set_params(MOT_FV_CPLNG_K=1.5)
    dive.station.sticks(forward=0.8, up=1.0)
    dive.run(1)
    assert dive.vehicle.pwm == approx((1340, 1340, 1600, 1600, 1300, 1300, 0, 0), abs=2)
    for kind, fault in (("SYS_STATUS", "open_circuit"), ("BATTERY_STATUS", "jam")):
        dive.world.add_fault(Fault(5, kind=fault))
        dive.stream(kind, 10)
        dive.run(0.5)
        amps = fmean(message.current_battery for message in dive.listen(kind, 1)) / 100
        assert amps == approx(dive.world.amps, abs=0.15)


@pytest.mark.parametrize("frame", ["heavy", "standard"])
def test_a_scripted_pilot_flies_with_no_position(launch, frame):
    inputs = (
        PilotInput(0.0, forward=0.6),
        PilotInput(5.0, up=-0.8),
        PilotInput(8.0, "STABILIZE"),
        PilotInput(9.0, "MANUAL", yaw=0.4),
    )
    start, battery = Start(heading_deg=0.0), Battery(current_sensor=False)
    vehicle = launch(Scenario(frame=frame, start=start, dvl=NO_DVL, battery=battery, pilot=inputs))
    world, pilot = vehicle.world, Pilot(vehicle.world)
    router = Router(vehicle, pilot)
    assert router.run_until(lambda: world.t > 5, 10), pilot.texts
    assert vehicle.mode == Mode.ALT_HOLD and world.position[0] > 1.5
    assert world.position[2] == approx(5.0, abs=0.15)
    assert max(map(abs, world.attitude)) < math.radians(10)
    router.run(3.5)
    assert vehicle.mode == Mode.STABILIZE and world.position[2] > 5.3
    router.run(2)
    assert vehicle.mode == Mode.MANUAL and world.gyro[2] > 0.3
    dive = Dive(vehicle)
    assert dive.ask("SYS_STATUS").current_battery == -1
    dive.station.set_mode(Mode.POSHOLD)
    dive.run(0.5)
    assert vehicle.mode == Mode.MANUAL
