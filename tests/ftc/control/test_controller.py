import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ftc.control.controller import Controller
from ftc.geometry import wrench
from ftc.health.interface import Diagnosis
from ftc.health.settings import DiagnosisSettings
from ftc.settings import PAPER, Settings, ThrusterSettings
from ftc.signals import Command, State
from ftc.thrust import Thrusters
from sitl.fast import TICK_S, FastSim
from sitl.scenario import Current, Fault, Scenario, Start, ThrusterModel

ZERO = (0.0, 0.0, 0.0)
HOLD = Command((-40.0,) * 4, (40.0,) * 4)
LOADED = HOLD._replace(engage=(9.0, 5.0, -8.0, -6.0))
QUIET = Settings(diagnosis=DiagnosisSettings(method="off"))


class Told:
    """A diagnoser that believes what the test says."""

    diagnosis = Diagnosis()

    def step(self, state, command, sent, alarm):
        self.sent = sent
        return self.diagnosis


@pytest.mark.parametrize("heading", [0.0, 2.0, -math.pi])
def test_engaging_carries_on_the_thrust_it_finds(heading):
    step = Controller(QUIET).step(State(7.0, (3.0, -4.0, heading), ZERO), LOADED)
    assert step.force == pytest.approx(LOADED.engage)
    assert step.error == pytest.approx(ZERO)


def test_a_jump_of_the_estimate_is_not_chased():
    controller, jump = Controller(QUIET), (5.0, -2.0, 3.0)
    controller.step(State(0.0, (0.0, 0.0, 1.0), ZERO), LOADED)
    for tick in (1, 2, 3):
        command = HOLD._replace(jump=jump) if tick == 1 else HOLD
        step = controller.step(State(tick / 50, (5.0, -2.0, 4.0 - math.tau), ZERO), command)
        assert step.force == pytest.approx(LOADED.engage)


@pytest.mark.parametrize("w", [(0.5, 1.0, 1.0, 1.0), (1.0, 1.0, 0.0, 1.0), (1.0, -1.0, 1.0, 1.0)])
def test_reallocation_keeps_the_force_that_really_acted(w):
    told = Told()
    controller = Controller(QUIET, told)
    before = controller.step(State(0.0, ZERO, ZERO), LOADED)
    told.diagnosis = Diagnosis(w_hat=w)
    after = controller.step(State(0.02, ZERO, ZERO), HOLD)
    real = [wrench([a * b for a, b in zip(w, s.force, strict=True)]) for s in (before, after)]
    assert real[1] == pytest.approx(real[0])


def test_the_diagnosis_sees_the_demands_that_really_went_out():
    told = Told()
    told.diagnosis = Diagnosis(probe=(50.0, 1.0, 0.0, 0.0))
    controller = Controller(QUIET, told)
    controller.step(State(0.0, ZERO, ZERO), LOADED)
    controller.step(State(0.02, ZERO, ZERO), HOLD)
    assert told.sent == pytest.approx((40, 6, -8, -6))
    controller.assume_sent((1.0, 2.0, 3.0, 4.0))
    controller.step(State(0.04, ZERO, ZERO), HOLD)
    assert told.sent == (1, 2, 3, 4)


def vectors(most):
    return st.tuples(*[st.floats(-most, most)] * 3)


@settings(max_examples=40)
@given(
    st.sampled_from([Settings(), PAPER]),
    st.tuples(*[st.sampled_from([1.0, 0.3, 0.0, -1.0])] * 4),
    st.lists(
        st.tuples(st.floats(-1, 10), vectors(1e5), vectors(50), vectors(1), st.booleans()),
        min_size=10,
        max_size=30,
    ),
)
def test_no_run_of_wild_states_gives_a_force_out_of_limits(profile, w_hat, ticks):
    told, thrusters, t = Told(), Thrusters(ThrusterSettings()), 0.0
    told.diagnosis = Diagnosis(w_hat=w_hat)
    controller, (lower, upper) = Controller(profile, told), thrusters.limits()
    for dt, eta, nu, sticks, steered in ticks:
        t += dt
        step = controller.step(
            State(t, eta, nu), Command(lower, upper, sticks if steered else ZERO)
        )
        assert all(a <= f <= b for a, f, b in zip(lower, step.force, upper, strict=True))
        assert all(map(math.isfinite, step.tau_c + step.eta_d))


@pytest.mark.parametrize("hull, speed", [("wu", 0.0), ("wu", 1.0), ("von_benzon", 0.4)])
@pytest.mark.parametrize("lag_s, delay_s", [(0.04, 0.02), (0.04, 0.06), (0.15, 0.06)])
@pytest.mark.parametrize("seed", [101, 102])
def test_the_field_gains_are_steady_at_the_corners(hull, speed, lag_s, delay_s, seed):
    """Bow into the current, where the Munk moment is least stable."""
    scenario = Scenario(
        seed=seed,
        hull=hull,
        hull_error=0.3,
        start=Start(heading_deg=60),
        current=Current(speed),
        thrusters=ThrusterModel(lag_s=lag_s, dead_time_s=0.08, spread=0.1),
    )
    sim = FastSim(scenario, QUIET, delay_s)
    steps = [sim.tick() for _ in range(round(20 / TICK_S))][-250:]
    assert max(math.hypot(*step.error[:2]) for step in steps) < 0.03
    assert max(abs(step.error[2]) for step in steps) < math.radians(2)


def test_a_quick_vehicle_with_much_delay_rings_unless_it_is_guarded():
    """With thrust that answers as a plain lag. A propeller is slower, and does not ring here."""
    quick = ThrusterModel(lag_s=0.04, dynamics="first_order")

    def swing(guarded):
        profile = replace(QUIET, control=replace(QUIET.control, ringing_guard=guarded))
        scenario = Scenario(current=Current(1.0), thrusters=quick)
        sim = FastSim(scenario, profile, delay_s=0.06)
        moments = [sim.tick().tau_c[2] for _ in range(750)][-100:]
        return max(moments) - min(moments)

    assert swing(guarded=True) < 1 < 10 < swing(guarded=False)


def test_the_papers_diagnosis_works_under_the_field_gains():
    """It reads 0.49 for 0.4. It takes thrust to follow demand in proportion, but the weak propeller
    now turns faster, and so loses less of its thrust to the current."""
    scenario = Scenario(current=Current(1.0), fault=(Fault(1, 60, w=0.4),))
    sim = FastSim(scenario, Settings(diagnosis=DiagnosisSettings(method="mce")))
    for _ in range(round(95 / TICK_S)):
        sim.tick()
    assert sim.controller.w_hat[0] == pytest.approx(0.4, abs=0.1)
    assert sim.controller.w_hat[1:] == (1, 1, 1)
