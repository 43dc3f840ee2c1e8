import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ftc.control.allocation import Allocator
from ftc.geometry import least_forces, to_body, to_navigation, wrench

C, L = math.cos(math.pi / 4), 0.1888
T = np.array([[C, C, -C, -C], [-C, C, -C, C], [-L, L, L, -L]])
"""Eq. 3, typed again from the paper."""
LOWER, UPPER = (-40.0,) * 4, (40.0,) * 4


def four(values):
    return st.tuples(*[values] * 4)


wrenches = st.tuples(st.floats(-300, 300), st.floats(-300, 300), st.floats(-60, 60))
allocators = st.builds(
    Allocator,
    four(st.floats(-60, -1)),
    four(st.floats(1, 60)),
    four(st.sampled_from([1.0, 1.0, 0.0, -1.0]) | st.floats(0, 1)),
    four(st.just(0.0) | st.floats(-20, 20)),
)


def corners(allocator):
    """The wrenches whose convex hull is all that the thrusters can give."""
    ends = zip(allocator.lower, allocator.upper, strict=True)
    return np.array([T @ allocator.forces(demand) for demand in itertools.product(*ends)])


def test_the_geometry_is_eq_3_and_its_pseudo_inverse():
    assert wrench((1, 2, 4, 8)) == pytest.approx(T @ (1, 2, 4, 8))
    assert least_forces((3, -5, 0.7)) == pytest.approx(np.linalg.pinv(T) @ (3, -5, 0.7))


def test_forward_at_a_heading_of_90_degrees_is_east():
    assert to_navigation((1, 0, 0.3), math.pi / 2) == pytest.approx((0, 1, 0.3))
    assert to_body((1, 0, 0.3), math.pi / 2) == pytest.approx((0, -1, 0.3))


@given(st.tuples(st.floats(-10, 10), st.floats(-10, 10), st.floats(-3, 3)), four(st.floats(0.3, 1)))
def test_it_is_eq_10_while_nothing_saturates(tau, w_hat):
    allocation = Allocator(LOWER, UPPER, w_hat).allocate(tau)
    u = np.diag(1 / np.array(w_hat)) @ np.eye(4) / 40 @ np.linalg.pinv(T) @ tau
    assert allocation.demand == pytest.approx(40 * u, abs=1e-9)
    assert not allocation.saturated


@given(allocators, wrenches, st.floats(0, 10))
def test_demands_stay_in_limits_and_give_the_wrench_reported(allocator, tau, preload):
    demand, given_tau, saturated = allocator.allocate(tau, preload)
    for i in range(4):
        assert allocator.lower[i] <= demand[i] <= allocator.upper[i]
        assert demand[i] == 0 or abs(allocator.w_hat[i]) >= 0.1
    assert T @ allocator.forces(demand) == pytest.approx(given_tau, abs=1e-5)
    assert saturated == (given_tau != tau)


@given(allocators, wrenches)
def test_the_yaw_moment_is_served_first(allocator, tau):
    moments = corners(allocator)[:, 2]
    best = np.clip(tau[2], moments.min(), moments.max())
    assert allocator.allocate(tau).tau[2] == pytest.approx(best, abs=1e-5)


@given(allocators, wrenches)
def test_no_force_with_that_moment_is_nearer(allocator, tau):
    got = np.array(allocator.allocate(tau).tau)
    # The nearest point of a convex set has all of that set behind it, as seen from the target.
    for a, b in itertools.combinations(corners(allocator), 2):
        if min(a[2], b[2]) <= got[2] <= max(a[2], b[2]) and abs(a[2] - b[2]) > 1e-6:
            rival = a + (b - a) * (got[2] - a[2]) / (b[2] - a[2])
            assert (tau - got)[:2] @ (rival - got)[:2] < 1e-2


@given(allocators, four(st.floats(0, 1)))
def test_whatever_is_within_reach_is_given_exactly(allocator, shares):
    demand = np.add(allocator.lower, shares * np.subtract(allocator.upper, allocator.lower))
    assert not allocator.allocate(tuple(T @ allocator.forces(demand))).saturated


def test_a_weak_thruster_is_not_overdriven_and_the_others_make_up_for_it():
    allocation = Allocator(LOWER, UPPER, (0.15, 1, 1, 1)).allocate((30, 0, 0))
    share = 30 / (4 * C)
    assert allocation.demand == pytest.approx((40, 6, 6 - 2 * share, 6 - 2 * share))
    assert not allocation.saturated


def test_a_preload_moves_nothing():
    assert Allocator(LOWER, UPPER).allocate((0, 0, 0), 2.0).demand == pytest.approx((2,) * 4)


@pytest.mark.parametrize(
    ("w_hat", "direction", "reach"),
    [
        ((1, 1, 1, 1), (1, 0, 0), 160 * C),
        ((1, 1, 1, 1), (0, 0, 1), 160 * L),
        ((0, 1, 1, 1), (1, 0, 0), 80 * C),
        ((0, 1, 1, 1), (C, -C, 0), 40),
        ((0, 1, 1, 1), (C, C, 0), 80),
        ((0, 0, 1, 1), (0, 1, 0), 0),
        ((1, 1, 1, 1), (0, 0, 0), math.inf),
    ],
)
def test_reach(w_hat, direction, reach):
    assert Allocator(LOWER, UPPER, w_hat).reach(direction) == pytest.approx(reach)
