"""The shipped script, on the built-in autopilot and on real ArduSub."""

import math

import pytest

from hil.outputs import gate
from hil.outputs.gate import GateState
from sitl.mav import Mode, mavlink
from sitl.scenario import Dvl, Gap, Scenario
from tests.hil.outputs.sender import PWM, RELEASE, GateDive
from tests.sitl.dive import NEUTRAL, Client
from tests.vehicles import LUA, REAL, on

anywhere = on(*LUA, REAL)


@pytest.fixture
def dive(launch):
    return GateDive(launch())


def modes_since(dive, count):
    modes = [beat.custom_mode for beat in dive.client.heard["HEARTBEAT"][count:]]
    return [mode for mode, last in zip(modes, [None, *modes], strict=False) if mode != last]


@anywhere
def test_it_reports_and_touches_nothing_until_it_is_asked(dive):
    assert dive.report_hz() == pytest.approx(5, abs=0.5)
    assert set(dive.reports) == {(gate.VERSION, GateState.READY)}
    assert dive.pilot_has_control()


@anywhere
@pytest.mark.parametrize("mode", [Mode.POSHOLD, Mode.ALT_HOLD])
def test_it_drives_motors_1_to_4_and_leaves_the_rest_to_ardusub(dive, mode):
    dive.drive(mode=mode).station.sticks(forward=1, up=-1)
    assert not dive.run_until(lambda: dive.pwm != PWM, 3)
    assert dive.state == GateState.DRIVING
    assert dive.world.position[2] > 5.3
    report = dive.ask("SERVO_OUTPUT_RAW")
    assert (report.servo1_raw, report.servo2_raw, report.servo3_raw, report.servo4_raw) == PWM


@anywhere
def test_a_command_reaches_the_outputs_within_a_tick_or_two(dive):
    dive.drive().commanded = None
    waits = []
    for width in range(1540, 1560):
        dive.answer("ATTITUDE")
        dive.send((width,) * 4)
        waits.append(dive.time_until(lambda width=width: dive.pwm == (width,) * 4, 1))
    assert 0.015 <= sum(waits) / len(waits) < 0.04


@anywhere
def test_it_follows_the_motors_to_other_outputs(launch):
    functions = {"SERVO1_FUNCTION": 37, "SERVO5_FUNCTION": 33}
    dive = GateDive(launch(params=functions)).arm()
    dive.commanded = PWM
    assert dive.run_until(lambda: (dive.vehicle.pwm[4], *dive.pwm[1:]) == PWM, 1)
    dive.commanded = None
    dive.run(0.5)
    assert {name: dive.param(name) for name in functions} == functions


@anywhere
def test_it_clamps_to_the_vehicles_limits(launch):
    dive = GateDive(launch(params={"MOT_PWM_MIN": 1300, "MOT_PWM_MAX": 1700})).arm()
    dive.commanded = (2400, 600, 1701, 1650)
    assert dive.run_until(lambda: dive.pwm == (1700, 1300, 1700, 1650), 1)


@anywhere
def test_it_obeys_nobody_else(dive):
    dive.arm()
    for system, component in [(255, 190), (255, 191), (1, 190), (1, 194), (2, 191)]:
        dive.sender.mav.srcSystem, dive.sender.mav.srcComponent = system, component
        assert not dive.obeys(), (system, component)
    assert GateState.DRIVING not in {state for _, state in dive.reports}
    dive.sender.mav.srcSystem, dive.sender.mav.srcComponent = 1, gate.COMPONENT
    assert dive.obeys()


@anywhere
def test_it_obeys_no_malformed_command(dive):
    dive.arm()
    good = dive.tag
    for dive.tag in (0, 65535, good + 0x100, good & 0x0FFF, gate.tag(Mode.ALT_HOLD)):
        assert not dive.obeys(), hex(dive.tag)
    dive.tag = good
    for dive.age_ms in (250, -100):
        assert not dive.obeys(), dive.age_ms
    dive.age_ms = 0
    for dive.commanded in [(0, *PWM[1:]), (*PWM[:3], 65535), (499, *PWM[1:]), (2501, *PWM[1:])]:
        dive.run(0.3)
    assert GateState.DRIVING not in {state for _, state in dive.reports}
    assert dive.obeys()


@anywhere
def test_it_drives_neither_disarmed_nor_in_a_pilots_mode(dive):
    dive.station.set_mode(Mode.POSHOLD)
    assert not dive.obeys()
    dive.commanded = None
    for mode in (Mode.MANUAL, Mode.STABILIZE, Mode.SURFACE):
        dive.arm(mode).tag = gate.tag(mode)
        assert not dive.obeys(), mode


