"""The failure table for a remix of all eight outputs, with no DVL."""

import math

import pytest

from hil.link.framing import mavlink
from sitl.mav import Mode
from tests.hil.flight.failsafe import remixed
from tests.hil.flight.failsafe.remixed import STOCK_IS_BACK_S, is_remixed, is_still, is_stock
from tests.hil.flight.failsafe.test_sensing import ATTITUDE, BadLink, without
from tests.hil.flight.failsafe.watch import (
    ARDUSUB_HAS_THEM_S,
    OURS_ENDS_S,
    motors,
    seconds_until,
    stays,
)
from tests.hil.rig import Process, Rig
from tests.vehicles import LUA, REAL, on

on_4_5 = on("lua-4.5", REAL)
"""The build on which the gate changes more."""


@pytest.fixture
def dive(launch, monkeypatch):
    remixed.stage_diagnosis(monkeypatch.setattr)

    def start(mode=Mode.ALT_HOLD, dvl=False, **options):
        vehicle = launch(remixed.scenario(dvl), **options)
        rig = Rig(vehicle, pilot=False, navigator=True)
        assert rig.run_until(lambda: rig.companion.status().remix.reason == "disarmed", 20)
        return take_off(rig, mode)

    return start


def take_off(rig, mode=Mode.ALT_HOLD):
    rig.station.sticks()
    for _ in range(40):
        rig.station.set_mode(mode)
        rig.station.arm()
        if rig.run_until(lambda: rig.vehicle.armed and rig.vehicle.mode == mode, 1):
            break
    remixed.fly_ahead_and_down(rig.station)
    rig.run(1)
    assert rig.run_until(lambda: is_remixed(rig.vehicle), 10), rig.companion.status().remix
    assert stays(rig.router, lambda: is_remixed(rig.vehicle), 1)
    return rig


def until(rig, condition, timeout_s=10.0):
    return seconds_until(rig.router, lambda: condition(rig.vehicle), timeout_s)


def seconds_as_stock(rig, seconds):
    samples = []
    rig.run_until(lambda: samples.append(is_stock(rig.vehicle)), seconds)
    return seconds * sum(samples) / len(samples)


@on_4_5
@pytest.mark.parametrize("silent", ["process", "attitude"])
def test_silence_brings_stock_back_and_the_remix_returns(dive, silent, record_property):
    rig = dive()
    if silent == "process":
        rig.process.frozen = True
    else:
        rig.process.inbound = without(ATTITUDE)
    stock_s = until(rig, is_stock)
    record_property("stock, s", stock_s)
    assert stock_s <= STOCK_IS_BACK_S
    assert stays(rig.router, lambda: rig.vehicle.mode == Mode.ALT_HOLD, 1)
    rig.process.frozen, rig.process.inbound = False, bytes
    record_property("remixed again, s", until(rig, is_remixed))


@on_4_5
def test_silence_in_a_hold_gives_back_the_horizontals_and_then_the_verticals(dive, record_property):
    rig = dive(Mode.POSHOLD, dvl=True).engage(1)
    rig.process.frozen = True
    horizontals = until(rig, lambda vehicle: motors(vehicle) not in rig.log.pwms)
    stock_s = horizontals + until(rig, is_stock)
    record_property("ours ends, s", horizontals)
    record_property("stock, s", stock_s)
    assert horizontals <= OURS_ENDS_S
    assert stock_s <= STOCK_IS_BACK_S
    assert rig.vehicle.mode == Mode.POSHOLD


@on_4_5
def test_manual_is_stock_and_a_disarm_stops_all_eight(dive, record_property):
    rig = dive()
    rig.station.set_mode(Mode.MANUAL)
    stock_s = until(rig, is_stock)
    rig.run(0.1)  # MANUAL centres the sticks until the joystick's next message.
    assert stays(rig.router, lambda: is_stock(rig.vehicle), 1)
    rig.station.set_mode(Mode.ALT_HOLD)
    until(rig, is_remixed)
    rig.run(0.5)
    rig.station.disarm()
    neutral_s = until(rig, is_still)
    record_property("stock in MANUAL, s", stock_s)
    record_property("neutral, s", neutral_s)
    assert max(stock_s, neutral_s) <= OURS_ENDS_S
    assert stays(rig.router, lambda: is_still(rig.vehicle), 1)


