"""When the shipped script remixes and when it stops, on the built-in autopilot and real ArduSub."""

import math

import pytest

from ftc.thrust import Branch
from hil.outputs import gate
from hil.outputs.gate import GateState
from sitl.mav import Mode, mavlink
from sitl.scenario import Scenario
from tests.hil.outputs.sender import PWM, RELEASE, GateDive, remix_of
from tests.hil.outputs.test_script import sabotaged, strike
from tests.vehicles import LUA, on

ALL, VERTICALS = tuple(range(8)), (4, 5, 6, 7)
STOPPED = (1500,) * 8
MOTOR_DETECT = 20


class RemixDive(GateDive):
    """The pilot flies ahead and dives. Motors 1 and 5 are called dead, so at rest they show it."""

    def fly(self, mode=Mode.STABILIZE):
        self.arm(mode).station.sticks(forward=0.6, up=-0.6)
        assert self.run_until(self.is_stock, 2)
        return self

    def start(self, count=8):
        if not self.vehicle.armed:
            self.fly()
        assert self.remixes(count=count), (self.remixed, self.station.texts)
        self.run(0.2)
        return self

    def remixes(self, seconds=0.5, count=8):
        self.remix = remix_of(count, dead=(1, 5))
        return self.run_until(self.is_remixed, seconds)

    def is_remixed(self):
        pwm = self.vehicle.pwm
        return pwm[0] == pwm[4] == 1500 and pwm[3] > 1600 and pwm[5] != 1500

    def is_stock(self):
        pwm = self.vehicle.pwm
        return pwm[0] > 1550 and abs(pwm[4] - 1500) > 10

    def functions(self):
        return [self.param(f"SERVO{n}_FUNCTION") for n in range(1, 9)]


@pytest.fixture
def dive(launch):
    return RemixDive(launch())


def test_it_remixes_both_groups_and_reports_what_reaches_the_speed_controllers(dive):
    assert dive.run_until(lambda: dive.remixed == (2, GateState.READY, ()), 2)
    dive.start()
    assert not dive.run_until(lambda: not dive.is_remixed(), 2.2)
    assert (dive.state, dive.remixed.motors) == (GateState.READY, ALL)
    report = dive.ask("SERVO_OUTPUT_RAW")
    reported = [getattr(report, f"servo{n}_raw") for n in range(1, 9)]
    assert reported == pytest.approx(dive.vehicle.pwm, abs=25)
    assert reported[0] == reported[4] == 1500


def test_it_follows_every_one_of_the_mixers_outputs(dive, record_property):
    """A probe takes the outputs, and leaves the unprobed ones as the mixer has them."""
    dive.fly(Mode.MANUAL).selftest = True
    waits = []
    for motor in (1, 2):
        dive.remix = None
        assert dive.run_until(lambda: not dive.remixed or not dive.remixed.motors, 1)
        stock = []
        for dive.remix in (None, remix_of(probe={motor: 5, motor + 4: 5})):
            for step, size in enumerate((-0.5, 0.3, 0.9, -0.8, 0.4)):
                dive.station.sticks(forward=size, up=size)
                before, times = dive.vehicle.pwm[3], dive.vehicle.t
                assert dive.run_until(lambda before=before: dive.vehicle.pwm[3] != before, 1)
                waits.append((dive.vehicle.t - times) * (1 if dive.remix else -1))
                dive.run(0.2 - (dive.vehicle.t - times))
                if not dive.remix:
                    stock.append(dive.vehicle.pwm)
                    continue
                changed = {m + 1 for m in ALL if dive.vehicle.pwm[m] != stock[step][m]}
                assert changed == {motor, motor + 4}
    record_property("added delay, ms", 2000 * sum(waits) / len(waits))


def test_a_healthy_group_stays_ardusubs(dive):
    dive.fly().remix = remix_of(dead=(5,))
    assert dive.run_until(lambda: dive.remixed and dive.remixed.motors == VERTICALS, 1)
    assert dive.functions()[:4] == [33, 34, 35, 36]
    dive.remix = remix_of()
    assert dive.run_until(lambda: dive.is_stock() and not dive.remixed.motors, 0.15)
    assert dive.functions() == [*range(33, 41)]


