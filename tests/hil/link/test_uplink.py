"""The link budget, behind a Navigator's link."""

import bisect
import re
from collections import Counter

import pytest

from hil.cli.status import describe
from hil.flight.mission import Mission
from hil.flight.mission.plan import Leg
from hil.flight.monitors import NOT_OBEYED, Obedience
from hil.link.framing import Parser
from hil.link.uplink import BUDGET_HZ
from hil.outputs import gate
from hil.service.status import read_status, write_status
from hil.setup.link_checks import check_delay
from sitl.builtin import BuiltinVehicle
from sitl.mav import Mode, Splitter, mavlink, message_id
from sitl.router import Router
from sitl.scenario import Scenario
from tests.hil.rig import Rig
from tests.hil.setup.line import Line

COMMAND = mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE
IMU = mavlink.MAVLINK_MSG_ID_RAW_IMU


class Watched(Rig):
    """Keeps the time and the kind of each frame that rov-ftc puts on the link."""

    def __init__(self, **options):
        super().__init__(BuiltinVehicle(Scenario(), gate.script()), **options)
        self.link, self.frames = self.router.link, []
        self.process.outbound = self._note

    def _note(self, data):
        self.frames += [(self.vehicle.t, message_id(frame)) for frame in Splitter().feed(data)]
        return data

    def busiest(self, seconds, since=0.0):
        """The most frames in any stretch of this length."""
        times = [t for t, _ in self.frames if t >= since]
        return max(bisect.bisect(times, t + seconds - 1e-6) - n for n, t in enumerate(times))

    def kinds(self, since):
        return Counter(kind for t, kind in self.frames if t > since)


@pytest.mark.parametrize("other_hz", [45, 70])
def test_it_holds_station_within_the_budget_from_the_first_frame(other_hz):
    rig = Watched(other_hz=other_hz).engage(3)
    since = rig.vehicle.t
    metres, degrees = rig.strays(10)
    assert (rig.log.causes(), rig.engaged) == ([], True)
    assert metres < 0.15 and degrees < 5
    assert rig.busiest(1.0) <= BUDGET_HZ and rig.busiest(0.02) <= 2
    assert rig.link.longest <= 10
    kinds = rig.kinds(since)
    assert kinds[COMMAND] >= 200 and kinds.total() <= 295
    assert {"FTC_RES", *(f"FTC_W{n}" for n in range(1, 9))} <= rig.station.values.keys()
    status = rig.companion.status()
    assert 16 <= status.command_hz <= 25.5 and status.command_hz < status.sent_hz <= 30
    assert 0.01 <= status.round_trip_s <= 0.07


@pytest.mark.parametrize("path", ["gate", "passthrough"])
def test_a_mission_keeps_to_the_budget_on_either_path(path):
    rig = Watched(mission=Mission(arm=True, leg=(Leg(hold_s=60.0),)), path=path).engage(1)
    since = rig.vehicle.t
    rig.run(6)
    assert rig.engaged and rig.busiest(1.0, since) <= BUDGET_HZ and rig.link.longest <= 10
    kinds = rig.kinds(since)
    assert kinds[COMMAND] == 150 and kinds[mavlink.MAVLINK_MSG_ID_NAMED_VALUE_FLOAT] >= 5


def test_the_budget_is_per_vehicle_second_in_a_sped_up_simulation():
    rig = Watched()
    exchange = rig.process.exchange
    rig.process.exchange = lambda data, now: exchange(data, now / 3)
    rig.engage(4)
    assert rig.busiest(1.0) <= BUDGET_HZ and rig.link.longest <= 10
    assert rig.companion.status().command_hz == 25


def test_it_backs_off_while_a_queue_builds_and_speeds_up_after():
    rig = Watched().engage(1)
    rig.link.other_hz, since = 75, rig.vehicle.t
    assert rig.run_until(lambda: rig.companion.status().backed_off, 4)
    rig.run(10)
    assert rig.kinds(since)[COMMAND] / (rig.vehicle.t - since) < 22 and rig.link.longest < 12
    rig.link.other_hz = 45
    rig.run(5)
    assert (rig.log.causes(), rig.companion.status().command_hz) == ([], 25)


