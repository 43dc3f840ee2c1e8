"""One dive, in every form that a log comes in, gives the health stage the same samples."""

import bz2
import gzip
import io
import json
import lzma
import math
import struct
import tarfile
import zipfile
from contextlib import closing

import numpy as np
import pytest
from mcap.writer import CompressionType, Writer

from hil.config import Config
from hil.errors import InputError
from hil.link.framing import mavlink
from hil.runs.replay.dataflash import read_dataflash
from hil.runs.replay.dive import Block, Dive, Obstacle
from hil.runs.replay.log import Log
from hil.runs.replay.survey import Survey
from hil.runs.replay.wirings import Wirings
from hil.vehicle.wiring import ALL_DIRECTION_NAMES
from tests.hil.runs.replay.edits import FORMATS, as_dataflash, messages, parameters, record

SECONDS = 12
DIRECTIONS = dict(zip(ALL_DIRECTION_NAMES, (-1, -1, 1, 1, -1, 1, 1, -1), strict=True))
SETUP = parameters({"FRAME_CONFIG": 2, **DIRECTIONS})
HEARTBEAT = mavlink.MAVLink_heartbeat_message(12, 3, 128, 2, 4, 3)


def flight(start=20.0, rates=True, order=range(8), sign=1):
    """A steady swing in yaw, 5 m down, at 10 Hz."""
    for k in range(10 * SECONDS):
        t, phase = start + k / 10, 0.3 * k
        ms, rate = round(1000 * t), 0.3 * math.cos(phase) if rates is True else rates
        pwm = [1500 + round(150 * math.sin(phase + motor)) for motor in range(8)]
        pwm[2] = 1500 + sign * (pwm[2] - 1500)
        if k % 10 == 5:
            yield HEARTBEAT
        yield mavlink.MAVLink_attitude_message(ms, 0, 0, 0.1 * math.sin(phase), 0, 0, rate)
        yield mavlink.MAVLink_local_position_ned_message(ms, 0, 0, 5, 0, 0, 0)
        yield mavlink.MAVLink_servo_output_raw_message(1000 * ms, 0, *(pwm[i] for i in order))


def tlog(**options):
    return b"".join(map(record, flight(**options)))


@pytest.fixture
def read(tmp_path):
    def read(data):
        (tmp_path / "log").write_bytes(data)
        log = Log(tmp_path / "log")
        with closing(Survey(log, 0, lambda _: None)) as survey:
            blocks = Dive(survey, Wirings(survey), Config().thrusters).blocks()
            return Block(*map(np.concatenate, zip(*blocks, strict=True))), log.warnings

    return read


@pytest.fixture
def same(read):
    """Checks the data against the plain log, and gives its warnings."""
    clean, _ = read(SETUP + tlog())
    assert (clean.obstacle[2:] == Obstacle.NONE).all() and np.ptp(clean.force, axis=0).min() > 10

    def same(data, gyro_error=1e-3, rows=10 * SECONDS):
        block, warnings = read(data)
        assert len(block.t) >= rows
        for name, error in (("t", 0), ("obstacle", 0), ("force", 0), ("gyro", gyro_error)):
            ours, theirs = (getattr(x, name)[2 : rows - 2] for x in (block, clean))
            assert ours == pytest.approx(theirs, abs=error + 1e-9), name
        return warnings

    return same


@pytest.fixture
def dataflash(tmp_path):
    def dataflash(data):
        (tmp_path / "source").write_bytes(data)
        return as_dataflash(tmp_path / "source", tmp_path / "BIN").read_bytes()

    return dataflash


def test_parameters_count_from_before_the_first_heartbeat_until_they_change(same):
    assert same(SETUP + tlog() + parameters({"MOT_3_DIRECTION": -1})) == []


def test_parameters_that_come_late_count_from_the_start(same):
    assert same(tlog() + SETUP) == []


def test_a_direction_that_is_changed_counts_from_then(read):
    log = SETUP + tlog() + parameters({"MOT_3_DIRECTION": -1}) + tlog(start=32, sign=-1)
    first, second = read(log)[0].force.reshape(2, -1, 8)
    assert second == pytest.approx(first)


def test_the_answer_to_a_change_says_nothing_of_the_dive_before_it(tmp_path):
    change = mavlink.MAVLink_param_set_message(1, 1, b"MOT_3_DIRECTION", -1, 9)
    (tmp_path / "log").write_bytes(tlog() + record(change, 255, 190) + SETUP)
    with closing(Survey(Log(tmp_path / "log"), 0, lambda _: None)) as survey:
        assert Wirings(survey).unknown == [2]


