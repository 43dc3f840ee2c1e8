"""The remix from end to end: a pilot with no DVL, the companion, the gate and the plant."""

import math
from dataclasses import replace
from functools import partial

import pytest

from ftc.control.remix import Remix
from hil.cli.status import describe
from hil.config import Config
from hil.config.options import OutputOptions
from hil.flight.supervisor import Hazard
from hil.outputs import gate
from hil.service.status import read_status, write_status
from sitl.mav import Mode
from sitl.scenario import Current, Fault, Scenario, Start
from tests.hil.flight.failsafe.test_disabled_motor import unheard
from tests.hil.flight.piloted import NO_DVL, dive, told, work_sticks
from tests.hil.rig import Rig
from tests.vehicles import LUA, REAL, on

TAKEN_OVER = "Thruster {}: the others have taken over"


def remixed(rig):
    """The motors that the gate itself says it is changing."""
    report = rig.companion.telemetry.remix_report
    return report.motors if report else ()


def disable(rig, motor, seconds=1.5):
    rig.station.set_param(f"SERVO{motor}_FUNCTION", 0)
    rig.run(seconds)


def shown(rig, folder):
    write_status(folder, rig.companion.status())
    return describe(read_status(folder))


def crab_deg(rig):
    rig.station.sticks(forward=0.5)
    rig.run(4)
    before = rig.pose
    rig.run(2)
    north, east, heading = rig.pose
    course = math.atan2(east - before[1], north - before[0])
    return abs(math.degrees(math.remainder(course - heading, math.tau)))


@on("lua-4.5", REAL)
def test_a_thruster_dies_under_the_pilot_who_then_flies_straight(launch, tmp_path):
    rig = dive(launch)
    work_sticks(rig, 12)
    assert not remixed(rig) and told(rig) == []
    rig.world.add_fault(Fault(thruster=2, at_s=rig.world.t))
    assert work_sticks(rig, 15, lambda: TAKEN_OVER.format(2) in told(rig))
    work_sticks(rig, 5)
    assert crab_deg(rig) < 10
    assert {event.fields["thruster"] for event in rig.log.named("fault")} == {2}
    assert told(rig).count(TAKEN_OVER.format(2)) == 1
    assert "FTC: " + TAKEN_OVER.format(2) in rig.station.texts
    assert rig.log.ticks[-1].remixing and rig.companion.status().sent_hz <= 35
    assert "making up for thruster 2" in shown(rig, tmp_path)


@on(*LUA, REAL)
def test_manual_a_disarm_and_an_exit_each_end_it(launch):
    rig = dive(launch)
    disable(rig, 7)
    assert remixed(rig)
    for end, resume in (
        (lambda: rig.station.set_mode(Mode.MANUAL), lambda: rig.station.set_mode(Mode.STABILIZE)),
        (rig.station.disarm, rig.station.arm),
    ):
        end()
        rig.run(0.5)
        assert not remixed(rig) and not rig.log.ticks[-1].remixing
        resume()
        assert rig.run_until(lambda: remixed(rig), 1)
    assert told(rig).count(TAKEN_OVER.format(7)) == 1
    rig.companion.shut_down()
    assert [event.fields["active"] for event in rig.log.named("remix")] == [True, False] * 3
    assert told(rig)[-1] == "Remix ended: rov-ftc was stopped"


@on("lua-4.7")
@pytest.mark.parametrize(
    ("options", "reason", "warned"),
    [
        ({"passive": True}, "passive", False),
        ({"config": Config(output=OutputOptions(remix=False))}, "output.remix is off", False),
        ({"path": "passthrough"}, "passthrough cannot remix", True),
    ],
    ids=["passive", "off", "passthrough"],
)
def test_where_it_may_not_remix_it_says_so(launch, tmp_path, options, reason, warned):
    rig = dive(launch, **options)
    disable(rig, 7, seconds=3)
    assert not remixed(rig) and not any(tick.remixing or tick.gate_probe for tick in rig.log.ticks)
    assert f"NONE for thruster 7: {reason}" in shown(rig, tmp_path)
    assert told(rig)[1:] == [f"Thruster 7 not made up for: {reason}"] * warned


@on("lua-4.7")
def test_a_gate_that_knows_no_remix_is_told_of(launch):
    old = gate.script().replace(gate.REMIX_NAME, "UNKNOWN")
    rig = dive(partial(launch, script=old))
    disable(rig, 2, seconds=3)
    assert told(rig)[1:] == ["Thruster 2 not made up for: gate too old to remix: run rov-ftc setup"]


@on("lua-4.7")
def test_a_standard_frame_s_vertical_is_named_and_left_alone(launch):
    rig = dive(launch, scenario=Scenario(dvl=NO_DVL, frame="standard"))
    disable(rig, 5, seconds=3)
    name, advice = told(rig)
    assert name.startswith("Thruster 5, vertical right") and "no spare" in advice
    assert not remixed(rig)
    disable(rig, 1)
    assert told(rig)[-1] == TAKEN_OVER.format(1) and {1, 2, 3} <= {*remixed(rig)}


