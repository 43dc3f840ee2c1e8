import math

import pytest

from sitl.mav import Mode, mavlink
from sitl.scenario import Battery, Scenario
from tests.sitl.dive import NEUTRAL, Client, Dive
from tests.vehicles import LUA, REAL, on

pytestmark = on(*LUA, REAL)

PASSTHROUGH = (63, 64, 65, 66)
PWM = (1600, 1400, 2000, 1000)


def station_timeout_s(dive):
    return dive.param("FS_GCS_TIMEOUT") or 2.5


def outcome(dive):
    return dive.vehicle.armed and dive.vehicle.mode


@pytest.mark.parametrize(
    ("action", "expected"), [(2, False), (3, Mode.ALT_HOLD), (4, Mode.SURFACE)]
)
def test_a_cut_tether_brings_the_chosen_action(launch, action, expected):
    dive = Dive(launch(script=None, params={"FS_GCS_ENABLE": action, "FS_PILOT_INPUT": 0})).arm()
    timeout_s = station_timeout_s(dive)
    dive.station.connected = False
    assert dive.time_until(lambda: outcome(dive) == expected, 8) == pytest.approx(
        timeout_s + 0.17, abs=0.25
    )
    assert dive.answer("HEARTBEAT", limit_s=2).system_status == mavlink.MAV_STATE_CRITICAL


def test_a_lost_joystick_disarms(launch):
    dive = Dive(launch(script=None)).arm()
    if launch.real and dive.release() < (4, 7):
        pytest.skip("this failsafe is on 4.5's vehicles, but compiled out of its SITL")
    dive.station.joystick = False
    assert dive.time_until(lambda: not dive.vehicle.armed, 5) == pytest.approx(3, abs=0.1)
    dive.run(0.2)
    assert "Lost manual control" in dive.station.texts


@pytest.mark.parametrize(("system", "hides"), [(255, True), (1, False)])
def test_overrides_with_the_stations_id_hide_a_cut_tether(launch, system, hides):
    dive = Dive(launch(script=None)).arm()
    onboard = dive.router.add(Client(system, 191))
    dive.station.connected = False
    for _ in range(35):
        onboard.override(*PWM)
        dive.run(0.2)
    assert dive.vehicle.armed == hides
    assert dive.ask("RC_CHANNELS").chan13_raw == (PWM[0] if hides else 0)


def test_passthrough_runs_disarmed_and_ignores_the_pwm_limits(launch):
    dive = Dive(launch(script=None))
    dive.set_functions(*PASSTHROUGH)
    assert dive.pwm == (0, 0, 0, 0)
    dive.router.add(Client(255, 191)).override(*PWM)
    assert 0.01 <= dive.time_until(lambda: dive.pwm == PWM, 1) < 0.06
    assert not dive.vehicle.armed


def test_passthrough_keeps_the_last_pwm_through_the_failsafe(launch):
    dive = Dive(launch(script=None)).arm(Mode.MANUAL)
    dive.router.add(Client(255, 191)).override(1560, 1560, 1560, 1560)
    dive.set_functions(*PASSTHROUGH)
    dive.station.connected = False
    dive.run(15)
    assert (dive.vehicle.armed, dive.pwm) == (False, (1560,) * 4)


def test_a_motor_given_back_keeps_its_last_pwm_for_up_to_a_second(launch):
    dive = Dive(launch(script=None))
    dive.router.add(Client(255, 191)).override(*PWM)
    waits = []
    for pause_s in (1.1, 1.4, 1.7):
        dive.set_functions(*PASSTHROUGH)
        dive.run(pause_s)
        dive.set_functions(33, 34, 35, 36)
        waits.append(dive.time_until(lambda: dive.pwm == NEUTRAL, 2))
    assert 0.4 < max(waits) < 1


def test_overrides_can_be_switched_off(launch):
    dive = Dive(launch(script=None, params={"RC_OPTIONS": 2}))
    dive.router.add(Client(255, 191)).override(*PWM)
    dive.run(0.2)
    assert dive.ask("RC_CHANNELS").chan13_raw == 0


@pytest.mark.parametrize(("action", "mode"), [(1, Mode.POSHOLD), (2, Mode.SURFACE)])
def test_a_leak_warns_or_surfaces(launch, action, mode):
    dive = Dive(launch(script=None, params={"FS_LEAK_ENABLE": action})).arm()
    dive.run(20)  # It warns no more than every 20 s, counted from the boot.
    dive.vehicle.set_leak(True)
    dive.run(1.5)
    assert "Leak Detected" in dive.station.texts
    assert (outcome(dive), dive.station.critical) == (mode, dive.release() >= (4, 7))


@pytest.mark.parametrize(("action", "expected"), [(2, False), (3, Mode.SURFACE)])
def test_a_low_battery_brings_the_chosen_action(launch, action, expected):
    params = {"BATT_LOW_VOLT": 15, "BATT_LOW_TIMER": 2, "BATT_FS_LOW_ACT": action}
    scenario = Scenario(battery=Battery(voltage_v=16, drain_v_h=900))
    dive = Dive(launch(scenario, script=None, params=params)).arm()
    assert 5.5 < dive.time_until(lambda: outcome(dive) == expected, 10) < 7.6
    dive.station.disarm()
    dive.station.arm()
    dive.run(0.1)
    assert dive.time_until(lambda: dive.vehicle.armed, 1) == math.inf
