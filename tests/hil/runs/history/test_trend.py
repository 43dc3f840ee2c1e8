import numpy as np
import pytest

from ftc.health.decision import FAULTY_BELOW
from hil.runs.history.trend import Point, decline
from tests.hil.runs.history.campaign import flags


def test_scatter_is_not_flagged_and_a_decline_is_before_it_is_a_fault():
    assert np.isnan(flags(15, 30, scatter=0.04)).all()
    assert (flags(10, 40, scatter=0.03, loss=0.01) > FAULTY_BELOW).all()


@pytest.mark.parametrize(
    "shares",
    [[1.0] * 12, [1.0] * 11 + [0.4], [1 - 0.002 * i for i in range(20)], [1.0, 0.9, 0.8], []],
    ids=["level", "one bad reading", "slight", "too few", "none"],
)
def test_what_is_no_decline(shares):
    assert decline([Point(share, 0.0, "dive") for share in shares]) is None


def test_a_change_of_method_is_no_decline():
    points = [Point(1.05, 0.02, "dive")] * 10 + [Point(0.88, 0.02, "test")] * 10
    assert decline(points) is None


def test_the_line_is_the_one_that_the_readings_follow():
    found = decline([Point(1 - 0.02 * i, None, "test") for i in range(8)])
    assert found == pytest.approx((8, 1.0, 0.86))