@on("lua-4.5")
def test_a_vertical_that_gets_its_output_back_unannounced_is_stock_again(launch):
    rig = dive(launch)
    unheard(rig, 7, 0)
    assert rig.run_until(lambda: remixed(rig), 2)
    unheard(rig, 7, 39)
    assert rig.run_until(lambda: rig.log.named("recovered") and not remixed(rig), 2)


@on("lua-4.7")
@pytest.mark.parametrize(
    ("other", "words", "level"),
    [(8, "too few are left", True), (7, "no spare", False)],
    ids=["diagonal", "one side"],
)
def test_with_two_verticals_left_it_never_trades_the_way_up_for_trim(launch, other, words, level):
    rig = dive(launch)
    disable(rig, 5)
    disable(rig, other, seconds=3)
    assert told(rig)[-1].startswith(f"Thrusters 5, {other}: {words}")
    assert bool(remixed(rig)) is level


@on("lua-4.5", REAL)
def test_in_a_hold_the_verticals_are_remixed(launch):
    rig = Rig(launch(Scenario(current=Current(speed_m_s=0.3)))).engage(1)
    disable(rig, 6)
    assert min(remixed(rig)) >= 4 and TAKEN_OVER.format(6) in told(rig)
    assert rig.strays(3)[0] < 0.2
    rig.station.set_mode(Mode.ALT_HOLD)
    assert not rig.run_until(lambda: not remixed(rig), 2)
    assert rig.log.causes() == ["mode"]


@on("lua-4.7")
def test_a_hold_with_no_reserve_warns_once_and_shows_it(launch, tmp_path):
    rig = Rig(launch(Scenario(current=Current(speed_m_s=0.3)))).engage()
    assert rig.run_until(lambda: rig.companion.status().margin, 15)
    assert "of the thrust to spare if thruster" in shown(rig, tmp_path)
    assert not rig.log.named("margin")
    disable(rig, 1, seconds=3)
    (warning,) = rig.log.named("margin")
    assert warning.text == f"No hold if thruster {warning.fields['worst']} fails"
    assert "NO HOLD if thruster" in shown(rig, tmp_path)


@on("lua-4.7")
def test_stale_data_and_a_full_link_end_it_once(launch):
    rig = dive(launch, navigator=True)
    disable(rig, 2)
    rig.process.inbound = lambda data: b""
    rig.run(1.5)
    rig.process.inbound = lambda data: data
    rig.run(0.5)
    assert not remixed(rig)
    assert rig.run_until(lambda: remixed(rig), 2)
    rig.router.link.other_hz = 110
    rig.run(12)
    assert not remixed(rig)
    assert [event.fields["active"] for event in rig.log.named("remix")] == [True, False] * 2
    assert told(rig)[-1].startswith("Thruster 2 not made up for: link overloaded")


@on("lua-4.7")
@pytest.mark.parametrize(
    ("mode", "depth_m", "remix", "probed"),
    [
        (Mode.ALT_HOLD, 5.0, True, True),
        (Mode.MANUAL, 5.0, True, False),
        (Mode.ALT_HOLD, 0.1, True, False),
        (Mode.ALT_HOLD, 5.0, False, False),
    ],
    ids=["assisted", "manual", "surface", "off"],
)
def test_a_suspicion_is_probed_only_where_that_is_allowed(
    launch, monkeypatch, mode, depth_m, remix, probed
):
    monkeypatch.setattr("ftc.health.checkup.Checkup._doubt", lambda self, group: 0.5)
    config = replace(Config(), output=OutputOptions(remix=remix))
    rig = dive(launch, mode, Scenario(dvl=NO_DVL, start=Start(depth_m=depth_m)), config=config)
    assert rig.run_until(lambda: remixed(rig), 2) is probed
    assert any(tick.gate_probe for tick in rig.log.ticks) is probed


class Nudge:
    cause = Hazard("nudge", "nudging")

    def __init__(self, steps):
        self.steps = steps

    def step(self, now, tick):
        self.steps -= 1
        return Remix.healthy(8)._replace(probe=(8.0,) + (0.0,) * 7) if self.steps > 0 else None


@on("lua-4.7")
def test_a_takeover_moves_a_motor_in_manual_until_it_ends(launch):
    rig = dive(launch, Mode.MANUAL)
    rig.companion.takeover = Nudge(steps=25)
    assert rig.run_until(lambda: rig.vehicle.pwm[0] != 1500, 0.3)
    assert rig.run_until(lambda: rig.companion.takeover is None, 1)
    assert rig.run_until(lambda: rig.vehicle.pwm[0] == 1500, 0.1)
