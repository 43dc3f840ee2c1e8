import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ftc.control.backstepping import KAPPA, Backstepping
from ftc.control.reference import Desired
from ftc.control.ringing import LEAST_SHARE, RingingGuard
from ftc.settings import PAPER, Settings
from ftc.signals import State

ZERO = (0.0, 0.0, 0.0)
AT_REST = State(0.0, ZERO, ZERO)
HERE = Desired(ZERO, ZERO, ZERO)
vectors = st.tuples(*[st.floats(-1, 1)] * 3)


def rotation(heading):
    c, s = math.cos(heading), math.sin(heading)
    return np.array([[c, -s, 0], [s, c, 0], [0, 0, 1]])


@given(vectors, vectors, vectors, vectors, st.floats(-3, 3))
def test_the_law_makes_the_lyapunov_function_fall_as_eq_23_says(
    error, nu, velocity, acceleration, heading
):
    """V̇2, by differences along eq. 1 and 2. Unequal weights tell JᵀΓ1 from the printed Γ1·J."""
    gains = replace(PAPER.control, gamma1=(2.0, 5.0, 7.0))
    law, hull = Backstepping(replace(PAPER, control=gains)), PAPER.hull
    tau = law.command(
        State(0, (0, 0, heading), nu), Desired(ZERO, velocity, acceleration), error, 0
    )
    error, nu, velocity, acceleration = map(np.array, (error, nu, velocity, acceleration))
    gamma1, a1, a2, m = map(np.array, (gains.gamma1, gains.a1, gains.a2, hull.mass))
    c = np.array([[0, 0, -m[1] * nu[1]], [0, 0, m[0] * nu[0]], [m[1] * nu[1], -m[0] * nu[0], 0]])
    d = hull.linear_damping + hull.quadratic_damping * abs(nu)

    def errors(t):
        e_eta = error + t * (velocity - rotation(heading) @ nu)
        wish = velocity + t * acceleration + a1 / gamma1 * e_eta
        return e_eta, rotation(heading + t * nu[2]).T @ wish - nu - t * (tau - c @ nu - d * nu) / m

    def v2(t):
        e_eta, e_nu = errors(t)
        return (gamma1 @ e_eta**2 + m @ e_nu**2) / 2

    expected = -a1 @ error**2 - (a2 + d) @ errors(0)[1] ** 2
    assert (v2(1e-6) - v2(-1e-6)) / 2e-6 == pytest.approx(expected, abs=1e-4)


def test_kappa_solves_its_equation():
    assert math.exp(-(KAPPA + 1)) == pytest.approx(KAPPA, abs=1e-4)


def test_the_papers_bound_integrates_e_nu_and_acts_through_the_smooth_switch():
    law, error = Backstepping(PAPER), (0.1, -0.2, 0.0)
    for _ in range(1000):
        law.adapt(law.command(AT_REST, HERE, error, 0.01), 0.01)
    law.command(AT_REST, HERE, error, 0.01)
    e_nu = 1.5 * np.array(error)
    bound = 10 * e_nu
    assert law.d_hat == pytest.approx(bound * np.tanh(0.2785 * bound * e_nu / 0.1))


def test_the_field_estimate_stays_with_the_current_as_the_hull_turns():
    law = Backstepping(Settings())
    law.engage(AT_REST, (20.0, 0.0, 1.0))
    assert law.command(AT_REST, HERE, ZERO, 0.0) == pytest.approx((20, 0, 1))
    facing_east = State(0.0, (0.0, 0.0, math.pi / 2), ZERO)
    assert law.command(facing_east, HERE, ZERO, 0.02) == pytest.approx((0, -20, 1))


@pytest.mark.parametrize("settings", [Settings(), PAPER])
def test_nothing_winds_up_in_saturation(settings):
    law, commands = Backstepping(settings), []
    for _ in range(6000):
        tau = law.command(AT_REST, HERE, (5.0, 0.0, 0.0), 0.02)
        law.adapt((min(tau[0], 30.0), 0.0, 0.0), 0.02)
        commands.append(tau[0])
    assert commands[-1] == pytest.approx(commands[3000])
    assert abs(law.d_hat[0]) <= 30


def test_an_error_beyond_the_leash_pulls_no_harder():
    near, far = (
        Backstepping(Settings()).command(AT_REST, HERE, error, 0.0)
        for error in ((0.3, 0.4, math.radians(30)), (30, 40, 3))
    )
    assert far == pytest.approx(near)


def share_after(hertz, amplitude, probing=False):
    guard = RingingGuard()
    for tick in range(250):
        guard.listen(3 + amplitude * math.sin(math.tau * hertz * tick / 50), 0.02, probing)
    return guard.share


def test_only_quick_large_swings_turn_the_yaw_gains_down():
    assert share_after(4, 1) == pytest.approx(LEAST_SHARE, abs=0.001)
    assert share_after(4, 4, probing=True) == pytest.approx(LEAST_SHARE, abs=0.001)
    assert share_after(4, 0.2) == share_after(1, 5) == share_after(3.5, 1, probing=True) == 1
