"""Each thing that really happens to a thruster is found, rated and told."""

import pytest
from pytest import approx

from sitl.scenario import Current, Dvl, Fault, Gap, ThrusterModel
from tests.ftc.health.dive import HEALTHY, STRONG, Dive


@pytest.mark.parametrize("thruster", [1, 2, 3, 4])
def test_a_loaded_thruster_that_dies_is_dropped_within_two_seconds(thruster):
    dive = Dive(Fault(thruster, 12.0), current=STRONG).until(20)
    assert 12.0 < dive.first(lambda step: step.w_hat[thruster - 1] == 0.0) < 14.0
    (fault,) = dive.said("fault")
    assert (fault.thruster, fault.w) == (thruster, 0.0)
    assert fault.confidence > 0.9


@pytest.mark.parametrize("current", [Current(), STRONG], ids=["calm", "strong"])
@pytest.mark.parametrize("w", [(1, 0.78, 1, 1), (1, 0.6, 1, 0.5), (0.5, 0.7, 1, 0.3)], ids=str)
def test_one_two_or_three_losses_are_each_rated(w, current):
    faults = [Fault(n, 12.0, w=share) for n, share in enumerate(w, 1) if share != 1]
    dive = Dive(*faults, current=current, interval=10).until(30)
    assert dive.named() == {fault.thruster for fault in faults}
    assert dive.last.w_hat == approx(w, abs=0.05)
    assert min(dive.last.confidence) > 0.9


def test_in_calm_water_the_routine_probe_finds_a_fault_within_its_interval():
    dive = Dive(Fault(3, 8.0, w=0.6), hull="von_benzon").until(8 + 60 + 10)
    assert dive.named() == {3}
    assert dive.last.w_hat == approx((1, 1, 0.6, 1), abs=0.05)


def test_slow_fouling_is_followed_down_and_never_learnt_as_normal():
    fouling = Fault(2, 10.0, "fouling", w=0.5, ramp_s=50.0)
    dive = Dive(fouling, current=Current(0.5), interval=15).until(72)
    told = [fault.w for fault in dive.said("fault")]
    assert dive.named() == {2}
    assert len(told) >= 2 and told == sorted(told, reverse=True)
    assert dive.last.w_hat == approx((1, 0.5, 1, 1), abs=0.05)


def test_a_seizure_ends_as_a_dead_thruster():
    dive = Dive(Fault(4, 12.0, "seizure"), current=STRONG).until(22)
    assert (dive.named(), dive.last.w_hat) == ({4}, (1, 1, 1, 0))


def test_a_stuttering_thruster_is_stopped():
    dive = Dive(Fault(1, 12.0, "stutter", w=0.6), current=STRONG).until(35)
    assert [(f.thruster, f.w, f.detail) for f in dive.said("fault")] == [(1, 0.0, "stutters")]
    assert dive.said("fault")[0].confidence > 0.9
    assert dive.until(110).last.confidence[0] > 0.9
    assert dive.last.force[0] == 0.0


def test_a_thruster_that_reverses_is_run_backwards():
    dive = Dive(Fault(2, 12.0, "reversed"), current=STRONG).until(30)
    assert [(f.thruster, f.w, f.detail) for f in dive.said("fault")] == [(2, -1.0, "reversed")]
    assert dive.last.residual < 0.05


@pytest.mark.parametrize("interval", [60, 0])
@pytest.mark.parametrize("current", [Current(), STRONG], ids=["calm", "strong"])
def test_a_thruster_wired_backwards_is_noticed_within_seconds(current, interval):
    dive = Dive(Fault(1, 0.0, "reversed"), current=current, interval=interval)
    dive.until(1, sticks=(0.2, 0.2, 0.2)).until(25)
    assert dive.first(lambda step: step.w_hat[0] < 0) < 7.0
    assert (dive.named(), dive.last.w_hat) == ({1}, (-1, 1, 1, 1))


def test_a_stuck_thruster_is_told_from_a_dead_one():
    stuck = Dive(Fault(3, 15.0, "stuck", force_n=10.0), current=Current(0.5)).until(32)
    assert stuck.named() == {3}
    assert float(stuck.said("fault")[-1].detail.split()[-2]) == approx(10, abs=2)
    dead = Dive(Fault(3, 15.0), current=STRONG).until(32)
    assert [fault.detail for fault in dead.said("fault")] == [""]


@pytest.mark.parametrize("w", [0.0, 0.22, 0.5])
def test_a_thruster_is_taken_back_when_the_weed_clears(w):
    dive = Dive(Fault(1, 10.0, w=w), Fault(1, 20.0, "recovery"), current=STRONG, interval=10)
    assert dive.until(20).named() == {1}
    assert dive.until(38).named("recovered") == {1}
    assert dive.last.w_hat == HEALTHY


def test_a_fault_present_at_the_start_is_found_on_engaging():
    dive = Dive(Fault(4, 0.0, w=0.6)).until(12)
    assert dive.named() == {4}
    assert dive.last.w_hat == approx((1, 1, 1, 0.6), abs=0.08)


@pytest.mark.parametrize("at_s", [3.0, 4.2, 4.8, 5.4])
def test_a_fault_around_the_end_of_the_first_probe_is_not_missed_or_called_a_stutter(at_s):
    dive = Dive(Fault(1, at_s, w=0.5), current=Current(0.7), thrusters=ThrusterModel()).until(14)
    assert [(fault.thruster, fault.detail) for fault in dive.said("fault")] == [(1, "")]
    assert dive.last.w_hat == approx((0.5, 1, 1, 1), abs=0.05)


def test_a_second_dead_thruster_is_stopped_at_once_and_stays_stopped():
    dive = Dive(Fault(1, 8.0), Fault(4, 20.0), current=Current(0.3), hull="von_benzon").until(27)
    assert {step.w_hat for t, step in dive.steps if t > 22.0} == {(0, 1, 1, 0)}
    assert dive.named() == {1, 4}


def test_a_fault_is_found_while_the_pilot_flies():
    dive = Dive(Fault(2, 14.0, w=0.4), hull="von_benzon").until(8)
    assert dive.until(24, sticks=(0.7, 0.2, 0.2)).named() == {2}
    assert dive.last.w_hat == approx((1, 0.4, 1, 1), abs=0.05)


def test_a_second_fault_is_found_after_one_thruster_is_dropped():
    dive = Dive(Fault(1, 10.0), Fault(3, 22.0, w=0.6), current=STRONG, interval=10).until(38)
    assert dive.named() == {1, 3}
    assert dive.last.w_hat == approx((0, 1, 0.6, 1), abs=0.05)


def test_a_probe_waits_out_a_gap_in_the_dvl():
    dive = Dive(Fault(1, 12.0), current=STRONG, dvl=Dvl(gap=(Gap(11.9, 2.0),))).until(22)
    assert not any(any(step.probe) for t, step in dive.steps if 13.0 < t < 13.8)
    assert dive.named() == {1}
