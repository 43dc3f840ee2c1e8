import cmath
import math

import pytest

from sitl.mav import Mode, mavlink
from sitl.scenario import Current, Dvl, Fault, Gap, Scenario, Start, ThrusterModel
from tests.sitl.dive import NEUTRAL, Client, Dive
from tests.vehicles import LUA, REAL, on

pytestmark = on(*LUA, REAL)

HEADING = math.radians(Start().heading_deg)
PASSTHROUGH, MOTORS = (63, 64, 65, 66), (33, 34, 35, 36)


@pytest.mark.parametrize("directions", [(-1, -1, 1, 1, -1, 1, 1, -1), (1, -1, -1, 1, 1, 1, -1, -1)])
def test_the_mixer_applies_the_motor_directions(launch, directions):
    dive = Dive(launch(Scenario(thrusters=ThrusterModel(directions=directions)), script=None))
    dive.arm(Mode.MANUAL)
    columns = {
        "forward": (-1, -1, 1, 1, 0, 0, 0, 0),
        "lateral": (1, -1, 1, -1, 0, 0, 0, 0),
        "yaw": (1, -1, -1, 1, 0, 0, 0, 0),
        "up": (0, 0, 0, 0, -1, -1, -1, -1),
    }
    for stick, column in columns.items():
        dive.station.sticks(**{stick: 0.5})
        dive.run(1)
        expected = [1500 + 100 * sign * way for sign, way in zip(column, directions, strict=True)]
        assert dive.vehicle.pwm == pytest.approx(expected, abs=2), stick


def test_nothing_turns_while_disarmed(launch):
    dive = Dive(launch(script=None))
    dive.station.sticks(forward=1, yaw=1)
    assert not dive.run_until(lambda: dive.vehicle.pwm != (1500,) * 8, 1)
    dive.station.sticks(forward=1)
    dive.arm(Mode.MANUAL)
    assert dive.run_until(lambda: dive.pwm != NEUTRAL, 1)
    dive.station.disarm()
    assert dive.run_until(lambda: dive.vehicle.pwm == (1500,) * 8, 0.1)


@pytest.mark.parametrize("stick", ["up", "yaw"])
def test_newer_firmware_arms_only_with_throttle_and_yaw_centred(launch, stick):
    dive = Dive(launch(script=None))
    dive.station.sticks(**{stick: 0.5})
    dive.run(0.2)
    dive.station.arm()
    assert dive.run_until(lambda: dive.vehicle.armed, 1) == (dive.release() < (4, 7))


def test_sticks_show_in_the_channels_and_leave_13_to_16_alone(launch):
    dive = Dive(launch(script=None))
    dive.station.sticks(forward=1, lateral=-0.5, yaw=0.25, up=-1)
    dive.run(0.2)
    report = dive.ask("RC_CHANNELS")
    channels = [getattr(report, f"chan{n}_raw") for n in range(1, 17)]
    assert channels[2:6] == [1300, 1550, 1700, 1400]
    assert sum(map(bool, channels)) == (11 if dive.release() < (4, 7) else 8)


@pytest.mark.parametrize("mode", [Mode.STABILIZE, Mode.ALT_HOLD, Mode.POSHOLD])
def test_each_mode_holds_what_it_should_in_a_current(launch, mode):
    dive = Dive(launch(Scenario(current=Current(0.4)), script=None)).arm(mode)
    dive.run(15)
    roll, pitch, _ = dive.world.attitude
    assert max(abs(roll), abs(pitch)) < math.radians(4)
    assert abs(dive.degrees_from(HEADING)) < 4
    assert (abs(dive.world.position[2] - 5) < 0.2) == (mode != Mode.STABILIZE)
    assert (abs(dive.position) < 0.2) == (mode == Mode.POSHOLD)


def test_sticks_steer_in_depth_hold(launch):
    plain = Scenario(turbulence=0, thrusters=ThrusterModel(dynamics="first_order"))
    dive = Dive(launch(plain, script=None)).arm(Mode.ALT_HOLD)
    dive.run(1)
    dive.station.sticks(forward=0.5)
    dive.run(4)
    ahead = dive.position * cmath.rect(1, -HEADING)
    assert (ahead.real, ahead.imag) == pytest.approx((2.8, 0), abs=0.3)
    dive.station.sticks(yaw=0.5)
    dive.run(3)
    assert math.degrees(dive.world.gyro[2]) == pytest.approx(35, abs=12)


@pytest.mark.parametrize(("up", "climb_m_s"), [(0.15, 0.0), (0.5, 0.17), (-1, -0.44)])
def test_the_throttle_climbs_beyond_its_dead_zone(launch, up, climb_m_s):
    dive = Dive(launch(script=None)).arm(Mode.ALT_HOLD)
    dive.station.sticks(up=up)
    dive.run(5)
    depth = dive.world.position[2]
    dive.run(4)
    assert (depth - dive.world.position[2]) / 4 == pytest.approx(climb_m_s, rel=0.2, abs=0.02)


def test_surfacing_ends_in_depth_hold(launch):
    dive = Dive(launch(Scenario(start=Start(depth_m=3)), script=None)).arm(Mode.SURFACE)
    assert not dive.run_until(lambda: dive.vehicle.pwm != (1500,) * 8, 1)
    dive.station.set_mode(Mode.ALT_HOLD)
    dive.run(0.5)
    dive.station.set_mode(Mode.SURFACE)
    dive.run(0.5)
    assert 2 < dive.time_until(lambda: dive.vehicle.mode == Mode.ALT_HOLD, 20) < 5
    assert dive.world.position[2] < 0.3


