"""Each thing that really happens to a thruster is found, rated and told."""

import math
from random import Random

import pytest
from pytest import approx

from sitl.scenario import Current, Dvl, Fault, Gap
from tests.ftc.health.dive import FIRST_ORDER, HEALTHY, NEAR, STRONG, Dive


@pytest.mark.parametrize("thruster", [1, 2, 3, 4])
def test_a_loaded_thruster_that_dies_is_dropped_within_two_seconds(thruster):
    dive = Dive(Fault(thruster, 12.0), current=STRONG).until(20)
    assert 12.0 < dive.first(lambda step: step.w_hat[thruster - 1] == 0.0) < 14.0
    assert dive.first(lambda step: any(f.kind == "fault" for f in step.findings)) < 17.0
    (fault,) = dive.said("fault")
    assert (fault.thruster, fault.w) == (thruster, 0.0)
    assert fault.confidence > 0.9


@pytest.mark.parametrize("current", [Current(), STRONG], ids=["calm", "strong"])
@pytest.mark.parametrize("w", [(1, 0.7, 1, 1), (1, 0.6, 1, 0.5), (0.5, 0.7, 1, 0.3)], ids=str)
def test_on_first_order_thrusters_a_loss_of_a_third_is_rated_alone_or_with_others(w, current):
    faults = [Fault(n, 12.0, w=share) for n, share in enumerate(w, 1) if share != 1]
    dive = Dive(*faults, current=current, thrusters=FIRST_ORDER, interval=10).until(45)
    assert dive.named() == {fault.thruster for fault in faults}
    assert dive.last.w_hat == approx(w, abs=0.1)
    assert min(dive.last.confidence) > 0.9


@pytest.mark.parametrize("current", [Current(), STRONG], ids=["calm", "strong"])
@pytest.mark.parametrize("w", [(1, 0.6, 1, 0.5), (0.5, 0.6, 1, 0.3)], ids=str)
def test_two_or_three_weak_propellers_are_each_rated(w, current):
    faults = [Fault(n, 12.0, w=share) for n, share in enumerate(w, 1) if share != 1]
    dive = Dive(*faults, current=current, interval=10).until(40)
    assert dive.named() == {fault.thruster for fault in faults}
    assert dive.last.w_hat == approx(w, abs=NEAR)


def test_in_calm_water_the_routine_probe_finds_a_fault_within_its_interval():
    dive = Dive(Fault(3, 8.0, w=0.6), hull="von_benzon").until(8 + 60 + 10)
    assert dive.named() == {3}
    assert dive.last.w_hat == approx((1, 1, 0.6, 1), abs=NEAR)


def test_slow_fouling_is_followed_down_and_never_learnt_as_normal():
    fouling = Fault(2, 10.0, "fouling", w=0.5, ramp_s=50.0)
    dive = Dive(fouling, current=Current(0.5), interval=15).until(72)
    told = [fault.w for fault in dive.said("fault")]
    assert dive.named() == {2}
    assert told[0] > 0.55 and told == sorted(told, reverse=True)
    assert dive.last.w_hat == approx((1, 0.5, 1, 1), abs=NEAR)


def test_a_seizure_ends_as_a_dead_thruster():
    dive = Dive(Fault(4, 12.0, "seizure"), current=STRONG).until(22)
    assert (dive.named(), dive.last.w_hat) == ({4}, (1, 1, 1, 0))


def test_a_stuttering_thruster_is_stopped():
    dive = Dive(Fault(1, 12.0, "stutter", w=0.6), current=STRONG).until(35)
    assert [(f.thruster, f.w, f.detail) for f in dive.said("fault")] == [(1, 0.0, "stutters")]
    assert dive.said("fault")[0].confidence > 0.9
    assert dive.until(110).last.confidence[0] > 0.9
    assert {step.force[0] for t, step in dive.steps if t > 35 and not any(step.probe)} == {0.0}


def test_a_thruster_that_reverses_is_run_backwards():
    dive = Dive(Fault(2, 12.0, "reversed"), current=STRONG).until(30)
    assert [(f.thruster, f.w, f.detail) for f in dive.said("fault")] == [(2, -1.0, "reversed")]
    assert dive.last.residual < 0.05


@pytest.mark.parametrize("interval", [60, 0])
@pytest.mark.parametrize("current", [Current(), STRONG], ids=["calm", "strong"])
def test_a_thruster_wired_backwards_is_noticed_within_seconds(current, interval):
    dive = Dive(Fault(1, 0.0, "reversed"), current=current, interval=interval)
    dive.until(1, sticks=(0.2, 0.2, 0.2)).until(25)
    # In 1 m/s, with no runaway guard here, the hull spins right round first: that takes 8.9 s.
    assert dive.first(lambda step: step.w_hat[0] < 0) < (10.0 if current is STRONG else 7.0)
    assert (dive.named(), dive.last.w_hat) == ({1}, (-1, 1, 1, 1))


def test_a_stuck_thruster_is_told_from_a_dead_one():
    stuck = Dive(Fault(3, 15.0, "stuck", force_n=10.0), current=Current(0.5)).until(32)
    assert stuck.named() == {3}
    assert float(stuck.said("fault")[-1].detail.split()[-2]) == approx(10, rel=0.35)
    dead = Dive(Fault(3, 15.0), current=STRONG).until(32)
    assert [fault.detail for fault in dead.said("fault")] == [""]


