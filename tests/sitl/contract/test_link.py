import math

import pytest

from sitl.mav import AUTOPILOT, Mode, mavlink
from sitl.scenario import Battery, Scenario
from tests.sitl.dive import Client, Dive, msgid
from tests.vehicles import LUA, REAL, on

pytestmark = on(*LUA, REAL)

TERMINATE, LIST, OPEN, READ, CREATE, WRITE, REMOVE, RENAME = 1, 3, 4, 5, 6, 7, 8, 13
OTHER_SESSION, END_OF_FILE, NOT_FOUND = 4, 6, 10


@pytest.fixture
def dive(launch):
    return Dive(launch(script=None))


def test_only_the_heartbeat_comes_unasked(dive):
    beats = dive.listen("HEARTBEAT", 3)
    assert len(beats) == pytest.approx(3, abs=1)
    assert (beats[0].type, beats[0].custom_mode) == (mavlink.MAV_TYPE_SUBMARINE, Mode.MANUAL)
    assert not beats[0].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
    assert set(dive.client.heard) <= {"HEARTBEAT", "TIMESYNC", "STATUSTEXT", "PARAM_VALUE"}


def test_streams_come_at_the_rates_asked_for(dive):
    rates = {"ATTITUDE": 50, "LOCAL_POSITION_NED": 50, "SERVO_OUTPUT_RAW": 25, "RC_CHANNELS": 10}
    rates |= {"HEARTBEAT": 10, "EKF_STATUS_REPORT": 5, "SYS_STATUS": 2}
    for kind, hz in rates.items():
        dive.stream(kind, hz)
    dive.run(1)
    dive.client.heard.clear()
    dive.run(4)
    for kind, hz in rates.items():
        assert len(dive.client.heard[kind]) == pytest.approx(4 * hz, abs=1), kind


def test_a_stream_can_be_read_back_and_stopped(dive):
    def interval():
        dive.client.command(mavlink.MAV_CMD_GET_MESSAGE_INTERVAL, msgid("ATTITUDE"))
        return dive.answer("MESSAGE_INTERVAL").interval_us

    dive.stream("ATTITUDE", 20)
    assert interval() == 50_000
    dive.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, msgid("ATTITUDE"), -1)
    assert dive.rate("ATTITUDE") == 0
    assert interval() <= 0


def test_a_ground_station_resets_everyones_rates(dive):
    dive.stream("ATTITUDE", 50)
    dive.station.outbox.mav.request_data_stream_send(*AUTOPILOT, mavlink.MAV_DATA_STREAM_ALL, 4, 1)
    dive.run(0.5)
    assert dive.rate("ATTITUDE") == pytest.approx(4, abs=0.5)


def test_a_parameter_download_slows_streams_fourfold(dive):
    dive.stream("ATTITUDE", 50)
    dive.station.outbox.mav.param_request_list_send(*AUTOPILOT)
    samples = dive.listen("ATTITUDE", 8)
    listed = [value for value in dive.client.heard["PARAM_VALUE"] if value.param_index < 65535]
    assert [value.param_index for value in listed] == list(range(listed[0].param_count))
    assert listed[-1].t - listed[0].t > 0.4
    during = [sample.time_boot_ms for sample in samples if listed[0].t < sample.t < listed[-1].t]
    assert (during[-1] - during[0]) / (len(during) - 1) == pytest.approx(80, abs=10)
    assert dive.rate("ATTITUDE") == pytest.approx(50, abs=1)


def test_a_file_transfer_slows_streams_fourfold(dive):
    dive.stream("ATTITUDE", 50)
    slow_s = 0.5 if dive.release() < (4, 7) else 1.0
    dive.ftp(LIST, b"scripts")
    assert dive.rate("ATTITUDE", slow_s - 0.1) == pytest.approx(12.5, abs=2.6)
    dive.run(0.5)
    assert dive.rate("ATTITUDE") == pytest.approx(50, abs=1)


def test_the_ids_have_one_name_or_the_other(dive):
    old, new = ("SYSID_THISMAV", "SYSID_MYGCS"), ("MAV_SYSID", "MAV_GCS_SYSID")
    known, unknown = (old, new) if dive.release() < (4, 7) else (new, old)
    assert [dive.param(name) for name in known] == [1, 255]
    assert [dive.param(name) for name in unknown] == [None, None]


def test_parameters_keep_their_type_and_refuse_nan(dive):
    dive.set_params(MOT_PWM_MAX=1850.4, FS_PILOT_TIMEOUT=2.5, JS_GAIN_DEFAULT=math.nan)
    names = ("MOT_PWM_MAX", "FS_PILOT_TIMEOUT", "JS_GAIN_DEFAULT")
    assert [dive.param(name) for name in names] == [1850, 2.5, 0.5]