@anywhere
def test_an_older_command_does_not_replace_a_newer_one(dive):
    dive.drive().commanded = None
    dive.send(PWM)
    dive.send((1600,) * 4, age_ms=60)
    assert not dive.run_until(lambda: dive.pwm != PWM, 0.12)


@anywhere
def test_repeats_of_one_command_do_not_keep_it_alive(dive):
    dive.drive()
    stamp = dive.stamp_ms & 0xFFFF
    dive.sender.every_frame = lambda: dive.sender.override(*PWM, dive.tag, stamp)
    assert dive.lets_go_in() < 0.25
    assert not dive.run_until(lambda: dive.pwm == PWM, 1)


@anywhere
def test_it_lets_go_when_commands_stop(dive):
    dive.drive().commanded = None
    assert 0.15 < dive.lets_go_in() < 0.25
    dive.run(0.2)
    assert (dive.state, dive.vehicle.mode) == (GateState.READY, Mode.POSHOLD)
    assert dive.pilot_has_control()


@anywhere
def test_it_rides_through_a_short_gap(dive):
    dive.drive().commanded = None
    assert not dive.run_until(lambda: dive.pwm != PWM, 0.12)
    dive.commanded = PWM
    assert not dive.run_until(lambda: dive.pwm != PWM, 0.5)


@anywhere
def test_a_release_acts_at_once_and_outranks_commands_still_on_their_way(dive):
    dive.drive().commanded = None
    dive.send(RELEASE)
    dive.send(PWM, age_ms=20)
    assert dive.lets_go_in() < 0.06
    assert not dive.run_until(lambda: dive.pwm == PWM, 0.5)
    assert dive.obeys()


@anywhere
def test_a_disarm_stops_the_motors_though_commands_go_on(dive):
    dive.drive().station.disarm()
    assert dive.time_until(lambda: dive.pwm == NEUTRAL, 1) < 0.08
    assert not dive.run_until(lambda: dive.pwm != NEUTRAL, 1)


@anywhere
@pytest.mark.parametrize("mode", [Mode.MANUAL, Mode.ALT_HOLD, Mode.SURFACE])
def test_a_change_of_mode_ends_it_and_stands(dive, mode):
    dive.drive().station.set_mode(mode)
    assert dive.lets_go_in() < 0.08
    assert not dive.run_until(lambda: dive.pwm == PWM or dive.vehicle.mode != mode, 1.5)


@anywhere
def test_its_commands_do_not_hide_a_cut_tether(dive):
    dive.drive().station.connected = False
    assert dive.time_until(lambda: dive.pwm == NEUTRAL, 6) < 3.2
    dive.run(0.1)
    assert not dive.vehicle.armed


@anywhere
@pytest.mark.parametrize("mode", [Mode.POSHOLD, Mode.ALT_HOLD])
def test_ardusub_takes_over_where_the_vehicle_is(dive, mode, record_property):
    dive.drive((1600, 1570, 1570, 1600), mode).run(3)
    dive.drive(NEUTRAL, mode).run(8)
    place, heading = dive.position, dive.world.attitude[2]
    assert abs(place) > 0.5
    assert abs(dive.degrees_from(math.radians(70))) > 90
    dive.commanded = None
    moves, turns = [], []
    for _ in range(200):
        dive.run(0.02)
        moves.append(abs(dive.position - place))
        turns.append(abs(dive.degrees_from(heading)))
    record_property("moves, m", max(moves))
    record_property("turns, deg", max(turns))
    assert max(moves) < 0.2
    assert max(turns) < 5
    assert dive.vehicle.mode == mode


@anywhere
def test_it_announces_its_detour_before_it_takes_it(dive):
    dive.drive().commanded = None
    beats = len(dive.client.heard["HEARTBEAT"])
    dive.run(0.5)
    assert modes_since(dive, beats)[-2:] == [Mode.ALT_HOLD, Mode.POSHOLD]
    warned = next(v.t for v in dive.client.heard["NAMED_VALUE_FLOAT"] if v.value % 100 == 7)
    assert warned <= next(b.t for b in dive.client.heard["HEARTBEAT"] if b.custom_mode == 2)


@anywhere
@pytest.mark.parametrize("pilot_chooses", [None, Mode.ALT_HOLD, Mode.MANUAL])
def test_without_a_position_it_waits_in_depth_hold(launch, pilot_chooses):
    dive = GateDive(launch(Scenario(dvl=Dvl(gap=(Gap(1, 8),))))).drive(NEUTRAL)
    dive.run(6.5)
    dive.commanded = None
    assert dive.said("FTC: depth hold until the position is back")
    assert dive.vehicle.mode == Mode.ALT_HOLD
    if pilot_chooses is not None:
        dive.station.set_mode(pilot_chooses)
    dive.run(5)
    assert dive.vehicle.mode == (pilot_chooses or Mode.POSHOLD)


