"""What only the script itself can show: errors inside it, and life beside other scripts."""

import pytest

from hil.outputs import gate
from hil.outputs.gate import GateState
from sitl.mav import Mode, mavlink
from tests.hil.outputs.sender import PWM, GateDive
from tests.sitl.dive import NEUTRAL

TRIGGER = 'param:get("JS_GAIN_DEFAULT") < 0.5'


def sabotaged(anchor, trouble):
    """The shipped script, with trouble that strikes after `anchor` once `strike` is called."""
    source = gate.script()
    assert source.count(anchor) == 1
    return source.replace(anchor, f"{anchor} if {TRIGGER} then {trouble} end ")


def strike(dive):
    dive.client.set_param("JS_GAIN_DEFAULT", 0.499)


def mixer_has_the_motors(dive):
    dive.set_params(JS_GAIN_DEFAULT=0.5)
    return dive.pilot_has_control()


@pytest.mark.parametrize(
    "anchor",
    [
        "local function step()",
        "local function write(motor, pwm)",
        "local function on_override(message, arrived_at)",
        "local function survey()",
    ],
)
def test_an_error_gives_the_motors_back_for_good(launch, anchor):
    dive = GateDive(launch(script=sabotaged(anchor, "error('oops')"))).drive()
    strike(dive)
    assert dive.lets_go_in() < (1.1 if "survey" in anchor else 0.1)
    assert dive.said("oops")
    dive.set_params(JS_GAIN_DEFAULT=0.5)
    assert not dive.obeys(seconds=1.5)
    assert (dive.state, dive.vehicle.mode) == (GateState.FAILED, Mode.POSHOLD)
    assert dive.pilot_has_control()


def test_an_error_half_way_through_engaging_strands_no_motor(launch):
    script = sabotaged("local function write(motor, pwm)", "assert(motor < 3, 'oops')")
    dive = GateDive(launch(script=script)).arm()
    strike(dive)
    dive.run(0.1)
    assert not dive.obeys()
    assert dive.state == GateState.FAILED
    assert mixer_has_the_motors(dive)


def test_a_script_removed_for_overrunning_gives_the_motors_back(launch):
    dive = GateDive(launch(script=sabotaged("local function step()", "while true do end"))).drive()
    strike(dive)
    assert dive.lets_go_in() < 0.2
    dive.station.disarm()
    assert dive.run_until(lambda: dive.pwm == NEUTRAL, 0.1)
    assert dive.rate("NAMED_VALUE_FLOAT", 1) == 0
    assert mixer_has_the_motors(dive)


def test_it_never_writes_to_the_pins_from_its_own_thread(launch):
    watch = """
    local firmware = SRV_Channels
    local SRV_Channels = setmetatable({}, { __index = function(_, name)
      assert(name ~= "set_output_pwm", "raced the main loop")
      return function(_, ...) return firmware[name](firmware, ...) end
    end })
    """
    dive = GateDive(launch(script=watch + gate.script())).drive()
    dive.commanded = None
    assert dive.lets_go_in() < 0.25
    assert not dive.said("raced")


def test_a_full_queue_is_within_the_instruction_budget(launch):
    dive = GateDive(launch()).drive()
    for _ in range(60):
        for _ in range(30):
            dive.send(PWM)
        assert not dive.run_until(lambda: dive.pwm != PWM, 0.02), dive.station.texts


def neighbour(setup, delay_ms):
    """A script that sets up its MAVLink after a delay, drives output 11, and shows it is alive."""
    return f"""
    local function update()
      SRV_Channels:set_output_pwm_chan(10, 1234)
      gcs:send_named_float("OTHER", 1)
      return update, 100
    end
    local function start()
      {setup}
      return update()
    end
    {f"return start, {delay_ms}" if delay_ms else "return start()"}
    """


@pytest.mark.parametrize(
    ("name", "delay_ms"), [("a.lua", 0), ("z.lua", 0), ("z.lua", 1500)], ids=["a", "z", "late"]
)
def test_it_lives_beside_a_script_that_also_receives(launch, name, delay_ms):
    other = neighbour("mavlink:init(5, 5) mavlink:register_rx_msgid(76)", delay_ms)
    dive = GateDive(launch(scripts={name: other})).drive()
    assert not dive.run_until(lambda: dive.pwm != PWM, 2)
    assert dive.ask("SERVO_OUTPUT_RAW").servo11_raw == 1234
    assert "OTHER" in dive.station.values


def test_it_keeps_a_neighbours_registrations(launch):
    other = """
    mavlink:init(5, 5)
    mavlink:register_rx_msgid(76)
    local function update()
      if not arming:is_armed() then return update, 100 end
      gcs:send_text(6, mavlink:register_rx_msgid(76) and "wiped" or "kept")
    end
    return update()
    """
    assert GateDive(launch(scripts={"a.lua": other, "z.lua": other})).arm().said("kept")


def test_it_says_so_when_a_neighbour_has_every_registration(launch):
    late = "return function() " + gate.script() + " end, 100"
    other = neighbour("mavlink:init(5, 1) mavlink:register_rx_msgid(76)", 0)
    dive = GateDive(launch(script=late, scripts={"a.lua": other})).arm()
    assert not dive.obeys()
    assert dive.state == GateState.NO_QUEUE


def test_a_neighbour_that_empties_the_queue_cannot_leave_outputs_stuck(launch):
    thief = f"""
    local function update()
      while {TRIGGER} and mavlink:receive_chan() do end
      return update, 1
    end
    return update, 500
    """
    dive = GateDive(launch(scripts={"a.lua": thief})).drive()
    strike(dive)
    dive.run(1)
    dive.commanded = None
    assert dive.lets_go_in() < 0.25
    assert mixer_has_the_motors(dive)


def test_a_new_instance_undoes_the_swap_of_one_that_could_not(launch):
    script = gate.script().replace("__gc", "no_finaliser")
    dive = GateDive(launch(script=script)).drive()
    dive.commanded = None
    dive.client.command(mavlink.MAV_CMD_SCRIPTING, mavlink.SCRIPTING_CMD_STOP_AND_RESTART)
    assert dive.run_until(lambda: dive.pwm != PWM, 3)
    assert dive.pilot_has_control()