def test_stock_is_back_within_a_second_of_silence_and_the_mode_is_not_restarted(dive):
    dive.fly(Mode.ALT_HOLD).start().remix = None
    beats = len(dive.client.heard["HEARTBEAT"])
    assert 0.7 < dive.time_until(dive.is_stock, 2) < 0.9
    dive.run(1)
    assert {beat.custom_mode for beat in dive.client.heard["HEARTBEAT"][beats:]} == {Mode.ALT_HOLD}
    assert {state for _, state in dive.reports} == {GateState.READY}
    assert dive.functions() == [*range(33, 41)]
    assert not {dive.param(f"SERVO{n}_FUNCTION") for n in range(24, 33)} & {*range(33, 41)}


def test_a_release_ends_it_at_once(dive):
    dive.start().remix = None
    dive.send(RELEASE)
    assert dive.time_until(dive.is_stock, 1) < 0.06


def test_neither_repeats_nor_older_commands_keep_it_alive(dive):
    dive.start().remix = None
    sent_ms, remix = dive.stamp_ms, remix_of(dead=(1, 5))
    dive.sender.every_frame = lambda: dive.send_remix(remix, age_ms=dive.stamp_ms - sent_ms + 30)
    assert dive.time_until(dive.is_stock, 2) < 0.9
    assert not dive.run_until(dive.is_remixed, 1)


def test_it_obeys_no_malformed_remix_and_nobody_else(dive):
    dive.fly()
    good = remix_of(dead=(1, 5))
    for send in (
        lambda: dive.send_remix(good, version=3),
        lambda: dive.send_remix(good, age_ms=850),
        lambda: dive.send_remix(good, age_ms=-100),
        lambda: dive.send_remix(good, pwm=(0, *PWM[1:])),
        lambda: dive.send_remix(good, curve=Branch(400, 0, 20, 20)),
        lambda: dive.send_remix(good, curve=Branch(0, 0, 0, 0)),
        lambda: dive.send_remix(remix_of(6, dead=(1, 5))),
        lambda: dive.sender.mav.v2_extension_send(0, 1, 1, 7, bytes(range(249))),
    ):
        send()
        assert not dive.run_until(lambda: not dive.is_stock(), 0.1)
    for dive.sender.mav.srcSystem, dive.sender.mav.srcComponent in [(255, 191), (1, 194)]:
        assert not dive.remixes(0.1)
    dive.sender.mav.srcSystem, dive.sender.mav.srcComponent = 1, gate.COMPONENT
    assert dive.remixes()


def test_it_goes_on_through_assisted_modes_and_manual_is_stock(dive):
    dive.start().station.set_mode(Mode.ALT_HOLD)
    assert not dive.run_until(lambda: dive.vehicle.pwm[0] != 1500, 0.5)
    dive.remix = remix_of(dead=(1, 5), probe={2: 10})
    dive.station.set_mode(Mode.MANUAL)
    assert dive.time_until(dive.is_stock, 1) < 0.08
    dive.station.sticks()
    dive.run(0.3)
    assert not dive.run_until(lambda: dive.pwm != STOPPED[:4] or dive.remixed.motors, 0.5)


def test_a_self_test_in_manual_only_probes_and_a_probe_soon_expires(dive, record_property):
    dive.arm(Mode.MANUAL).run(0.7)
    rest = dive.vehicle.pwm
    dive.selftest, dive.remix = True, remix_of(dead=(1, 5), probe={1: 10, 8: 10})
    assert dive.run_until(lambda: abs(dive.vehicle.pwm[7] - 1500) > 100, 0.5)
    dive.run(0.1)
    assert dive.vehicle.pwm[0] > 1600 and dive.vehicle.pwm[1:7] == rest[1:7]
    dive.remix = None
    ended_s = dive.time_until(lambda: dive.vehicle.pwm == rest, 1)
    record_property("probe ends, s", ended_s)
    assert 0.15 < ended_s < 0.25
    assert dive.vehicle.mode == Mode.MANUAL


