import pytest

from hil.vehicle.clock import Timer, VehicleClock


def follow(stamps):
    clock = VehicleClock()
    return clock, [clock.advance(stamp) for stamp in stamps]


def test_time_runs_on_across_the_wrap():
    clock, taken = follow([2**32 - 30, 2**32 - 10, 10, 30])
    assert all(taken)
    assert clock.t == pytest.approx((2**32 + 30) / 1000, abs=1e-6)
    assert clock.reboots == 0
    assert clock.time_of(2**32 - 10) == pytest.approx(clock.t - 0.04, abs=1e-6)


def test_repeated_and_late_stamps_are_refused():
    clock, taken = follow([1000, 1020, 1020, 1010, 1040])
    assert taken == [True, True, False, False, True]
    assert clock.t == 1.04


@pytest.mark.parametrize("stray", [5, 10**9])
def test_one_stray_stamp_moves_nothing(stray):
    clock, taken = follow([60_000, stray, 60_020])
    assert (taken, clock.t, clock.reboots) == ([True, False, True], 60.02, 0)


@pytest.mark.parametrize("uptime_ms", [600_000, 3 * 10**9])
def test_a_reboot_is_counted_and_time_still_goes_forward(uptime_ms):
    clock, taken = follow([uptime_ms, 4000, 4020, 4040])
    assert (taken[-1], clock.reboots) == (True, 1)
    assert 0 < clock.t - uptime_ms / 1000 < 61


def test_a_long_silence_is_not_a_reboot():
    clock, _ = follow([1000, 31_000, 31_020, 31_040])
    assert (clock.t, clock.reboots) == (31.04, 0)


def test_a_timer_comes_due_on_either_clock():
    timer = Timer(1.0)
    moments = [(0, 0), (0.5, 0.5), (1.0, 0.5), (1.1, 1.0), (1.2, 1.5)]
    assert [timer.due(*moment) for moment in moments] == [True, False, True, False, True]