@pytest.mark.parametrize("w", [0.0, 0.22, 0.5])
def test_a_thruster_is_taken_back_when_the_weed_clears(w):
    dive = Dive(Fault(1, 10.0, w=w), Fault(1, 20.0, "recovery"), current=STRONG, interval=10)
    assert dive.until(20).named() == {1}
    # One that had stopped comes back by steps, since nothing was learnt of it meanwhile.
    assert dive.until(38 if w else 70).named("recovered") == {1}
    assert dive.last.w_hat == HEALTHY


def test_a_fault_present_at_the_start_is_found_on_engaging():
    dive = Dive(Fault(4, 0.0, w=0.6)).until(12)
    assert dive.named() == {4}
    assert dive.last.w_hat == approx((1, 1, 1, 0.6), abs=NEAR)


@pytest.mark.parametrize("at_s", [3.0, 4.2, 4.8, 5.4])
def test_a_fault_around_the_end_of_the_first_probe_is_not_missed_or_called_a_stutter(at_s):
    dive = Dive(Fault(1, at_s, w=0.5), current=Current(0.7), interval=10).until(30)
    assert [(fault.thruster, fault.detail) for fault in dive.said("fault")] == [(1, "")]
    assert dive.last.w_hat == approx((0.5, 1, 1, 1), abs=NEAR)


def test_a_second_dead_thruster_is_stopped_at_once_and_stays_stopped():
    dive = Dive(Fault(1, 8.0), Fault(4, 20.0), current=Current(0.3), hull="von_benzon").until(27)
    assert {step.w_hat for t, step in dive.steps if t > 22.0} == {(0, 1, 1, 0)}
    assert dive.named() == {1, 4}


def test_a_fault_is_found_while_the_pilot_flies():
    dive = Dive(Fault(2, 14.0, w=0.4), hull="von_benzon").until(8)
    assert dive.until(24, sticks=(0.7, 0.2, 0.2)).named() == {2}
    assert dive.last.w_hat == approx((1, 0.4, 1, 1), abs=NEAR)


def test_a_second_fault_is_found_after_one_thruster_is_dropped():
    dive = Dive(Fault(1, 10.0), Fault(3, 22.0, w=0.6), current=STRONG, interval=10).until(38)
    assert dive.named() == {1, 3}
    assert dive.last.w_hat == approx((0, 1, 0.6, 1), abs=NEAR)


def test_a_gap_in_the_dvl_does_not_delay_the_alarm():
    dive = Dive(Fault(1, 12.0), current=STRONG, dvl=Dvl(gap=(Gap(11.9, 4.0),))).until(17)
    assert dive.named() == {1}


@pytest.mark.parametrize("thruster", [1, 3])
def test_a_loaded_thrusters_decline_is_told_before_it_seizes(thruster):
    faults = Fault(thruster, 15.0, "fouling", w=0.4, ramp_s=20.0), Fault(thruster, 35.0, "seizure")
    dive = Dive(*faults, current=Current(0.7)).until(35)
    assert dive.named() == {thruster} and 0.3 < dive.said("fault")[0].w < 0.8
    assert dive.until(45).last.w_hat[thruster - 1] == 0.0


@pytest.mark.parametrize("current", [Current(0.3), STRONG], ids=["light", "strong"])
def test_when_every_thruster_stops_it_says_so_in_five_seconds_and_blames_none(current):
    dive = Dive(*(Fault(n, 12.0) for n in (1, 2, 3, 4)), current=current).until(17)
    assert "no thruster answers" in dive.said("inconclusive")[0].detail
    assert not dive.until(30).said("fault")


@pytest.mark.parametrize("seed", [1, 2])
def test_thrusters_that_keep_changing_direction_are_stopped(seed):
    rng, faults = Random(seed), []
    for thruster in (3, 4):
        for k, at_s in enumerate(sorted(rng.uniform(10, 55) for _ in range(5))):
            faults.append(Fault(thruster, at_s, "recovery" if k % 2 else "reversed"))
    dive = Dive(*faults, current=Current(0.2))
    assert "keeps reversing" in {fault.detail for fault in dive.until(61).said("fault")}
    # With seed 2, two of thruster 3's three reversals are undone too soon to be noticed.
    assert dive.named() == {3, 4} and dive.last.w_hat == (1, 1, 0 if seed == 1 else -1, 0)


@pytest.mark.parametrize("thruster", [1, 2, 3, 4])
def test_the_first_probe_does_not_set_a_reversed_thruster_running_away(thruster):
    dive = Dive(Fault(thruster, 0.0, "reversed"), current=Current(0.3)).until(5)
    assert dive.named() == {thruster} and dive.last.w_hat[thruster - 1] == -1
    assert max(math.hypot(*step.error[:2]) for _, step in dive.steps) < 0.9
    early = [sum(step.probe) / 4 for t, step in dive.steps if t < 1.0]
    assert abs(sum(early) / len(early)) < 1.0, "a preload has the same sign on all four"