@on_4_5
@pytest.mark.parametrize("lost", ["connected", "joystick"])
def test_losing_the_topside_in_a_remix_disarms(dive, launch, lost, record_property):
    rig = dive()
    setattr(rig.station, lost, False)
    start = rig.vehicle.t
    disarmed = rig.run_until(lambda: not rig.vehicle.armed, 4)
    if launch.real and lost == "joystick" and not disarmed and is_4_5(rig):
        pytest.skip("this firmware has no failsafe for it in SITL")
    assert disarmed
    until(rig, is_still, OURS_ENDS_S)
    record_property("neutral, s", rig.vehicle.t - start)
    assert stays(rig.router, lambda: is_still(rig.vehicle), 1)


@on_4_5
@pytest.mark.parametrize("trouble", ["leak", "battery"])
def test_a_failsafe_surfaces_it_level_on_the_remix(dive, trouble, record_property):
    """With a DVL, since 4.5 will not enter SURFACE without a position."""
    rig = dive(dvl=True, params={"FS_LEAK_ENABLE": 2, "BATT_FS_LOW_ACT": 3, "BATT_LOW_TIMER": 1})
    if trouble == "leak":
        rig.vehicle.set_leak(True)
    else:
        rig.station.set_param("BATT_LOW_VOLT", 20)
    until(rig, lambda vehicle: vehicle.mode == Mode.SURFACE, 15)
    rig.station.sticks()
    depth = rig.world.position[2]
    assert stays(rig.router, lambda: rig.vehicle.pwm[4] == 1500, 5)
    record_property("risen in 5 s, m", depth - rig.world.position[2])
    record_property("tilt then, °", tilt_deg(rig))
    assert rig.vehicle.mode == Mode.SURFACE
    assert rig.world.position[2] < depth - 0.5
    assert tilt_deg(rig) < 5


@on_4_5
@pytest.mark.parametrize("trouble", ["rates", "download", "frames"])
def test_it_rides_through_a_poor_link(dive, trouble, record_property):
    rig = dive()
    if trouble == "rates":
        rig.station.outbox.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, ATTITUDE, 250_000)
    elif trouble == "download":
        rig.station.outbox.mav.param_request_list_send(1, 1)
    else:
        rig.process.inbound = BadLink()
    stock_s = seconds_as_stock(rig, 5)
    record_property("as stock, s", stock_s)
    assert stock_s == 0


@on_4_5
def test_a_reboot_leaves_no_swap_and_the_remix_returns(dive):
    rig = dive()
    rig.vehicle.reboot()
    assert rig.run_until(lambda: rig.log.named("reboot"), 30)
    rig.run(3)
    assert functions(rig) == [*range(33, 41)]
    assert is_still(rig.vehicle)
    take_off(rig)


@on(*LUA, REAL)
def test_a_gate_that_hangs_leaves_none_of_the_eight_stuck(dive, record_property):
    rig = dive()
    rig.vehicle.kill_gate()
    stock_s = until(rig, is_stock)
    record_property("stock, s", stock_s)
    assert stock_s <= ARDUSUB_HAS_THEM_S
    rig.run(2)
    assert functions(rig) == [*range(33, 41)]
    assert rig.companion.status().remix.reason.startswith("gate missing or dead")
    rig.station.disarm()
    until(rig, is_still, OURS_ENDS_S)


@on(*LUA, REAL)
def test_with_rov_ftc_dead_too_4_5_drives_on_until_it_is_started_again(dive, record_property):
    rig = dive()
    stranding, start, tilts = is_4_5(rig), tuple(rig.world.position), []
    rig.router.remove(rig.process)
    rig.vehicle.kill_gate()
    rig.station.disarm()
    assert stranding != rig.run_until(
        lambda: tilts.append(tilt_deg(rig)) or is_still(rig.vehicle), 10
    )
    if not stranding:
        return
    record_property("moved in 10 s, m", math.dist(rig.world.position, start))
    record_property("sunk, m", rig.world.position[2] - start[2])
    record_property("tilt, °", max(tilts))
    assert not rig.vehicle.armed
    assert math.dist(rig.world.position, start) > 1
    rig.router.add(Process(rig.config, rig.log))
    record_property("neutral after a start, s", until(rig, is_still))


def tilt_deg(rig):
    return math.degrees(max(map(abs, rig.world.attitude[:2])))


def functions(rig):
    names = [f"SERVO{output}_FUNCTION" for output in range(1, 9)]
    for name in names:
        rig.station.read_param(name)
    assert rig.run_until(lambda: all(name in rig.station.params for name in names), 2)
    return [rig.station.params[name] for name in names]


def is_4_5(rig):
    """Asked while it remixes."""
    return functions(rig)[0] != 33
