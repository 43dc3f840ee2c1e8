"""From PWM to force: the curve, lag, dead time, the battery, and each kind of fault."""

import math
from random import Random
from statistics import fmean

import pytest
from pytest import approx

from sitl import rotors
from sitl.scenario import Battery, Fault, ThrusterModel
from sitl.thrusters import Curve, ThrusterBank

DT = 0.005
FORWARD = (1700,) + (1500,) * 7
FULL = Curve(16.0).thrust(1700)


def bank(battery=None, **model):
    plain = {"dynamics": "first_order", "dead_time_s": 0.0, "spread": 0.0}
    battery = battery or Battery(resistance_ohm=0.0)
    return ThrusterBank(ThrusterModel(**plain | model), battery, Random(1))


def propellers(**model):
    plain = {"dynamics": "propeller", "lag_spread": 0.0, "installed": 1.0, "wash": 0.0}
    return bank(**plain | model)


def forces(thrusters, seconds, pwm=FORWARD, since=0.0):
    """Those of thruster 1, which is wired so that a high PWM is the paper's positive force."""
    return [thrusters.step(pwm, since + k * DT, DT)[0] for k in range(round(seconds / DT))]


@pytest.mark.parametrize(
    ("volts", "dead_band", "above", "below"),
    [(12, 36, 36.4, 28.6), (14, 32, 44.4, 34.5), (16, 28, 51.4, 39.9)],
)
def test_the_curve_follows_the_makers_table(volts, dead_band, above, below):
    curve = Curve(volts)
    assert (curve.thrust(1900), curve.thrust(1100)) == approx((above, -below), rel=0.05)
    assert curve.thrust(1500 + dead_band) == curve.thrust(1500 - dead_band) == 0
    assert curve.thrust(1504 + dead_band) == approx(0.4, abs=0.15)


@pytest.mark.parametrize("thrust", [-30.0, -2.0, 0.0, 1.0, 45.0])
def test_the_curve_has_an_inverse(thrust):
    curve = Curve(15.3)
    assert curve.thrust(curve.pwm(thrust)) == approx(thrust, abs=0.15)


def test_thrust_lags_by_its_time_constant():
    assert forces(bank(lag_s=0.1), 0.1)[-1] == approx(FULL * (1 - math.exp(-1)))


def test_dead_time_applies_only_from_rest():
    thrusters = bank(lag_s=0.0, dead_time_s=0.1)
    assert forces(thrusters, 0.2).count(0.0) * DT == approx(0.1, abs=DT)
    assert forces(thrusters, DT, (1800, *FORWARD[1:]))[0] > FULL
    forces(thrusters, 0.1, (1500,) * 8)
    assert forces(thrusters, 0.05) == [0.0] * 10


def test_no_signal_is_no_thrust_and_the_wiring_sets_the_sign():
    assert forces(bank(lag_s=0.0), DT, (0,) * 8) == [0.0]
    assert forces(bank(lag_s=0.0, directions=(1,) * 8), DT) == [-FULL]


def test_the_battery_sags_by_ohms_law_and_takes_thrust_with_it():
    thrusters = bank(Battery(16.0, resistance_ohm=0.05))
    force = forces(thrusters, 2, (1800,) * 8)[-1]
    assert thrusters.volts == approx(16.0 - 0.05 * thrusters.watts / thrusters.volts, abs=0.01)
    assert force == approx(Curve(thrusters.volts).thrust(1800), rel=0.01)
    assert force < 0.85 * Curve(16.0).thrust(1800)


@pytest.mark.parametrize(
    ("fault", "after_half_a_second", "in_the_end"),
    [
        (Fault(1, w=0.6), 0.6, 0.6),
        (Fault(1, kind="fouling", w=0.6, ramp_s=2.0), 0.9, 0.6),
        (Fault(1, kind="seizure"), 0.5, 0.0),
        (Fault(1, kind="reversed"), -1.0, -1.0),
        (Fault(1, kind="stuck", force_n=-FULL / 2), -0.5, -0.5),
        (Fault(2), 1.0, 1.0),
    ],
)
def test_each_fault_shapes_the_thrust(fault, after_half_a_second, in_the_end):
    thrusters = bank(lag_s=0.0)
    thrusters.apply(fault, 0.0)
    shares = [force / FULL for force in forces(thrusters, 3)]
    assert (shares[100], shares[-1]) == approx((after_half_a_second, in_the_end))


def test_a_stutter_runs_for_its_share_of_the_time_until_it_recovers():
    thrusters = bank(lag_s=0.0)
    thrusters.apply(Fault(1, kind="stutter", w=0.7), 0.0)
    given = forces(thrusters, 40)
    assert set(given) == {0.0, FULL}
    assert fmean(given) == approx(0.7 * FULL, rel=0.05)
    thrusters.apply(Fault(1, kind="recovery"), 40.0)
    assert set(forces(thrusters, 2, since=40.0)) == {FULL}


def test_a_propeller_lags_in_speed_and_longer_when_it_is_slow():
    def share(pwm):
        rise = forces(propellers(lag_s=0.1), 2, (pwm, *FORWARD[1:]))
        assert rise[-1] == approx(Curve(16.0).thrust(pwm))
        return rise[19] / rise[-1]

    assert share(1560) < share(1900) < 1 - math.exp(-1)


def test_a_propeller_waits_again_when_it_reverses():
    thrusters = propellers(dead_time_s=0.1)
    forces(thrusters, 1)
    turning = forces(thrusters, 1, (1300, *FORWARD[1:]))
    assert turning[0] > 0 > turning[-1]
    assert turning.count(0.0) * DT == approx(0.1, abs=2 * DT)


def test_inflow_leaves_no_thrust_at_the_advance_ratio():
    thrusters = propellers(advance_ratio=0.6, lag_s=0.0)
    speed = 0.6 * rotors.DIAMETER_M * math.sqrt(FULL / rotors.NEWTONS_PER_REV2)
    given = [thrusters.step(FORWARD, 0.0, DT, (v,) * 8)[0] for v in (speed, speed / 2, -speed)]
    assert given == approx([0.0, FULL / 2, 1.5 * FULL], abs=0.01)


def test_the_frame_and_a_neighbours_jet_take_their_share():
    thrusters = propellers(installed=0.75, wash=0.15)
    assert forces(thrusters, 2)[-1] == approx(0.75 * FULL)
    assert forces(thrusters, 2, (1700, 1500, 1300, *FORWARD[3:]))[-1] == approx(0.85 * 0.75 * FULL)


def test_the_stronger_direction_may_be_below_neutral():
    assert forces(propellers(stronger=(-1,) * 8), 2)[-1] == approx(-Curve(16.0).thrust(1300))