def test_a_burst_of_parameter_reads_loses_some(dive):
    for _ in range(100):
        dive.client.mav.param_request_read_send(*AUTOPILOT, b"FRAME_CONFIG", -1)
    answers = [v for v in dive.listen("PARAM_VALUE", 2) if v.param_id == "FRAME_CONFIG"]
    assert 12 <= len(answers) < 100


def test_a_reboot_keeps_parameters_and_forgets_streams(dive):
    dive.stream("ATTITUDE", 50)
    dive.set_params(MOT_4_DIRECTION=-1)
    dive.run(3)
    before = dive.ask("ATTITUDE").time_boot_ms
    dive.reboot()
    assert dive.rate("ATTITUDE") == 0
    assert dive.ask("ATTITUDE").time_boot_ms < min(before, 6000)
    assert dive.param("MOT_4_DIRECTION") == -1


def test_a_disabled_motor_output_is_restored_at_boot(launch):
    dive = Dive(launch(script=None, params={"SERVO2_FUNCTION": 0, "SERVO3_FUNCTION": 94}))
    assert [dive.param(f"SERVO{n}_FUNCTION") for n in (2, 3)] == [34, 94]


def test_a_power_cut_disarms_and_silences_the_outputs(dive):
    dive.arm(Mode.MANUAL).station.sticks(forward=1)
    dive.run(0.5)
    dive.vehicle.reboot()
    dive.run(0.1)
    assert set(dive.vehicle.pwm) <= {0, 1500}
    dive.run(5)
    assert (dive.vehicle.armed, dive.vehicle.mode, dive.pwm) == (False, Mode.MANUAL, (1500,) * 4)


def test_it_reboots_on_command_only_when_disarmed(dive):
    def uptime_s():
        dive.client.mav.timesync_send(0, 77)
        return dive.answer("TIMESYNC", lambda echo: echo.ts1 == 77).tc1 / 1e9

    dive.arm(Mode.MANUAL)
    assert dive.command(mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1) == mavlink.MAV_RESULT_FAILED
    dive.station.disarm()
    dive.run(1)
    assert uptime_s() > 10
    dive.client.command(mavlink.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
    dive.run(6)
    assert uptime_s() < 7


def test_what_is_damaged_or_for_another_vehicle_is_ignored(dive):
    stranger = Client(255, 190)
    stranger.mav.command_long_send(2, 1, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 0, 1, *[0] * 6)
    for_another = stranger.take()
    stranger.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
    good = stranger.take()
    dive.vehicle.send(for_another + good[:-1] + bytes([good[-1] ^ 1]))
    assert not dive.run_until(lambda: dive.vehicle.armed, 1)
    dive.vehicle.send(good)
    assert dive.run_until(lambda: dive.vehicle.armed, 1)


def test_unknown_commands_and_modes_are_refused(dive):
    assert dive.command(mavlink.MAV_CMD_USER_1) == mavlink.MAV_RESULT_UNSUPPORTED
    assert dive.command(mavlink.MAV_CMD_DO_SET_MODE, 1, 99) != mavlink.MAV_RESULT_ACCEPTED
    assert dive.vehicle.mode == Mode.MANUAL


def test_it_reports_the_battery(launch):
    dive = Dive(launch(Scenario(battery=Battery(voltage_v=14.5)), script=None))
    assert dive.ask("SYS_STATUS").voltage_battery == pytest.approx(14_500, abs=200)


def test_files_are_written_read_renamed_and_removed(dive):
    assert dive.ftp(CREATE, b"scripts/a.txt") == b""
    assert dive.ftp(WRITE, b"hello ") == dive.ftp(WRITE, b"sea", offset=6) == b""
    dive.ftp(TERMINATE)
    assert dive.ftp(RENAME, b"scripts/a.txt\0scripts/b.txt") == b""
    assert b"Fb.txt\t9\0" in dive.ftp(LIST, b"scripts")
    assert dive.ftp(OPEN, b"scripts/a.txt") == NOT_FOUND
    assert dive.ftp(OPEN, b"scripts/b.txt") == (9).to_bytes(4, "little")
    assert dive.ftp(READ, bytes(20), offset=1) == b"ello sea"
    assert dive.ftp(READ, bytes(20), offset=9) == END_OF_FILE
    dive.ftp(TERMINATE)
    assert dive.ftp(REMOVE, b"scripts/b.txt") == b""
    assert dive.ftp(REMOVE, b"scripts/b.txt") == dive.ftp(LIST, b"/APM") == NOT_FOUND


def test_an_open_file_keeps_other_sessions_out_for_a_while(dive):
    dive.ftp(CREATE, b"scripts/a.txt", session=1)
    assert dive.ftp(CREATE, b"scripts/b.txt", session=2) == OTHER_SESSION
    dive.run(3.5)
    assert dive.ftp(CREATE, b"scripts/b.txt", session=2) == b""