def test_motors_may_be_on_any_outputs(same):
    order = (1, 0, 3, 2, 7, 6, 5, 4)
    functions = {f"SERVO{n}_FUNCTION": 33 + motor for n, motor in enumerate(order, 1)}
    assert same(SETUP + parameters(functions) + tlog(order=order)) == []


@pytest.mark.parametrize("binary", [False, True])
def test_pwm_limits_of_0_are_unset(same, dataflash, binary):
    log = SETUP + parameters({"MOT_PWM_MIN": 0, "MOT_PWM_MAX": 0}) + tlog()
    assert same(dataflash(log) if binary else log) == []


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("blank", [0.0, math.nan])
def test_blank_rates_are_taken_from_the_angles(same, dataflash, blank, binary):
    log = SETUP + tlog(rates=blank)
    assert same(dataflash(log) if binary else log, gyro_error=0.002) == []


@pytest.mark.parametrize("rate", [1e30, -40.0])
def test_an_impossible_rate_is_left_out(read, rate):
    messages = list(flight())
    next(m for m in messages if getattr(m, "time_boot_ms", 0) == 25_000).yawspeed = rate
    block, _ = read(SETUP + b"".join(map(record, messages)))
    assert len(block.t) == 10 * SECONDS - 1 and np.nanmax(np.abs(block.gyro)) < 0.31


def test_an_imu_stands_in_for_blank_rates_and_gives_the_acceleration(read):
    def with_imu():
        for message in flight(rates=0.0):
            yield message
            if ms := getattr(message, "time_boot_ms", 0):
                noise = ms // 100 % 2
                readings = 102 + noise, noise, -1000 + noise, 0, 0, 500 + noise
                yield mavlink.MAVLink_raw_imu_message(1000 * ms, *readings, 0, 0, 0)

    block, _ = read(SETUP + b"".join(map(record, with_imu())))
    assert block.gyro[:, 2] == pytest.approx(0.5, abs=0.002)
    assert np.abs(block.acceleration - (1, 0, 0)).max() < 0.02


def test_with_no_heartbeat_the_assumption_is_said(same, replay, tmp_path):
    log = SETUP + b"".join(record(message) for message in flight() if message is not HEARTBEAT)
    assert same(log) == []
    assert "no heartbeat" in replay(tmp_path / "log")["warnings"][0]


def test_another_vehicles_heartbeat_is_not_taken_for_none(read):
    boat = mavlink.MAVLink_heartbeat_message(11, 3, 128, 0, 4, 3)
    with pytest.raises(InputError, match="nothing from ArduSub"):
        read(b"".join(record(boat if m is HEARTBEAT else m) for m in flight()))


def spoiled(raw):
    return raw[:-1] + bytes([raw[-1] ^ 0x55])


def test_frames_of_another_dialect_are_no_damage(same):
    sonar = spoiled(record(mavlink.MAVLink_distance_sensor_message(1, 2, 3, 4, 0, 0, 0, 0), 1, 194))
    assert same(SETUP + b"".join(record(message) + 2 * sonar for message in flight())) == []


@pytest.mark.parametrize("harm", [spoiled, lambda raw: raw[:-3], lambda raw: raw[:12] + b"\0" * 40])
@pytest.mark.parametrize("sender", [1, 194])
def test_lost_or_overwritten_bytes_are(same, harm, sender):
    extra = record(mavlink.MAVLink_system_time_message(5, 5), 1, sender)
    warnings = same(SETUP + harm(extra) + tlog())
    assert ["damaged in 1 place" in w for w in warnings] == [True] * (
        sender == 1 or harm != spoiled
    )


def as_text(binary):
    lines = [
        f"FMT, {n}, 9, {name}, {codes}, TimeUS,{labels}"
        for n, (name, (codes, _, labels)) in enumerate(FORMATS.items())
    ]
    for name, fields in read_dataflash(io.BytesIO(binary), FORMATS, pytest.fail):
        cells = (
            v.rstrip(b"\0").decode() if isinstance(v, bytes) else repr(v) for v in fields.values()
        )
        lines.append(", ".join([name, *cells]))
    return "\n".join(lines) + "\n"


@pytest.mark.parametrize(
    "save",
    [
        str.encode,
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace(", ", ",").replace("V4.5.3", "V4, ø").encode("utf-16"),
    ],
)
def test_a_text_log(same, dataflash, save):
    assert same(save(as_text(dataflash(SETUP + tlog())))) == []


def test_a_text_log_that_is_damaged_and_cut(same, dataflash):
    text = as_text(dataflash(SETUP + tlog())).replace(
        "\nARM,", "\nRCOU, 1, x\n" + "?" * 9999 + "\nARM,", 1
    )
    damaged, cut = same(text[:-2].encode())
    assert "damaged in 1 place" in damaged and "cut short" in cut


