"""The gate's redistribution, judged by the wrench that the thrusters would then give."""

import math

import numpy as np
import pytest

from ftc.control.remix import Remix
from ftc.frame import HEAVY, STANDARD
from ftc.settings import ThrusterSettings
from ftc.thrust import Thrusters
from hil.outputs import gate
from sitl.builtin.remixer import Remixer

DIRECTIONS = (1, -1, -1, 1, -1, 1, 1, -1)
GAINS = (1.1, 0.9, 1.0, 1.2, 0.8, 1.0, 1.1, 0.9), (0.9, 0.8, 1.1, 1.0, 1.0, 0.85, 0.9, 1.1)
SURGE, SWAY, HEAVE, ROLL, PITCH, YAW = range(6)
ARMS = np.array([1, 1, 1, 0.218, 0.12, 0.189])
"""They turn each axis into newtons at the thrusters."""


class Bench:
    def __init__(self, frame=HEAVY, gains=None):
        self.frame, count = frame, len(frame)
        self.directions = DIRECTIONS[:count]
        self.thrusters = Thrusters(ThrusterSettings(), self.directions, frame=frame)
        self.apply = Remixer(gate.script(), ThrusterSettings(), self.directions).apply
        self.healthy = Remix.healthy(count)
        if gains:
            self.healthy = self.healthy._replace(gains=tuple(side[:count] for side in gains))

    def mixer(self, x=0.0, y=0.0, yaw=0.0, up=0.0, roll=0.0, pitch=0.0):
        """ArduSub's."""
        level = np.array([yaw - x + y, -yaw - x - y, -yaw + x + y, yaw + x - y])
        upright = np.array([roll - pitch, -roll - pitch, roll + pitch, -roll + pitch]) - up
        groups = [g / max(1, *abs(g)) for g in (level, upright[: len(self.frame) - 4])]
        return tuple(int(1500 + 400 * s) for s in np.concatenate(groups) * self.directions)

    def fault(self, stuck=(), **w):
        shares = [w.get(f"w{motor + 1}", 1.0) for motor in range(len(self.frame))]
        pushes = [dict(stuck).get(motor + 1, 0.0) for motor in range(len(self.frame))]
        return self.healthy._replace(w=tuple(shares), stuck=tuple(pushes))

    def forces(self, pwm, remix):
        demand = np.array(self.thrusters.to_mean_force(pwm))
        return np.array(remix.w) * np.where(demand > 0, *remix.gains) * demand + remix.stuck

    def wrench(self, pwm, remix):
        return self.frame.matrix @ self.forces(pwm, remix) / ARMS

    def wanted(self, pwm, remix):
        """A healthy vehicle's wrench. Remixed horizontal thrusters count as equally strong."""
        forces, demand = self.forces(pwm, self.healthy), self.thrusters.to_mean_force(pwm)[:4]
        if remix.w[:4] != (1,) * 4:
            forces[:4] = np.multiply(demand, sum(abs(forces[:4])) / (sum(map(abs, demand)) or 1))
        return self.frame.matrix @ forces / ARMS

    def compare(self, remix, **sticks):
        """The wrench that is wanted, and the one that is given."""
        pwm = self.mixer(**sticks)
        return self.wanted(pwm, remix), self.wrench(self.apply(pwm, remix), remix)


@pytest.fixture(scope="module")
def heavy():
    return Bench()


@pytest.fixture(scope="module")
def uneven():
    return Bench(gains=GAINS)


@pytest.fixture(scope="module")
def standard():
    return Bench(STANDARD, GAINS)


def sticks(count, size):
    names = "x", "y", "yaw", "up", "roll", "pitch"
    rows = np.random.default_rng(1).uniform(-size, size, (count, 6))
    return [dict(zip(names, row, strict=True)) for row in rows]


@pytest.mark.parametrize("motor", range(1, 9))
@pytest.mark.parametrize(("w", "push"), [(0, 0), (0.4, 0), (-1, 0), (-0.5, 0), (0, 6), (0, -6)])
def test_one_fault_leaves_the_wrench_that_a_healthy_vehicle_gives(uneven, motor, w, push):
    remix = uneven.fault({motor: push}, **{f"w{motor}": w})
    for asked in sticks(15, 0.15):
        wanted, given = uneven.compare(remix, **asked)
        assert given == pytest.approx(wanted, abs=0.7)


def test_a_group_with_no_fault_is_untouched_and_a_dead_thruster_rests(uneven):
    for asked in sticks(30, 1):
        pwm = uneven.mixer(**asked)
        assert uneven.apply(pwm, uneven.healthy) == pwm
        level, upright = (uneven.apply(pwm, uneven.fault(**{w: 0.05})) for w in ("w2", "w7"))
        assert (level[1], level[4:]) == (1500, pwm[4:])
        assert (upright[6], upright[:4]) == (1500, pwm[:4])


@pytest.mark.parametrize("motor", range(1, 5))
def test_short_of_thrust_it_keeps_heading_and_course_and_slows_no_more_than_it_must(heavy, motor):
    remix = heavy.fault(**{f"w{motor}": 0})
    for course in np.radians(range(0, 360, 15)):
        for yaw in (0, 0.15, -0.15):
            asked = {"x": math.cos(course), "y": math.sin(course), "yaw": yaw}
            wanted, given = heavy.compare(remix, **asked)
            ratio = complex(*given[:2]) / complex(*wanted[:2])
            assert given[YAW] == pytest.approx(wanted[YAW], abs=1)
            assert abs(np.angle(ratio, deg=True)) < 5
            pwm = heavy.apply(heavy.mixer(**asked), remix)
            assert abs(ratio) > 0.98 or max(abs(width - 1500) for width in pwm) == 400


