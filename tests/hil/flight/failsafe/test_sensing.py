"""A poor estimate, a poor link, and an autopilot that restarts."""

import math
from random import Random

import pytest

from ftc.health.settings import DiagnosisSettings
from hil.config import Config
from hil.link.framing import Parser, Sender, mavlink
from sitl.mav import Mode
from sitl.scenario import Dvl, Gap
from tests.hil.flight.failsafe.watch import OURS_ENDS_S, forging, in_current, motors, seconds_until
from tests.vehicles import REAL, on

pytestmark = on("lua-4.7", REAL)

ATTITUDE, POSITION = mavlink.MAVLINK_MSG_ID_ATTITUDE, mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED


def without(msgid):
    parser = Parser()
    return lambda data: b"".join(f.raw for f in parser.feed(data) if f.msgid != msgid)


def dvl_gap(fly, duration_s, config=None):
    rig = fly(in_current(dvl=Dvl(gap=(Gap(15, duration_s),))), config=config).engage()
    rig.run_until(lambda: rig.world.t >= 15, 20)
    return rig


@pytest.mark.parametrize("method", ["probe", "mce"])
def test_a_short_dvl_gap_is_ridden_through(fly, method, record_property):
    """The paper's diagnosis needs a position, and pauses. The health stage goes on by the IMU."""
    rig = dvl_gap(fly, 1.5, Config(diagnosis=DiagnosisSettings(method=method)))
    first = len(rig.log.ticks)
    metres, _ = rig.strays(6)
    record_property("strays, m", metres)
    judged = [tick.command.diagnose for tick in rig.log.ticks[first:]]
    assert judged.count(False) >= 35 if method == "mce" else all(judged)
    assert judged[-1]
    assert metres < 0.15
    assert rig.log.causes() == rig.log.named("fault") == []


def test_a_long_dvl_gap_hands_back_and_engages_at_the_new_pose(fly, record_property):
    rig = dvl_gap(fly, 15)
    old = rig.log.ticks[-1].step.eta_d
    released = seconds_until(rig.router, lambda: not rig.engaged)
    record_property("handed back, s", released)
    assert released < 2.3
    assert rig.log.causes() == ["dvl_silent"]
    assert rig.run_until(lambda: rig.world.t > 30 and rig.engaged, 40)
    tick = rig.log.ticks[-1]
    assert math.dist(tick.step.eta_d[:2], old[:2]) > 0.05
    assert math.dist(tick.step.eta_d[:2], tick.state.eta[:2]) < 0.02
    assert rig.vehicle.mode == Mode.POSHOLD
    assert rig.log.named("fault") == []


@pytest.mark.parametrize(
    ("msgid", "cause", "within_s"),
    [(ATTITUDE, "attitude_stale", OURS_ENDS_S), (POSITION, "position_stale", 2 + OURS_ENDS_S)],
    ids=["attitude", "position"],
)
def test_a_stream_that_stops_hands_back(fly, msgid, cause, within_s, record_property):
    rig = fly().engage(8)
    rig.process.inbound = without(msgid)
    ended = seconds_until(rig.router, lambda: motors(rig.vehicle) not in rig.log.pwms)
    record_property("ours ends, s", ended)
    assert ended <= within_s
    rig.run(1)
    assert rig.log.causes() == [cause]
    rig.process.inbound = bytes
    rig.engage()


@pytest.mark.parametrize(
    ("flag", "variance"),
    [(mavlink.EKF_CONST_POS_MODE, 0.0), (0, 1.0), (0, math.nan)],
    ids=["flag", "variance", "nan"],
)
def test_an_unhealthy_ekf_hands_back(fly, flag, variance, record_property):
    def unhealthy(mav, fields):
        mav.ekf_status_report_send(fields[5] | flag, variance, *fields[1:5])

    rig = fly().engage(8)
    rig.process.inbound = forging(mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT, unhealthy)
    ended = seconds_until(rig.router, lambda: motors(rig.vehicle) not in rig.log.pwms)
    record_property("ours ends, s", ended)
    assert ended <= OURS_ENDS_S
    rig.run(2)
    assert (rig.log.causes(), rig.engaged) == (["ekf_unhealthy"], False)
    rig.process.inbound = bytes
    rig.engage()


def test_a_change_of_origin_is_not_chased(fly, record_property):
    def from_elsewhere(mav, fields):
        stamp, north, east, *rest = fields
        mav.local_position_ned_send(stamp, north + 800, east - 600, *rest)

    rig = fly().engage(12)
    rig.process.inbound = forging(POSITION, from_elsewhere)
    metres, degrees = rig.strays(10)
    record_property("strays, m", metres)
    record_property("strays, °", degrees)
    assert len(rig.log.named("estimate_reset")) == 1
    assert metres < 0.05
    assert rig.log.causes() == rig.log.named("fault") == []


@pytest.mark.parametrize(
    "jump", [{"north": 3.0, "east": -2.0}, {"yaw": 0.6}], ids=["position", "yaw"]
)
def test_a_reset_of_the_estimate_is_not_chased(fly, jump, record_property):
    rig = fly().engage(12)
    rig.vehicle.reset_estimate(**jump)
    metres, degrees = rig.strays(10)
    record_property("strays, m", metres)
    record_property("strays, °", degrees)
    assert rig.log.named("estimate_reset")
    assert metres < 0.2
    assert degrees < 5
    assert rig.log.named("fault") == []
    assert rig.engaged


