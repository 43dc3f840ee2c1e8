import itertools

import numpy as np
import pytest

from ftc.geometry import least_forces
from ftc.health.identification import double_fault, m_tau, single_fault

TAU_C = (17.2024, -8.5378, 3.1156)
COLUMNS = m_tau(least_forces(TAU_C))


def change(losses):
    return tuple(np.transpose(COLUMNS) @ losses)


def test_eq_29():
    printed = [
        [3.5178, 5.0833, -0.7511, 9.3522],
        [-3.5178, 5.0833, -0.7511, -9.3522],
        [-0.9393, 1.3572, 0.2006, 2.4971],
    ]
    assert np.transpose(COLUMNS) == pytest.approx(np.array(printed), abs=3e-4)


def test_the_columns_sum_to_the_command_so_eq_25_lacks_a_quarter():
    assert np.sum(COLUMNS, 0) == pytest.approx(TAU_C)
    printed_tau_1 = TAU_C[0] - TAU_C[1] - TAU_C[2] / 0.267
    assert COLUMNS[0][0] == pytest.approx(printed_tau_1 / 4, abs=1e-3)


@pytest.mark.parametrize("index", range(4))
@pytest.mark.parametrize("loss", [0.05, 0.5, 1.0])
def test_algorithm_2(index, loss):
    fit = single_fault(COLUMNS, change(loss * np.eye(4)[index]))
    assert (fit.thrusters, fit.losses) == ((index,), pytest.approx((loss,)))
    assert fit.rmse == pytest.approx(0, abs=1e-9)


@pytest.mark.parametrize("pair", list(itertools.combinations(range(4), 2)))
def test_algorithm_3(pair):
    b_tau = change(np.array([0.6, 0.3]) @ np.eye(4)[list(pair)])
    fit = double_fault(COLUMNS, b_tau)
    assert (fit.thrusters, fit.losses) == (pair, pytest.approx((0.6, 0.3)))
    assert single_fault(COLUMNS, b_tau).rmse > 0.05 > fit.rmse


def test_the_rmse_is_that_of_line_3():
    columns = [(2.0, 0.0, 0.0), *[(0.0, 0.0, 0.0)] * 3]
    assert single_fault(columns, (1.0, 3.0, 4.0)) == (pytest.approx(5 / 3**0.5), (0,), (0.5,))


def test_a_gain_of_thrust_or_more_than_all_of_it_is_no_fault():
    alone = m_tau((5.0, 0.0, 0.0, 0.0))
    for loss in (-0.3, 1.5):
        assert single_fault(alone, tuple(loss * x for x in alone[0])) is None


def test_with_no_load_nothing_can_be_identified():
    unloaded = m_tau((0.0,) * 4)
    assert single_fault(unloaded, (1, 1, 1)) is double_fault(unloaded, (1, 1, 1)) is None