@pytest.mark.parametrize(
    "other_hz, path", [(82, "gate"), (95, "gate"), (130, "gate"), (90, "passthrough")]
)
def test_a_full_link_is_handed_back_once_with_the_reason(other_hz, path):
    rig = Watched(path=path).engage(1)
    rig.link.other_hz = other_hz
    rig.run(25)
    assert len(rig.log.causes()) == 1 and len(rig.log.named("engaged")) == 1
    assert "link overloaded" in rig.companion.status().reason
    assert any("link overloaded" in event.text for event in rig.log.events)
    if other_hz < 95:
        assert any("link overloaded" in text for text in rig.station.texts)
        rig.link.longest = 0
        rig.run(17)
        assert rig.link.longest <= 12, "trying the link again must not hold up the sticks"
    rig.link.other_hz = 45
    assert rig.run_until(lambda: rig.engaged, 25)


def test_outputs_that_match_only_a_command_that_was_never_sent_are_not_ours():
    obedience, sent, other = Obedience(), (1600,) * 4, (1550,) * 4
    for tick in range(100):
        obedience.update(0.02, None if tick % 3 else sent, sent, driving=True)
    assert obedience.hazard is None
    for _ in range(25):
        obedience.update(0.02, None, other, driving=True)
    assert obedience.hazard == NOT_OBEYED


@pytest.mark.parametrize(
    ("other_hz", "level", "said"),
    [(45, "ok", "25 of 25 commands a second"), (70, "ok", "25 of 25"), (85, "problem", "no room")],
)
def test_check_measures_the_link_under_the_load_of_holding(other_hz, level, said):
    line = Line(Router(BuiltinVehicle(Scenario(), gate.script()), other_hz=other_hz))
    (finding,) = check_delay(line.client())
    assert finding.level == level and said in finding.text, finding
    assert line.router.link.longest <= 16


def test_status_shows_the_rate_and_the_round_trip(tmp_path):
    write_status(tmp_path, Watched().engage(3).companion.status())
    status = read_status(tmp_path)
    assert status["link"]["command_hz"] == 25 and 0 < status["link"]["round_trip_s"] < 0.05
    assert re.search(
        r"25 commands a second, \d\d frames in all\nRound trip +\d\d ms", describe(status)
    )


def test_the_accelerometer_is_kept_and_is_no_hazard_when_missing():
    rig = Watched().engage(1)
    telemetry, parser = rig.companion.telemetry, Parser()
    assert telemetry.specific_force == pytest.approx((0, 0, -9.8), abs=1.0)
    assert telemetry.age(IMU) < 0.05
    rig.process.inbound = lambda data: b"".join(f.raw for f in parser.feed(data) if f.msgid != IMU)
    rig.run(4)
    assert telemetry.age(IMU) > 3.9 and rig.engaged and rig.busiest(1.0) <= BUDGET_HZ


def test_the_gates_own_change_of_mode_is_not_blamed_on_the_pilot():
    rig, backlog = Watched().engage(1), []
    rig.process.outbound = lambda _: b""
    rig.run(0.1)
    rig.process.inbound = lambda data: backlog.append(data) or b""
    assert rig.run_until(lambda: rig.vehicle.mode != Mode.POSHOLD, 0.2)
    rig.process.inbound = lambda data: b"".join(backlog) + data
    rig.run(0.02)
    assert rig.log.causes() == ["gate_state"]


def test_a_stalled_link_is_not_filled_and_the_pilots_mode_comes_back():
    rig, backlog = Watched(path="passthrough").engage(1), []
    rig.process.inbound = lambda _: b""
    rig.process.outbound = lambda data: backlog.append(data) or b""
    rig.run(4)
    assert len(Splitter().feed(b"".join(backlog))) < 60
    rig.link.put(b"".join(backlog) * 2)
    rig.process.inbound = rig.process.outbound = bytes
    assert rig.run_until(lambda: rig.engaged, 15), rig.companion.status().reason
