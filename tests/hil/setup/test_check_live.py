import itertools
import json
import re

import pytest

from hil.link.framing import mavlink
from hil.outputs import gate
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.scenario import Dvl, Gap, Scenario
from tests.hil.outputs.sender import RELEASED_GATE
from tests.hil.rig import Rig
from tests.hil.setup.line import Line, keeping

TOPICS = {"firmware", "frame", "motors", "channels", "failsafes", "position", "streams", "delay"}


@pytest.fixture
def check(capsys, tmp_path):
    """Returns the findings that are not "ok", by topic."""

    def check(line, path="gate"):
        (tmp_path / "config.toml").write_text(f'[output]\npath = "{path}"')
        status = line.main("check", "--json", "--config", tmp_path / "config.toml")
        rows = json.loads(capsys.readouterr().out)["findings"]
        gate_topics = {"memory", "scripting", "gate"} if path == "gate" else set()
        topics = {row["topic"] for row in rows}
        assert topics - {"remix"} == TOPICS | gate_topics
        runs = {"topic": "gate", "level": "ok"}
        assert ("remix" in topics) == (
            path != "gate" or any(runs.items() <= r.items() for r in rows)
        )
        assert status == any(row["level"] == "problem" for row in rows)
        return {
            row["topic"]: "{level}: {text} {fix}".format(**row)
            for row in rows
            if row["level"] != "ok"
        }

    return check


def built_in(scenario=None):
    return Line(Router(BuiltinVehicle(scenario or Scenario(), gate.script())))


def test_a_ready_vehicle_passes_and_is_left_as_it_was(launch, check):
    line, sent = Line(Router(launch())), set()
    line.outbound = keeping(lambda frame: not sent.add(frame.msgid))
    assert check(line) == {}
    assert not sent & {mavlink.MAVLINK_MSG_ID_PARAM_SET, mavlink.MAVLINK_MSG_ID_HEARTBEAT}
    client = line.client()
    client.pause(1.0)
    assert client.wait("LOCAL_POSITION_NED", 2.0) is None


def test_a_stock_vehicle_needs_setup_for_the_gate_but_not_for_passthrough(launch, check):
    line = Line(Router(launch(script=None)))
    flaws = check(line)
    assert set(flaws) == {"scripting", "gate"}
    assert "SCR_ENABLE" in flaws["scripting"]
    assert all("rov-ftc setup --connect" in flaw for flaw in flaws.values())
    assert check(line, "passthrough") == {}


@pytest.mark.parametrize("path", ["gate", "passthrough"])
def test_a_vehicle_that_rov_ftc_is_driving_passes_and_keeps_holding(launch, check, path):
    rig = Rig(launch(script=gate.script() if path == "gate" else None), path=path).engage(1.0)
    line, sent = Line(rig.router), set()
    line.outbound = keeping(lambda frame: not sent.add(frame.msgid))
    flaws = check(line, path)
    if path == "gate":
        assert flaws.pop("scripting").startswith("unknown: The scripts were not read")
    assert flaws == {}
    assert mavlink.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL not in sent
    assert rig.engaged
    assert rig.log.causes() == []


def test_outputs_left_on_passthrough_are_a_problem(launch, check):
    left = {f"SERVO{motor}_FUNCTION": 62 + motor for motor in range(1, 5)}
    rig = Rig(launch(script=None, params=left), passive=True)
    rig.router.remove(rig.station)
    flaws = check(Line(rig.router), "passthrough")
    assert set(flaws) == {"motors"}
    assert "SERVO4_FUNCTION to 36" in flaws["motors"]


def test_a_taken_spare_output_is_named(launch, check):
    flaws = check(Line(Router(launch(params={"SERVO30_FUNCTION": 7}))))
    assert set(flaws) == {"channels", "gate"}
    assert "set SERVO30_FUNCTION to 0" in flaws["channels"]


def test_a_script_that_shares_the_gates_queue_is_named(launch, check):
    idle = "local function update() return update, 1000 end return update()"
    scripts = {
        "camera.lua": f"local function poll() return mavlink:receive_chan() end {idle}",
        "lights.lua": f"-- no receive_chan\n--[[\nmavlink:receive_chan()\n]] {idle}",
    }
    flaws = check(Line(Router(launch(scripts=scripts))))
    assert set(flaws) == {"scripting"}
    assert flaws["scripting"].startswith("warning: The script 'camera.lua' receives MAVLink")


def test_a_script_that_receives_through_a_module_is_named(check):
    line = built_in()
    line.vehicle.files["scripts/winch.lua"] = b'x = "--" local link = require("winch.link")'
    line.vehicle.files["scripts/modules/winch/link.lua"] = b'require "winch.link" require "rx"'
    assert check(line) == {}
    line.vehicle.files["scripts/modules/rx.lua"] = b"return mavlink.receive_chan"
    assert "winch.lua" in check(line)["scripting"]


def test_a_gate_from_another_release_is_a_warning(check):
    line = Line(Router(BuiltinVehicle(Scenario(), gate.script() + "-- older")))
    assert re.match("warning.*rov-ftc setup", check(line)["scripting"])


def test_a_gate_that_cannot_remix_is_a_warning(check):
    flaws = check(Line(Router(BuiltinVehicle(Scenario(), RELEASED_GATE))))
    assert re.match("warning.*cannot remix.*rov-ftc setup", flaws["remix"])


def test_a_standard_vehicle_with_no_dvl_is_ready_for_all_but_holding(check):
    flaws = check(built_in(Scenario(frame="standard", dvl=Dvl(fitted=False))))
    assert set(flaws) == {"position"}
    assert re.match("warning.*not hold station", flaws["position"])


def test_no_bottom_lock_is_blamed_on_the_position_and_not_on_the_link(check):
    line = built_in(Scenario(dvl=Dvl(gap=(Gap(at_s=0.0, duration_s=600.0),))))
    line.vehicle.world.held = False
    line.router.run(10)
    flaws = check(line)
    assert set(flaws) == {"position"}
    assert "DVL" in flaws["position"]


@pytest.mark.parametrize(("delay_s", "level"), [(0.06, "warning"), (0.15, "problem")])
def test_a_slow_link_is_measured(check, delay_s, level):
    line = built_in()
    line.delay_s = delay_s
    flaws = check(line)
    assert set(flaws) == {"delay"}
    assert flaws["delay"].startswith(level)
    assert int(flaws["delay"].split()[5]) == pytest.approx(1000 * delay_s, abs=25)


@pytest.mark.parametrize(("share", "level"), [(2, "warning"), (5, "problem")])
def test_the_rate_is_what_arrives_and_not_what_was_asked_for(check, share, level):
    line, count = built_in(), itertools.count()
    attitude = mavlink.MAVLINK_MSG_ID_ATTITUDE
    line.inbound = keeping(lambda frame: frame.msgid != attitude or next(count) % share == 0)
    flaws = check(line)
    assert set(flaws) == {"streams"}
    rate = re.match(rf"{level}.* ATTITUDE (\d+) of 50 Hz", flaws["streams"])[1]
    assert int(rate) == pytest.approx(50 / share, abs=1)


@pytest.mark.parametrize(("way", "said"), [("inbound", "no vehicle"), ("outbound", "both ways")])
def test_a_dead_link_ends_in_an_error(capsys, way, said):
    line = built_in()
    setattr(line, way, lambda _: b"")
    assert line.main("check") == 1
    assert said in capsys.readouterr().err
