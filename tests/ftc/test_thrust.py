import csv
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ftc.frame import HEAVY
from ftc.settings import ThrusterSettings
from ftc.thrust import Thrusters

T200 = ThrusterSettings()
ABOVE_IS_POSITIVE = (-1, -1, -1, -1)
curves = st.builds(
    ThrusterSettings,
    curve=st.sampled_from(["t200", "linear", "quadratic"]),
    gain_n=st.floats(1, 1000),
    dead_band_us=st.floats(0, 200),
)
directions = st.tuples(*[st.sampled_from([-1, 1])] * 4)


@given(
    curves,
    directions,
    st.integers(1000, 1499),
    st.integers(1501, 2000),
    st.tuples(*[st.floats()] * 4),
    st.none() | st.floats(),
)
def test_any_force_and_voltage_give_whole_pwm_within_the_limits(
    curve, signs, least, most, force, volts
):
    thrusters = Thrusters(curve, signs, least, most)
    for demand, width in zip(force, thrusters.to_pwm(force, volts), strict=True):
        assert type(width) is int
        assert least <= width <= most
        assert width == 1500 or (math.isfinite(demand) and demand != 0)
    assert all(math.isfinite(limit) for side in thrusters.limits(volts) for limit in side)


@given(directions, st.floats(10, 20), st.floats(-1, 1))
def test_pwm_gives_back_the_force_to_within_half_the_least_thrust(signs, volts, share):
    thrusters = Thrusters(T200, signs)
    force = [abs(share) * limit for limit in thrusters.limits(volts)[share > 0]]
    back = thrusters.to_force(thrusters.to_pwm(force, volts), volts)
    assert back == pytest.approx(force, abs=0.21)


@given(curves, st.floats(-80, 80), st.floats(0, 80))
def test_more_force_never_means_less_pwm(curve, force, more):
    low, high, *_ = Thrusters(curve, ABOVE_IS_POSITIVE).to_pwm((force, force + more, 0, 0))
    assert low <= high


def test_the_papers_positive_force_is_ardusubs_negative_output():
    thrusters = Thrusters(ThrusterSettings(curve="linear"), (1, -1, 1, -1))
    assert thrusters.to_pwm((10, 10, -40, -90)) == (1400, 1600, 1900, 1100)


def test_the_quadratic_curve_counts_from_neutral():
    curve = ThrusterSettings(curve="quadratic", gain_n=64, dead_band_us=25)
    thrusters = Thrusters(curve, ABOVE_IS_POSITIVE)
    assert thrusters.to_force((1700, 1400, 1520, 0)) == pytest.approx((16, -4, 0, 0))
    assert thrusters.to_pwm((16, -4, 0.1, 0.2)) == (1700, 1400, 1500, 1525)


def test_the_stronger_side_follows_the_motor_direction():
    lower, upper = Thrusters(T200, (-1, 1, 1, 1)).limits(16)
    assert upper[0] == -lower[1] == pytest.approx(51.4, rel=0.06)
    assert upper[1] == -lower[0] == pytest.approx(39.9, rel=0.06)


@pytest.mark.parametrize("volts", [None, 0.0, 65.535, math.nan])
def test_the_configured_voltage_stands_in_for_no_reading(volts):
    assert Thrusters(T200).limits(volts) == Thrusters(T200).limits(T200.volts)


def test_the_t200_curve_fits_the_makers_measurements(real_data):
    thrusters, errors = Thrusters(T200, ABOVE_IS_POSITIVE), []
    with (real_data / "t200_performance.csv").open() as file:
        for row in csv.DictReader(file):
            measured = 9.80665 * float(row["force_kgf"])
            model = thrusters.to_force([int(row["pwm_us"])] * 4, float(row["volts"]))[0]
            # At 20 V the measured curve flattens toward its top, which a parabola cannot do.
            least = 0.8 if row["volts"] == "20" else 0.5
            assert model == pytest.approx(measured, abs=least, rel=0.07), row
            errors.append(model - measured)
    assert len(errors) > 1000
    assert math.hypot(*errors) / math.sqrt(len(errors)) < 0.6


@pytest.mark.parametrize(
    ("wiring", "cause"),
    [
        (((1, 1, 0, 1),), "directions"),
        (((1, 1, 1),), "directions"),
        (((1, 1, 1, 1), 1500, 1900), "PWM limits"),
    ],
)
def test_impossible_wiring_is_refused(wiring, cause):
    with pytest.raises(ValueError, match=cause):
        Thrusters(T200, *wiring)


def test_a_pulse_above_neutral_pushes_a_vertical_thruster_down():
    thrusters = Thrusters(T200, (1, 1, 1, -1) * 2, frame=HEAVY)
    for force in thrusters.to_force((1700,) * 8), thrusters.to_mean_force((1700,) * 8):
        assert [f > 0 for f in force] == [False, False, False, True, True, True, True, False]
    assert thrusters.to_pwm(thrusters.to_force((1700,) * 8)) == (1700,) * 8