@pytest.mark.parametrize("motor", range(5, 9))
def test_short_of_thrust_it_stays_level_and_dives_as_fast_as_that_allows(heavy, motor):
    remix = heavy.fault(**{f"w{motor}": 0})
    for up in (1, -1):
        wanted, given = heavy.compare(remix, up=up, roll=0.1, pitch=-0.05)
        assert given[ROLL : PITCH + 1] == pytest.approx(wanted[ROLL : PITCH + 1], abs=1)
        assert 0.4 < given[HEAVE] / wanted[HEAVE] < 0.8


def test_a_full_turn_takes_all_that_is_left(heavy):
    wanted, given = heavy.compare(heavy.fault(w1=0), yaw=1)
    assert given[YAW] == pytest.approx(0.75 * wanted[YAW], rel=0.02)


@pytest.mark.parametrize("dead", [(1, 2), (3, 4), (1, 3), (2, 4), (1, 4), (2, 3)])
def test_with_two_dead_it_keeps_heading_and_still_moves(heavy, dead):
    remix = heavy.fault(**{f"w{motor}": 0 for motor in dead})
    stick = "y" if dead in ((1, 3), (2, 4)) else "x"
    wanted, given = heavy.compare(remix, yaw=0.05, **{stick: 0.4})
    assert given[YAW] == pytest.approx(wanted[YAW], abs=1)
    assert given[:2] @ wanted[:2] > 0.4 * wanted[:2] @ wanted[:2]


@pytest.mark.parametrize("fault", [{"w1": 0}, {"w3": 0.3}, {"w1": 0, "w2": 0.15}, {"w6": 0}])
def test_a_small_change_of_demand_makes_no_jump_in_thrust(heavy, fault):
    remix, last = heavy.fault(**fault), None
    for turn in np.linspace(0, math.tau, 1200):
        a, b, c = math.cos(turn), math.sin(turn), 0.7 * math.sin(2 * turn)
        pwm = heavy.mixer(x=a, y=b, yaw=c, up=a, roll=b / 2, pitch=c / 2)
        forces = heavy.forces(heavy.apply(pwm, remix), remix)
        assert last is None or abs(forces - last).max() < 5
        last = forces


def test_nothing_that_it_is_told_takes_an_output_past_the_limits():
    apply = Remixer(gate.script(), ThrusterSettings(), DIRECTIONS, 1250, 1800).apply
    rng = np.random.default_rng(2)
    odd = [0, 0, 1, 1, -1, 0.1, 0.5, 1e9, -1e9, math.nan, math.inf]
    for _ in range(300):
        w, ahead, astern, stuck, probe = (tuple(rng.choice(odd, 8)) for _ in range(5))
        pwm = apply(rng.integers(1250, 1801, 8), Remix(w, (ahead, astern), stuck, probe))
        assert all(type(width) is int and 1250 <= width <= 1800 for width in pwm)


@pytest.mark.parametrize("motor", range(8))
def test_a_motor_with_no_output_counts_as_dead(uneven, motor):
    remix = uneven.fault(**{f"w{motor + 1}": 0})
    for asked in sticks(10, 0.2):
        pwm = list(uneven.mixer(**asked))
        wanted = uneven.wanted(pwm, remix)
        pwm[motor] = 0
        given = uneven.wrench(uneven.apply(pwm, uneven.healthy), remix)
        assert given == pytest.approx(wanted, abs=1)


@pytest.mark.parametrize("w", [0, 0.3, 0.6, -1])
def test_a_standard_frames_vertical_makes_up_its_own_loss_and_leaves_the_other(standard, w):
    remix = standard.fault(w5=w)
    for asked in sticks(40, 0.6):
        pwm = standard.mixer(**asked)
        ours = standard.apply(pwm, remix)
        assert (ours[:4], ours[5]) == (pwm[:4], pwm[5])
        wanted = standard.forces(pwm, standard.healthy)[4]
        error, stock = (abs(standard.forces(sent, remix)[4] - wanted) for sent in (ours, pwm))
        assert error <= stock + 0.2
        assert error < 0.4 or abs(ours[4] - 1500) == (400 if w else 0)


def test_a_standard_frames_horizontals_are_remixed_as_a_heavys(standard):
    wanted, given = standard.compare(standard.fault(w4=0), x=0.4, yaw=0.1, up=0.3)
    assert given == pytest.approx(wanted, abs=0.7)


def test_a_probe_is_added_to_its_own_motor_alone(uneven):
    probe = (0, 5, 0, 0, 0, 0, -8, 0)
    for remix in (uneven.healthy, uneven.fault(w2=0, w8=0.5)):
        pwm = uneven.mixer(x=0.3, up=0.05)
        plain, probed = uneven.apply(pwm, remix), uneven.apply(pwm, remix._replace(probe=probe))
        added = np.subtract(*map(uneven.thrusters.to_mean_force, (probed, plain)))
        assert added == pytest.approx(probe, abs=0.3)