@anywhere
def test_it_relays_alarms_as_the_autopilot(dive):
    longest = "FTC: ".ljust(50, "x")
    stranger = dive.router.add(Client(1, 194))
    stranger.mav.statustext_send(2, b"FTC: from a stranger")
    for severity, text in [(2, "FTC: Thruster 1 dead"), (4, "not ours"), (200, longest)]:
        dive.sender.mav.statustext_send(severity, text.encode())
    relayed = [(text.severity, text.text) for text in dive.listen("STATUSTEXT", 1)]
    assert relayed == [(2, "FTC: Thruster 1 dead"), (7, longest)]


@anywhere
def test_a_flood_of_alarms_is_thinned_and_does_not_stop_it(dive):
    dive.drive()
    for _ in range(100):
        for _ in range(5):
            dive.sender.mav.statustext_send(4, b"FTC: again")
        assert not dive.run_until(lambda: dive.pwm != PWM, 0.02)
    assert 6 <= dive.station.texts.count("FTC: again") <= 11


@anywhere
def test_it_says_when_too_many_motors_are_missing(launch):
    dive = GateDive(launch(params={f"SERVO{n}_FUNCTION": 93 + n for n in (1, 2, 3)})).arm()
    assert not dive.obeys()
    assert dive.state == GateState.NO_MOTORS
    dive.set_functions(33, 34, 35)
    assert dive.obeys(seconds=3)


@anywhere
@pytest.mark.parametrize("taken", [{"SERVO30_FUNCTION": 94}, {"SERVO11_FUNCTION": 107}])
def test_it_leaves_alone_spares_that_are_taken(launch, taken):
    dive = GateDive(launch(params={"SERVO_32_ENABLE": 1, **taken})).arm()
    assert not dive.obeys()
    assert dive.state == GateState.NO_SPARES
    assert {name: dive.param(name) for name in taken} == taken


@anywhere
def test_stopping_scripts_gives_the_motors_back(dive):
    dive.drive().client.command(mavlink.MAV_CMD_SCRIPTING, mavlink.SCRIPTING_CMD_STOP)
    assert dive.lets_go_in() < 0.15
    assert dive.said("FTC: gate stopped")
    assert dive.pilot_has_control()


@anywhere
def test_it_drives_again_after_scripts_restart(dive):
    dive.drive().client.command(mavlink.MAV_CMD_SCRIPTING, mavlink.SCRIPTING_CMD_STOP_AND_RESTART)
    assert dive.lets_go_in() < 0.15
    dive.station.set_mode(Mode.POSHOLD)
    assert dive.obeys(seconds=6)


@anywhere
def test_a_hung_gate_strands_outputs_only_where_overrides_never_expire(dive):
    dive.drive().vehicle.kill_gate()
    dive.commanded = None
    let_go_s = dive.lets_go_in()
    assert dive.rate("NAMED_VALUE_FLOAT", 1) == 0
    if dive.release() >= (4, 7):
        assert let_go_s < 0.15
    else:
        dive.station.disarm()
        assert let_go_s == dive.lets_go_in() == math.inf
        assert [dive.param(f"SERVO{n}_FUNCTION") for n in range(1, 5)] == [*gate.SPARE_FUNCTIONS]
        dive.set_functions(33, 34, 35, 36)
    assert dive.pilot_has_control()


@anywhere
def test_a_power_cut_while_driving_leaves_no_trace(dive):
    dive.drive().run(2)
    dive.reboot()
    assert dive.run_until(lambda: dive.state == GateState.READY, 5)
    assert dive.pwm == NEUTRAL
    assert [dive.param(f"SERVO{n}_FUNCTION") for n in range(1, 5)] == [33, 34, 35, 36]


@on(*LUA)
@pytest.mark.parametrize("wrap_ms", [2**16, 2**31, 2**32])
@pytest.mark.parametrize("silent", [False, True])
def test_it_keeps_time_while_the_clock_wraps(launch, wrap_ms, silent):
    dive = GateDive(launch(clock_ms=wrap_ms - 2000)).drive()
    assert dive.run_until(lambda: wrap_ms - dive.stamp_ms < 100, 2)
    if silent:
        dive.commanded = None
        assert 0.15 < dive.lets_go_in() < 0.25
    else:
        assert not dive.run_until(lambda: dive.pwm != PWM, 1)
    assert dive.report_hz() == pytest.approx(5, abs=1)
