import math

import pytest

from hil.link.framing import Parser, Sender, mavlink
from hil.vehicle.telemetry import Telemetry

ARMED = mavlink.MAV_MODE_FLAG_SAFETY_ARMED
ARDUSUB = (mavlink.MAV_TYPE_SUBMARINE, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA)


def tell(telemetry, message, *values, sender=(1, 1)):
    source = Sender(*sender)
    getattr(source.mav, f"{message}_send")(*values)
    telemetry.feed(Parser().feed(source.take()[0])[0])


@pytest.fixture
def telemetry():
    telemetry = Telemetry()
    tell(telemetry, "heartbeat", *ARDUSUB, 0, 19, 0)
    return telemetry


def sample(telemetry, stamp, north=0.0, yaw=0.0, v_north=0.0, rate=0.0):
    tell(telemetry, "attitude", stamp, 0, 0, yaw, 0, 0, rate)
    tell(telemetry, "local_position_ned", stamp, north, 0, 5, v_north, 0, 0)


@pytest.mark.parametrize("sender", [(1, 194), (2, 1), (255, 190)])
def test_only_the_chosen_autopilot_is_believed(telemetry, sender):
    tell(telemetry, "heartbeat", *ARDUSUB, ARMED, 16, 0, sender=sender)
    assert (telemetry.armed, telemetry.mode, telemetry.ignored["foreign"]) == (False, 19, 1)


def test_a_configured_system_is_waited_for():
    telemetry = Telemetry(3)
    tell(telemetry, "heartbeat", *ARDUSUB, ARMED, 16, 0)
    assert not telemetry.found
    tell(telemetry, "heartbeat", *ARDUSUB, ARMED, 16, 0, sender=(3, 1))
    assert telemetry.armed


def test_a_boat_is_not_taken_for_the_vehicle():
    telemetry = Telemetry()
    tell(telemetry, "heartbeat", mavlink.MAV_TYPE_SURFACE_BOAT, ARDUSUB[1], ARMED, 16, 0)
    assert not telemetry.found


@pytest.mark.parametrize("bad", [math.nan, math.inf, 1e30])
def test_impossible_values_are_counted_and_change_nothing(telemetry, bad):
    sample(telemetry, 1000, north=2.0, yaw=1.0)
    sample(telemetry, 1020, north=bad, yaw=bad)
    assert telemetry.ignored["invalid"] == 2
    assert telemetry.motion.state().eta == (2.0, 0.0, 1.0)


def test_velocity_is_turned_into_the_body_frame(telemetry):
    sample(telemetry, 1000, yaw=math.pi / 2, v_north=0.5)
    assert telemetry.motion.state().nu == pytest.approx((0, -0.5, 0), abs=1e-6)


def test_real_motion_is_no_jump_even_across_south(telemetry):
    for step in range(50):
        t = 0.02 * step
        yaw = math.remainder(2.5 + 2 * t, math.tau)
        sample(telemetry, 1000 + 20 * step, north=1.5 * t, yaw=yaw, v_north=1.5, rate=2)
    assert telemetry.motion.take_jump() is None


def test_a_jump_is_measured_and_given_once(telemetry):
    sample(telemetry, 1000)
    sample(telemetry, 1020, north=3.0, yaw=0.5)
    assert telemetry.motion.take_jump() == pytest.approx((3.0, 0.0, 0.5))
    assert telemetry.motion.take_jump() is None


def test_sticks_centre_when_they_are_no_longer_reported(telemetry):
    sample(telemetry, 1000)
    channels = [1500, 1500, 1500, 1520, 1900, 1100, *[0] * 12]
    tell(telemetry, "rc_channels", 1000, 0, *channels, 255)
    assert telemetry.sticks == (1.0, -1.0, 0.0)
    sample(telemetry, 1600)
    assert telemetry.sticks == (0.0, 0.0, 0.0)


def test_a_real_vehicle_among_other_components(real_data):
    telemetry, armed = Telemetry(), set()
    for frame in Parser().feed((real_data / "heavy_surface.tlog").read_bytes()):
        before = telemetry.armed
        telemetry.feed(frame)
        if telemetry.armed != before:
            armed.add((frame.system, frame.component))
    assert armed <= {(1, 1)}
    assert (telemetry.system, telemetry.clock.reboots) == (1, 0)
    assert telemetry.parameters["MOT_PWM_MAX"] == 1900
    assert telemetry.ignored["foreign"] > 0