def test_a_probe_ends_with_the_mode_that_it_was_meant_for(dive):
    dive.arm(Mode.STABILIZE).remix = remix_of(probe={1: 25})
    assert dive.run_until(lambda: dive.pwm[0] > 1700, 0.5)
    dive.remix = None
    dive.station.set_mode(Mode.ALT_HOLD)
    assert dive.time_until(lambda: dive.pwm[0] < 1650, 1) < 0.08


def test_a_disarm_stops_all_eight_though_commands_go_on(dive):
    dive.start().remix = remix_of(dead=(1, 5), probe={2: 10})._replace(stuck=(9.0,) * 8)
    dive.selftest = True
    dive.station.disarm()
    assert dive.time_until(lambda: dive.vehicle.pwm == STOPPED, 1) < 0.08
    assert not dive.run_until(lambda: dive.vehicle.pwm != STOPPED, 0.5)


def test_a_motor_test_is_not_remixed(dive):
    dive.start()
    dive.client.mav.command_long_send(
        1, 1, mavlink.MAV_CMD_DO_MOTOR_TEST, 0, 0, 1, 1600, 0, 0, 2, 0
    )
    assert dive.run_until(lambda: not dive.remixed.motors, 0.1)
    assert not dive.run_until(lambda: dive.remixed.motors, 0.8)


@pytest.mark.parametrize(
    "disguise",
    [
        f"local vehicle = {{ get_mode = function() return {MOTOR_DETECT} end }}",
        """local firmware = SRV_Channels
        local SRV_Channels = setmetatable({ get_emergency_stop = function() return true end }, {
          __index = function(_, name)
            return firmware[name] and function(_, ...) return firmware[name](firmware, ...) end
          end })""",
    ],
    ids=["motor detection", "emergency stop"],
)
@on(LUA[0])
def test_it_stays_out_of(launch, disguise):
    dive = RemixDive(launch(script=f"{disguise}\n{gate.script()}")).fly()
    assert not dive.remixes()
    assert dive.run_until(lambda: dive.remixed == (2, GateState.READY, ()), 1)


def test_a_hold_has_the_horizontals_and_hands_them_to_the_remix(dive):
    dive.arm().station.sticks(forward=1, up=-1)
    dive.remix = remix_of(dead=(1, 5))
    assert dive.run_until(lambda: dive.remixed and dive.remixed.motors == ALL, 1)
    dive.drive()
    assert (dive.vehicle.pwm[4], dive.remixed.motors) == (1500, VERTICALS)
    dive.commanded = None
    assert dive.lets_go_in() < 0.08
    assert not dive.run_until(lambda: dive.vehicle.pwm[4] != 1500, 1)
    assert (dive.pwm[0], dive.remixed.motors, dive.vehicle.mode) == (1500, ALL, Mode.POSHOLD)
    assert dive.pwm[3] > 1550


def test_a_silent_holds_pwm_ends_before_its_remix(dive):
    dive.remix = remix_of(dead=(5,))
    dive.drive().station.sticks(up=-1)
    dive.commanded = dive.remix = None
    assert 0.15 < dive.lets_go_in() < 0.25
    assert 0.5 < dive.time_until(lambda: dive.vehicle.pwm[4] != 1500, 1) < 0.7


def test_a_vertical_with_no_output_is_reported_and_stopped(dive):
    dive.fly().set_params(SERVO5_FUNCTION=0)
    assert dive.run_until(lambda: dive.station.values.get(gate.MISSING_NAME) == 16, 2)
    dive.remix = remix_of(dead=(5,))
    assert dive.run_until(lambda: dive.vehicle.pwm[4] == 1500, 0.5)
    dive.run(0.1)
    assert dive.remixed.motors == VERTICALS[1:]


def test_the_standard_frame_has_six(launch):
    dive = RemixDive(launch(Scenario(frame="standard"))).start(count=6)
    assert dive.remixed.motors == ALL[:6]