def as_mcap(path, compression, topics=("out", "1/1/{}"), chunk_size=4000):
    stream = io.BytesIO()
    writer, channels = Writer(stream, chunk_size, compression), {}
    writer.start()
    for count, (_, message) in enumerate(messages(path)):
        fields = {name: getattr(message, name) for name in message.fieldnames}
        if "type" in fields:
            fields["mavtype"] = {"type": "MAV_TYPE_SUBMARINE"}
            fields["base_mode"] = ("MAV_MODE_FLAG_SAFETY_ARMED | NEW", {"bits": 128})[count % 2]
        if "param_id" in fields and count % 2:
            fields["param_id"] = list(fields["param_id"].ljust(16, "\0"))
        header = {"system_id": 1, "component_id": 1, "sequence": count % 256}
        data = json.dumps({"header": header, "message": fields | {"type": message.get_type()}})
        named = {"mavlink/" + topic.format(message.get_type()): data.encode() for topic in topics}
        for topic, data in (named | {"video/stream": b'"type":"ATTITUDE" \xff'}).items():
            if topic not in channels:
                channels[topic] = writer.register_channel(topic, "json", 0)
            writer.add_message(channels[topic], count, data, count)
    writer.finish()
    return stream.getvalue()


@pytest.fixture
def plain(tmp_path):
    (tmp_path / "plain").write_bytes(SETUP + tlog())
    return tmp_path / "plain"


@pytest.mark.parametrize(
    ("compression", "topics"),
    [
        (CompressionType.ZSTD, ("out", "1/1/{}")),
        (CompressionType.LZ4, ("out",)),
        (CompressionType.NONE, ("1/1/{}",)),
    ],
)
def test_a_blueos_recording(same, plain, compression, topics):
    assert same(as_mcap(plain, compression, topics)) == []


def test_a_recording_that_a_power_cut_left_unfinished(same, plain):
    whole = as_mcap(plain, CompressionType.NONE, chunk_size=1 << 20)
    (warning,) = same(whole[: len(whole) // 2], rows=50)
    assert "cut short" in warning


def test_a_damaged_chunk_is_left_out(read, plain):
    data = bytearray(as_mcap(plain, CompressionType.NONE))
    data[data.index(b"yawspeed", len(data) // 2)] ^= 1
    block, (warning,) = read(data)
    assert "damaged in 1 place" in warning and 110 < len(block.t) < 120


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    return stream.getvalue()


@pytest.mark.parametrize(
    "packed",
    [
        gzip.compress,
        bz2.compress,
        lzma.compress,
        lambda log: zipped({"../a.tlog": log, "__MACOSX/._a.tlog": b"x", "notes.txt": b"x"}),
        lambda log: zipped({"a.tlog.gz": gzip.compress(log)}),
    ],
)
def test_an_archive(same, packed):
    assert same(packed(SETUP + tlog())) == []


def test_a_cut_archive_gives_what_it_holds(same):
    packed = gzip.compress(SETUP + tlog())
    assert "cut short" in same(packed[: len(packed) // 2], rows=40)[0]


def tarred(log):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        (info := tarfile.TarInfo("a.tlog")).size = len(log)
        archive.addfile(info, io.BytesIO(log))
    return stream.getvalue()


@pytest.mark.parametrize(
    ("packed", "words"),
    [
        (tarred, "unpack it first"),
        (lambda log: gzip.compress(gzip.compress(log)), "unpack it first"),
        (lambda log: zipped({"a.zip": zipped({"a.tlog": log})}), "unpack it first"),
        (lambda log: zipped({"notes.txt": log}), "holds no .BIN"),
        (lambda log: zipped({"a.tlog": log})[:-30], "unzip it"),
        (lambda log: zipped({f"{n}.tlog": b"" for n in range(1001)}), "over 1000 logs"),
        (lambda log: bz2.compress(log + bytes(4 << 20)), "over 200 times its size"),
        (lambda log: b"\x1f\x8b\x08" + log, "cannot be unpacked"),
        (lambda _: b"\x89MCAP0\r\n" + struct.pack("<BQ", 6, 2**63), "nothing from ArduSub"),
    ],
    ids=range(9),
)
def test_what_cannot_be_opened_says_what_to_do(read, packed, words):
    with pytest.raises(InputError, match=words):
        read(packed(SETUP + tlog()))


def test_nothing_is_interpolated_across_lost_outputs(read):
    kept = (m for m in flight() if not 24e6 < getattr(m, "time_usec", 0) < 27e6)
    block, _ = read(SETUP + b"".join(map(record, kept)))
    assert block.t[block.obstacle == Obstacle.NO_OUTPUTS] == pytest.approx(
        np.arange(24.1, 26.95, 0.1)
    )