def test_after_a_reboot_it_reads_the_parameters_again(fly):
    rig = fly().engage(2)
    rig.station.set_param("MOT_PWM_MAX", 1800)
    rig.process.inbound = without(mavlink.MAVLINK_MSG_ID_PARAM_VALUE)
    rig.run(1.5)
    limits = rig.log.ticks[-1].command[:2]
    rig.vehicle.reboot()
    rig.process.inbound = bytes
    assert rig.run_until(lambda: rig.log.named("reboot"), 30)
    assert not rig.vehicle.armed
    for _ in range(40):
        rig.station.set_mode(Mode.POSHOLD)
        rig.station.arm()
        if rig.run_until(lambda: rig.engaged, 2):
            break
    rig.run(2)
    assert rig.engaged
    assert rig.log.ticks[-1].command[:2] != limits


def test_it_holds_while_the_clock_wraps(fly, launch):
    if launch.real:
        pytest.skip("SITL's clock cannot be set")
    rig = fly(clock_ms=2**32 - 15_000).engage(8)
    assert rig.companion.telemetry.clock.stamp_ms > 2**31
    assert rig.strays(8)[0] < 0.1
    assert rig.companion.telemetry.clock.stamp_ms < 2**31
    assert rig.log.causes() == rig.log.named("reboot") == []


def test_streams_cut_by_a_station_are_asked_for_again(fly, record_property):
    rig = fly().engage(10)
    for msgid in (ATTITUDE, POSITION):
        rig.station.outbox.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, msgid, 250_000)
    metres, degrees = rig.strays(8)
    record_property("strays, m", metres)
    record_property("strays, °", degrees)
    assert rig.companion.status().rates_hz["ATTITUDE"] >= 40
    assert rig.engaged
    assert metres < 0.4
    assert degrees < 30
    assert rig.log.named("fault") == []


def test_a_parameter_download_is_ridden_out(fly, record_property):
    rig = fly().engage(10)
    rig.station.outbox.mav.param_request_list_send(1, 1)
    metres, degrees = rig.strays(10)
    record_property("strays, m", metres)
    record_property("strays, °", degrees)
    assert len(rig.station.params) > 50
    assert metres < 0.4
    assert degrees < 30
    assert rig.log.named("fault") == []
    rig.engage()


class BadLink:
    """Damages, repeats and reorders frames, and adds NaN, impostors and a flood."""

    def __init__(self):
        self._rng, self._parser, self._late = Random(1), Parser(), b""
        self._autopilot = Sender(1, 1)
        impostors = [Sender(2, 1), Sender(1, 194)]
        for impostor in impostors:
            impostor.mav.heartbeat_send(mavlink.MAV_TYPE_SUBMARINE, 3, 0, Mode.MANUAL, 0)
            impostor.mav.attitude_send(0, 0, 0, 3, 0, 0, 5)
        self._flood = b"".join(frame for impostor in impostors for frame in impostor.take())

    def __call__(self, data):
        out = b""
        for frame in self._parser.feed(data):
            luck, raw = self._rng.random(), frame.raw
            if luck < 0.03:
                out += raw[:-3] + self._rng.randbytes(9)
            elif luck < 0.06:
                out, self._late = out + self._late, raw
            else:
                out += raw * (2 if luck < 0.12 else 1)
            if frame.msgid == ATTITUDE:
                stamp = int.from_bytes(raw[10:14], "little") + 1
                self._autopilot.mav.attitude_send(stamp, 0, 0, math.nan, 0, 0, 0)
                self._autopilot.mav.local_position_ned_send(stamp, math.inf, 0, 0, math.nan, 0, 0)
                out += b"".join(self._autopilot.take()) + self._flood * 5
        return out


def test_bad_frames_are_ignored_and_counted(fly, path, record_property):
    rig = fly().engage(10)
    rig.process.inbound = BadLink()
    metres, degrees = rig.strays(8)
    record_property("strays, m", metres)
    record_property("strays, °", degrees)
    ignored = rig.companion.status().ignored
    # On the passthrough path, damaged frames end at the guardian.
    kinds = ["invalid", "old", "foreign", *(["damaged"] if path == "gate" else [])]
    assert all(ignored[kind] > 20 for kind in kinds), ignored
    assert metres < 0.1
    assert degrees < 4
    assert rig.log.causes() == rig.log.named("fault") == []


def test_a_backlog_is_answered_once_from_its_newest_sample(fly):
    rig = fly().engage(2)
    backlog = []
    rig.process.inbound = lambda data: backlog.append(data) or b""
    rig.run(0.12)
    ticks = len(rig.log.ticks)
    rig.process.inbound = lambda data: b"".join(backlog) + data
    rig.router.step()
    assert len(rig.log.ticks) == ticks + 1
    assert rig.log.ticks[-1].state.t - rig.log.ticks[-2].state.t >= 0.099