@pytest.mark.parametrize(
    ("params", "state"),
    [
        ({"FRAME_CONFIG": 3}, GateState.OTHER_FRAME),
        ({"SERVO_32_ENABLE": 1, "SERVO24_FUNCTION": 94}, GateState.NO_SPARES),
        ({"SERVO_32_ENABLE": 1, "SERVO26_FUNCTION": 94}, GateState.NO_SPARES),
        ({"SERVO11_FUNCTION": 103}, GateState.NO_SPARES),
    ],
)
def test_where_it_cannot_remix_it_says_why_and_still_holds(launch, params, state):
    dive = RemixDive(launch(params=params)).drive()
    dive.commanded, dive.remix = None, remix_of(dead=(1, 5))
    dive.run(1.1)
    assert dive.remixed == (2, state, ())
    assert all(dive.param(name) == params[name] for name in params if "_32_" not in name)


def test_stopping_scripts_gives_all_eight_back_and_a_restart_remixes_again(dive, record_property):
    dive.start().client.command(mavlink.MAV_CMD_SCRIPTING, mavlink.SCRIPTING_CMD_STOP_AND_RESTART)
    stock_s = dive.time_until(dive.is_stock, 1)
    record_property("stock, s", stock_s)
    assert stock_s < 0.15
    assert dive.said("FTC: gate stopped")
    assert dive.remixes(6)


def test_a_new_instance_undoes_the_swap_of_one_that_could_not(launch):
    dive = RemixDive(launch(script=gate.script().replace("__gc", "no_finaliser"))).start()
    dive.remix = None
    dive.client.command(mavlink.MAV_CMD_SCRIPTING, mavlink.SCRIPTING_CMD_STOP_AND_RESTART)
    assert dive.run_until(dive.is_stock, 3)
    assert dive.remixes(6)


def test_an_error_in_the_remix_gives_all_eight_back_for_good(launch, record_property):
    dive = RemixDive(
        launch(script=sabotaged("local function allocate(horizontal)", "error('oops')"))
    )
    strike(dive.start())
    stock_s = dive.time_until(dive.is_stock, 1)
    record_property("stock, s", stock_s)
    assert stock_s < 0.1
    assert not dive.remixes()
    assert dive.remixed == (2, GateState.FAILED, ())


def test_a_hung_gate_strands_all_eight_only_where_overrides_never_expire(dive):
    dive.start().vehicle.kill_gate()
    stock_s = dive.time_until(dive.is_stock, 1)
    if dive.release() >= (4, 7):
        assert stock_s < 0.15
        return
    frozen = dive.vehicle.pwm
    dive.station.disarm()
    dive.run(0.5)
    assert (stock_s, dive.vehicle.pwm) == (math.inf, frozen)
    assert dive.functions() == [*gate.ALL_SPARE_FUNCTIONS]
    dive.set_functions(*range(33, 41))
    assert dive.vehicle.pwm == STOPPED


def test_the_heaviest_turn_fits_the_least_memory_and_instructions_that_setup_leaves(launch):
    """Saturated, with a full queue, through two surveys."""
    limits = {"SCR_HEAP_SIZE": gate.LEAST_HEAP_BYTES, "SCR_VM_I_COUNT": gate.LEAST_INSTRUCTIONS}
    dive = RemixDive(launch(params={"JS_GAIN_DEFAULT": 1, **limits})).start()
    dive.station.sticks(forward=1, lateral=0.3, up=-1)
    for _ in range(110):
        for _ in range(30):
            dive.send_remix(dive.remix)
        assert not dive.run_until(lambda: dive.pwm[0] != 1500, 0.02), dive.station.texts


@on(*LUA)
def test_it_times_out_while_the_clock_wraps(launch):
    dive = RemixDive(launch(clock_ms=2**31 - 2000)).start()
    assert dive.run_until(lambda: 2**31 - dive.stamp_ms < 300, 2)
    dive.remix = None
    assert 0.7 < dive.time_until(dive.is_stock, 2) < 0.9
