import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftc.control.reference import Reference
from ftc.settings import ReferenceSettings
from ftc.signals import State, wrap

DT = 0.02
ZERO = (0.0, 0.0, 0.0)
LIMITS = ReferenceSettings()


def start(heading=0.0, nu=ZERO):
    return Reference(LIMITS, State(0.0, (0.0, 0.0, heading), nu))


def follow(reference, seconds, sticks=ZERO):
    """A vehicle that keeps up perfectly. Gives rows of poses, velocities and accelerations."""
    rows = [reference.step(reference.target, ZERO, 0.0)]
    for _ in range(round(seconds / DT)):
        rows.append(reference.step(rows[-1].pose, sticks, DT))
    return np.array(rows).transpose(1, 0, 2)


@settings(max_examples=15)
@given(st.floats(-3, 3), st.floats(-3, 3), st.floats(-3, 3))
def test_it_arrives_within_its_limits_and_without_overshoot(north, east, heading):
    reference = start()
    reference.go_to((north, east, heading), None)
    pose, velocity, acceleration = follow(reference, 25)
    assert reference.arrived
    assert pose[-1] == pytest.approx((north, east, heading))
    assert (abs(pose) <= np.abs([north, east, heading]) + 1e-3).all()
    assert np.hypot(*velocity.T[:2]).max() <= LIMITS.speed_m_s + 1e-9
    assert np.hypot(*acceleration.T[:2]).max() <= LIMITS.acceleration_m_s2 + 1e-9
    assert abs(velocity[:, 2]).max() <= math.radians(LIMITS.turn_rate_deg_s) + 1e-9
    assert abs(acceleration[:, 2]).max() <= math.radians(LIMITS.turn_acceleration_deg_s2) + 1e-9
    assert abs(np.cumsum(velocity, 0) * DT - pose).max() < 0.01
    assert abs(np.cumsum(acceleration, 0) * DT - velocity).max() < 0.002


def test_a_leg_takes_its_length_over_its_speed():
    reference = start()
    reference.go_to((10.0, 0.0, 0.0), 0.5)
    pose, velocity, _ = follow(reference, 30)
    assert velocity[500, 0] == pytest.approx(0.5)
    assert 20 < DT * np.argmax(pose[:, 0] > 9.95) < 24


def test_it_turns_the_short_way_across_180_degrees():
    reference = start(math.radians(170))
    reference.go_to((0.0, 0.0, math.radians(-170)), None)
    pose, velocity, _ = follow(reference, 10)
    assert velocity[:, 2].sum() * DT == pytest.approx(math.radians(20), abs=0.01)
    assert pose[-1, 2] == pytest.approx(math.radians(-170))


def test_sticks_move_it_in_the_body_frame_and_it_stops_without_backing_up():
    reference = start(math.pi / 2)
    _, velocity, _ = follow(reference, 5, (1.0, 0.0, 0.0))
    assert velocity[-1] == pytest.approx((0, LIMITS.stick_speed_m_s, 0), abs=1e-3)
    _, velocity, _ = follow(reference, 8)
    assert velocity[:, 1].min() > -0.05
    assert reference.arrived


@pytest.mark.parametrize("sticks", [ZERO, (1.0, 0.0, 1.0)])
def test_it_waits_for_a_vehicle_that_cannot_follow(sticks):
    reference = start()
    reference.go_to((50.0, 0.0, 3.0), None)
    for _ in range(2000):
        north, east, heading = reference.step(ZERO, sticks, DT).pose
    assert math.hypot(north, east) == pytest.approx(LIMITS.leash_m, abs=0.1)
    assert math.degrees(heading) == pytest.approx(LIMITS.leash_deg, abs=5)


def test_it_takes_over_a_moving_vehicle_and_brings_it_back():
    pose, velocity, _ = follow(start(math.pi / 2, (0.3, 0.0, 0.1)), 15)
    assert velocity[0] == pytest.approx((0, 0.3, 0))
    assert pose[-1] == pytest.approx((0, 0, math.pi / 2))


def test_wrap():
    assert [wrap(math.radians(a)) for a in (190, -190, 720)] == pytest.approx(
        [math.radians(-170), math.radians(170), 0]
    )
