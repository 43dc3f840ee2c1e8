"""The guard against a gap in whatever gives ArduSub its position."""

import math

import pytest

from hil.config.options import SafetyOptions
from hil.flight import hazards
from hil.link.framing import mavlink
from hil.vehicle import aiding
from hil.vehicle.telemetry import Telemetry
from tests.hil.vehicle.test_telemetry import ARDUSUB, sample, tell

LEVEL, UNKNOWN = [1, 0, 0, 0], [math.nan] * 21
FRD = (mavlink.MAV_FRAME_LOCAL_FRD, mavlink.MAV_FRAME_BODY_FRD)
HEALTHY = mavlink.EKF_ATTITUDE | mavlink.EKF_VELOCITY_HORIZ | mavlink.EKF_POS_HORIZ_REL


def pose(good):
    return (0, 1.0 if good else math.nan, 0, 0, 0, 0, 0)


READINGS = {
    "vision_position_delta": lambda good: (0, 0, [0] * 3, [0] * 3, 90 * good),
    "vision_speed_estimate": lambda good: pose(good)[:4],
    "vision_position_estimate": pose,
    "global_vision_position_estimate": pose,
    "vicon_position_estimate": pose,
    "att_pos_mocap": lambda good: (0, LEVEL, *pose(good)[1:4]),
    "odometry": lambda good: (0, *FRD, *pose(good)[1:4], LEVEL, *[0] * 6, UNKNOWN, UNKNOWN),
    "gps_input": lambda good: (*[0] * 5, 3 * good, *[0] * 12),
    "hil_gps": lambda good: (0, 3 * good, *[0] * 11),
    "optical_flow": lambda good: (*[0] * 6, 200 * good, 1.0),
}


class Dive:
    def __init__(self, source):
        self.telemetry, self.stamp = Telemetry(), 1000
        tell(self.telemetry, "heartbeat", *ARDUSUB, 0, 16, 0)
        self.telemetry.parameters |= dict.fromkeys(aiding.PARAMETERS, source)

    def run(self, seconds, every_ms=500, **readings):
        """The hazards seen, and whether it was fit to diagnose throughout."""
        telemetry, seen, fit = self.telemetry, set(), True
        for _ in range(round(seconds * 20)):
            self.stamp += 50
            sample(telemetry, self.stamp - 25)
            sample(telemetry, self.stamp)
            if self.stamp % 500 == 0:
                tell(telemetry, "heartbeat", *ARDUSUB, 0, 16, 0)
                tell(telemetry, "ekf_status_report", HEALTHY, 0, 0, 0, 0, 0)
                tell(telemetry, "servo_output_raw", 1000 * self.stamp, 0, *[1500] * 8)
            for name, good in readings.items() if self.stamp % every_ms == 0 else ():
                tell(telemetry, name, *READINGS[name](good), sender=(42, 7))
            hazard = hazards.sensing_hazard(telemetry, SafetyOptions())
            seen.add(hazard and hazard.code)
            fit &= telemetry.fit_to_diagnose
        return seen, fit


@pytest.mark.parametrize("name", READINGS)
def test_a_gap_is_noticed_in_each_kind_of_reading_from_any_sender(name):
    source = aiding.KINDS[getattr(mavlink, f"MAVLINK_MSG_ID_{name.upper()}")].source
    dive = Dive(source)
    dive.run(2, **{name: True})
    assert dive.run(1.5, **{name: True}) == ({None}, True)
    assert dive.run(1.5, **{name: False}) == ({None}, False)
    assert dive.run(1, **{name: False})[0] == {
        None,
        "fix_silent" if "gps" in name else "dvl_silent",
    }


def test_a_fix_once_a_second_is_no_gap():
    dive = Dive(aiding.GPS)
    dive.run(5, every_ms=1000, gps_input=True)
    assert dive.run(3, every_ms=1000, gps_input=True) == ({None}, True)


@pytest.mark.parametrize(
    ("goes_on", "seen"), [("gps_input", {None, "dvl_silent"}), ("vision_position_delta", {None})]
)
def test_a_fix_that_the_ekf_does_not_use_counts_for_nothing(goes_on, seen):
    dive = Dive(aiding.EXTERNAL)
    dive.run(2, gps_input=True, vision_position_delta=True)
    assert dive.run(3, **{goes_on: True})[0] == seen
