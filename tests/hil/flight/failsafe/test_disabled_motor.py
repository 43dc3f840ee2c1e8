"""Someone fails a thruster by setting its output's function to 0."""

from dataclasses import replace

import pytest

from ftc.control.controller import Controller
from ftc.frame import HEAVY
from ftc.health.monitor import HealthMonitor
from hil.config import Config
from hil.link.framing import mavlink
from hil.outputs import gate
from hil.runs.recording import cdr
from tests.hil.flight.failsafe.watch import forging, in_current, seconds_until, stays
from tests.hil.outputs.sender import PWM, GateDive
from tests.hil.rig import Rig
from tests.sitl.dive import Client
from tests.vehicles import LUA, REAL, on


def set_function(rig, output, function):
    client = rig.router.add(Client())
    client.set_param(f"SERVO{output}_FUNCTION", function)
    return client


def function_of(rig, output):
    client, name = rig.router.add(Client()), f"SERVO{output}_FUNCTION"
    client.mav.param_request_read_send(1, 1, name.encode(), -1)
    rig.run(0.3)
    return [v.param_value for v in client.heard["PARAM_VALUE"] if v.param_id == name][-1]


def unheard(rig, output, function):
    """Set a function, and lose the autopilot's announcement of it."""
    rig.process.inbound = forging(
        mavlink.MAVLINK_MSG_ID_PARAM_VALUE, lambda mav, _: mav.system_time_send(0, 0)
    )
    set_function(rig, output, function)
    rig.run(0.1)
    rig.process.inbound = bytes


def told(rig, words):
    return [event.fields["thruster"] for event in rig.log.events if event.text.endswith(words)]


@on(*LUA, REAL)
def test_it_holds_without_the_motor_and_takes_it_back(launch, record_property):
    rig = Rig(launch(in_current())).engage(6)
    assert rig.vehicle.pwm[2] != 1500
    unheard(rig, 3, 0)
    assert seconds_until(rig.router, lambda: told(rig, "has no output") == [3]) < 0.3
    strayed = rig.strays(6)[0]
    record_property("strayed, m", strayed)
    assert strayed < 0.3
    assert (rig.vehicle.pwm[2], function_of(rig, 3)) == (1500, 0)
    unheard(rig, 3, 35)
    assert seconds_until(rig.router, lambda: told(rig, "recovered") == [3]) < 1
    assert seconds_until(rig.router, lambda: rig.vehicle.pwm[2] != 1500) < 1
    rig.run(1)
    assert not rig.log.causes()
    health = HealthMonitor(rig.config, HEAVY)
    controller = Controller(rig.config, health=health)
    for tick in (cdr.decode(cdr.encode(tick, HEAVY), HEAVY) for tick in rig.log.ticks):
        if tick.step:
            assert controller.step(tick.state, tick.command).force == tick.step.force
        if tick.sample:
            health.observe(tick.sample)


@pytest.mark.parametrize(
    ("launch", "method"), [("lua-4.5", "off"), ("lua-4.7", "mce")], indirect=["launch"]
)
def test_it_engages_without_the_motor_whatever_the_diagnosis(launch, method):
    config = replace(Config(), diagnosis=replace(Config().diagnosis, method=method))
    rig = Rig(launch(in_current()), config)
    set_function(rig, 2, 0)
    rig.engage(5)
    assert told(rig, "has no output") == [2]
    assert {tick.pwm[1] for tick in rig.log.ticks[-200:]} == {1500}
    assert rig.strays(3)[0] < 0.3
    assert not rig.log.causes()


@on("lua-4.5")
def test_a_third_missing_motor_ends_the_hold(launch):
    rig = Rig(launch(in_current())).engage(1)
    for output in (1, 2):
        set_function(rig, output, 0)
    assert stays(rig.router, lambda: rig.engaged, 1)
    set_function(rig, 3, 0)
    assert not stays(rig.router, lambda: rig.engaged, 0.3)
    assert stays(rig.router, lambda: not rig.engaged, 1.5)
    assert rig.companion.status().reason == "no output is motor 1: run rov-ftc check"
    assert rig.vehicle.pwm[:3] == (1500,) * 3
    assert [function_of(rig, output) for output in (1, 2, 3, 4)] == [0, 0, 0, 36]


@on("lua-4.5")
def test_it_hands_back_if_the_gate_does_not_report_the_motor(launch):
    script = gate.script().replace('gcs:send_named_float("FTC_OFF", missing)', "")
    rig = Rig(launch(in_current(), script)).engage(1)
    set_function(rig, 3, 0)
    assert seconds_until(rig.router, lambda: not rig.engaged) < 0.5
    assert rig.companion.status().reason.startswith("no output is motor 3")


@on("lua-4.5")
@pytest.mark.parametrize("holding", [True, False])
def test_passthrough_refuses_and_leaves_the_function_alone(launch, holding):
    rig = Rig(launch(in_current(), None), path="passthrough").engage(1)
    if holding:
        set_function(rig, 3, 0)
    else:
        rig.station.disarm()
        rig.run(1.5)
        unheard(rig, 3, 0)
        rig.station.arm()
    rig.run(2)
    assert not rig.engaged
    assert "no output is motor 3: it may still turn" in rig.companion.status().reason
    assert [function_of(rig, output) for output in (1, 2, 3, 4)] == [33, 34, 0, 36]
    set_function(rig, 3, 35)
    rig.engage()


@on(*LUA, REAL)
def test_the_gate_stops_the_output_and_strands_nothing(launch):
    dive = GateDive(launch()).drive()
    stopped, as_read = (*PWM[:2], 1500, PWM[3]), dive.param("SERVO3_FUNCTION")
    dive.set_params(SERVO3_FUNCTION=0)
    assert not dive.run_until(lambda: dive.pwm != stopped, 1.2)
    dive.set_params(SERVO3_FUNCTION=as_read)
    assert dive.obeys()
    assert dive.pilot_has_control()
    dive.set_params(SERVO3_FUNCTION=0)
    assert dive.pwm[2] == 1700  # ArduSub leaves it turning.
    dive.station.sticks()
    dive.station.set_mode(16)
    dive.commanded = PWM
    assert dive.run_until(lambda: dive.pwm == stopped, 1)
    dive.commanded = None
    dive.run(0.5)
    assert (dive.pwm[2], dive.param("SERVO3_FUNCTION")) == (1500, 0)
    dive.set_params(SERVO3_FUNCTION=35)
    assert dive.pilot_has_control()
