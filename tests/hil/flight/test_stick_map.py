"""A stick means the same to rov-ftc as to ArduSub, wherever RCMAP_* has put it."""

import math

import pytest

from tests.hil.rig import Rig
from tests.vehicles import LUA, REAL, on

SWAPPED = {"RCMAP_FORWARD": 6, "RCMAP_LATERAL": 5}


def course(rig):
    """The direction in which the joystick's forward axis moves the vehicle."""
    start = rig.pose
    rig.station.sticks(forward=1)
    rig.run(3.0)
    end = rig.pose
    assert math.dist(start[:2], end[:2]) > 0.2
    return math.atan2(end[1] - start[1], end[0] - start[0])


@on(*LUA, REAL)
def test_the_vehicle_goes_the_same_way_with_and_without_rov_ftc(launch):
    with launch(params=SWAPPED) as vehicle:
        stock = Rig(vehicle, passive=True)
        assert stock.router.run_until(lambda: vehicle.armed, 10)
        stock.run(1.0)
        expected = course(stock)
    assert course(Rig(launch(params=SWAPPED)).engage(2.0)) == pytest.approx(expected, abs=0.5)