def test_position_hold_loses_its_station_with_a_dead_thruster(launch):
    scenario = Scenario(current=Current(1.0), fault=(Fault(thruster=1, at_s=10),))
    dive = Dive(launch(scenario, script=None)).arm()
    dive.run(10)
    assert abs(dive.position) < 0.3
    dive.run(20)
    assert abs(dive.position) > 2
    assert abs(dive.degrees_from(HEADING)) > 20


@pytest.mark.parametrize("dwell_s", [None, 0.0, 0.05])
def test_position_hold_goes_stale_while_others_drive(launch, dwell_s):
    """Only a stay in another mode clears both the target and the wound-up integral."""
    dive = Dive(launch(script=None)).arm()
    driver = dive.router.add(Client(255, 191))
    driver.override(1600, 1600, 1600, 1600)
    dive.set_functions(*PASSTHROUGH)
    dive.run(3)
    driver.override(*NEUTRAL)
    dive.run(8)
    left_at = dive.position
    assert abs(left_at) > 1.5
    if dwell_s is not None:
        dive.station.set_mode(Mode.ALT_HOLD)
        dive.run(dwell_s)
        dive.station.set_mode(Mode.POSHOLD)
    dive.set_functions(*MOTORS)
    dive.run(4)
    moved = abs(dive.position - left_at)
    assert moved < 0.25 if dwell_s else moved > 0.5


def test_the_estimate_follows_the_truth(launch):
    dive = Dive(launch(script=None)).arm(Mode.ALT_HOLD)
    dive.station.sticks(forward=0.4, yaw=0.3)
    dive.run(6)
    local = dive.ask("LOCAL_POSITION_NED")
    assert (local.x, local.y, local.z) == pytest.approx(dive.world.position, abs=0.2)
    assert (local.vx, local.vy) == pytest.approx(dive.world.velocity[:2], abs=0.05)
    attitude = dive.ask("ATTITUDE")
    assert (attitude.roll, attitude.pitch) == pytest.approx(dive.world.attitude[:2], abs=0.03)
    assert abs(dive.degrees_from(attitude.yaw)) < 2


def test_the_reported_turn_rate_lags_the_truth(launch):
    dive = Dive(launch(script=None)).arm(Mode.MANUAL)
    dive.stream("ATTITUDE", 50)
    dive.run(1)
    dive.station.sticks(yaw=1)
    assert dive.run_until(lambda: dive.world.gyro[2] > 0.5, 1)
    dive.answer("ATTITUDE")
    before, start = dive.world.gyro[2], dive.vehicle.t
    reported = dive.answer("ATTITUDE").yawspeed
    acceleration = (dive.world.gyro[2] - before) / (dive.vehicle.t - start)
    assert 0.008 < (dive.world.gyro[2] - reported) / acceleration < 0.025


def test_without_the_dvl_the_position_coasts_and_then_stops(launch):
    dive = Dive(launch(Scenario(dvl=Dvl(gap=(Gap(1, 9),))), script=None)).arm()
    dive.stream("LOCAL_POSITION_NED", 10)
    dive.run(8)
    last = dive.client.heard["LOCAL_POSITION_NED"][-1]
    assert dive.world.t - (dive.vehicle.t - last.t) == pytest.approx(6, abs=0.4)
    flags = dive.ask("EKF_STATUS_REPORT").flags
    assert flags & mavlink.EKF_CONST_POS_MODE
    assert not flags & mavlink.EKF_POS_HORIZ_REL
    assert dive.vehicle.mode == Mode.POSHOLD
    dive.station.set_mode(Mode.ALT_HOLD)
    assert dive.command(mavlink.MAV_CMD_DO_SET_MODE, 1, Mode.POSHOLD) == mavlink.MAV_RESULT_FAILED
    assert dive.answer("LOCAL_POSITION_NED", limit_s=4)
    assert dive.ask("EKF_STATUS_REPORT").flags & mavlink.EKF_POS_HORIZ_REL


def test_the_position_drifts_while_it_coasts(launch):
    dive = Dive(launch(Scenario(current=Current(0.5), dvl=Dvl(gap=(Gap(10, 9),))), script=None))
    dive.arm()
    errors = []
    for wait_s in (10, 4.7):
        dive.run(wait_s)
        local = dive.ask("LOCAL_POSITION_NED")
        errors.append(complex(local.x, local.y) - dive.position)
    assert 0.15 < abs(errors[1] - errors[0]) < 0.4


def test_a_reset_makes_the_estimate_jump_and_not_the_vehicle(launch):
    dive = Dive(launch(script=None)).arm()
    dive.run(2)
    before, place = dive.ask("LOCAL_POSITION_NED"), dive.position
    dive.vehicle.reset_estimate(north=3, east=-2)
    dive.run(3)
    after = dive.ask("LOCAL_POSITION_NED")
    assert (after.x - before.x, after.y - before.y) == pytest.approx((3, -2), abs=0.2)
    assert abs(dive.position - place) < 0.2


def test_a_yaw_reset_turns_the_reported_heading(launch):
    dive = Dive(launch(script=None))
    dive.vehicle.reset_estimate(yaw=math.radians(20))
    dive.run(0.5)
    assert dive.degrees_from(dive.ask("ATTITUDE").yaw) == pytest.approx(-20, abs=1.5)
