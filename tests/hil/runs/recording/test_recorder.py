import errno
import json
import math
import os
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from mcap.reader import make_reader
from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from ftc.signals import Finding
from hil.errors import InputError
from hil.flight.records import Event, Tick
from hil.runs.recording import Recorder, cdr, layout, recorder
from hil.runs.recording.reader import Run
from hil.runs.recording.settings import RecordSettings
from tests.hil.runs.recording.samples import tick

ROOMY = RecordSettings(keep_free_mb=0)
FINDINGS = (Finding("fault", 3, 0.45, 0.9, "stuck at 12 N·"), Finding("disturbance"))


def rare_tick():
    plain = tick(1, findings=FINDINGS, saturated=True, authority="drifting", arrived=False)
    command = plain.command._replace(
        diagnose=False,
        engage=(1.0, 2.0, 3.0, 4.0),
        target=(5.0, 6.0, 0.7),
        speed=0.0,
        jump=(0.0, 0.0, 0.0),
        suspicion=(0.0, 0.2, 0.3, 0.4),
    )
    return plain._replace(command=command)


def record(folder, count, settings=ROOMY):
    with Recorder(folder, "version = 1\n", settings) as sink:
        for i in range(count):
            sink.tick(tick(i))
    return sink


def heartbeat(system):
    mav = mavlink.MAVLink(None, system, 1)
    return mav.heartbeat_encode(12, 3, 0, 0, 0).pack(mav)


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def folder_bytes(folder):
    return sum(path.stat().st_size for path in folder.iterdir())


def test_every_term_comes_back_exactly(tmp_path):
    ticks = [tick(0), rare_tick(), Tick(tick(2).state, "standby", None, None)]
    with Recorder(tmp_path, "version = 1\n", ROOMY) as sink:
        for item in ticks:
            sink.tick(item)
    run = Run(tmp_path)
    assert list(run.ticks()) == list(enumerate(ticks))
    assert (run.warnings, sink.dropped, run.header["version"]) == ([], 0, 3)
    assert {path.name for path in tmp_path.iterdir()} == set(layout.FILES)
    assert (tmp_path / layout.CONFIG).read_text() == "version = 1\n"


def test_an_independent_ros2_decoder_reads_the_ticks(tmp_path):
    decoder = pytest.importorskip("mcap_ros2.decoder")
    with Recorder(tmp_path, "", ROOMY) as sink:
        sink.tick(rare_tick())
    with (tmp_path / layout.CONTROL).open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[decoder.DecoderFactory()])
        ((_, _, _, message),) = reader.iter_decoded_messages()
    assert (message.eta.heading, message.suspicion.t2, message.probe.t4) == (1.2, 0.2, 0.8)
    assert (message.pwm.t3, message.saturated, message.authority) == (1390, True, "drifting")
    assert [(f.kind, f.thruster, f.detail) for f in message.findings] == [
        ("fault", 3, "stuck at 12 N·"),
        ("disturbance", 0, ""),
    ]


@pytest.mark.filterwarnings("ignore:.*_time is deprecated")
def test_the_mcap_index_finds_a_stretch_of_time(tmp_path):
    record(tmp_path, 1000)
    with (tmp_path / layout.CONTROL).open("rb") as file:
        reader = make_reader(file, validate_crcs=True)
        assert reader.get_summary().statistics.message_count == 1000
        found = reader.iter_messages(start_time=110 * 10**9, end_time=111 * 10**9)
        assert [cdr.decode(m.data) for _, _, m in found] == [tick(i) for i in range(500, 550)]


def test_pymavlink_reads_both_directions_from_the_tlog(tmp_path):
    with Recorder(tmp_path, "", ROOMY) as sink:
        sink.frames([heartbeat(1), heartbeat(2)], outbound=False)
        sink.frames([], outbound=True)
        sink.frames([heartbeat(3)], outbound=True)
    log = mavutil.mavlink_connection(str(tmp_path / layout.TELEMETRY))
    messages = list(iter(log.recv_msg, None))
    log.close()
    assert [message.get_srcSystem() for message in messages] == [1, 2, 3]
    assert abs(messages[0]._timestamp - time.time()) < 600


def test_events_are_strict_json(tmp_path):
    with Recorder(tmp_path, "", ROOMY) as sink:
        sink.event(Event(3.0, "odd", "\udc80", fields={"x": (math.nan,), "path": Path("a")}))
    line = (tmp_path / layout.EVENTS).read_text().splitlines()[-1]
    event = json.loads(line, parse_constant=pytest.fail)
    assert (event["t"], event["x"], event["path"]) == (3.0, [None], "a")


def test_a_run_is_never_overwritten(tmp_path):
    record(tmp_path / "run", 10)
    before = (tmp_path / "run" / layout.CONTROL).read_bytes()
    with pytest.raises(InputError, match="already holds a run"):
        record(tmp_path / "run", 1)
    assert (tmp_path / "run" / layout.CONTROL).read_bytes() == before
    assert len({record(None, 1).folder for _ in range(3)}) == 3


def test_out_must_be_a_folder(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="not a folder"):
        record(tmp_path / "file", 1)


def test_the_cap_holds_and_events_outlast_ticks(tmp_path):
    with Recorder(tmp_path, "", RecordSettings(max_run_mb=0.1, keep_free_mb=0)) as sink:
        for i in range(2900):
            sink.tick(tick(i))
        wait_for(lambda: sink.dropped)
        sink.event(Event(200.0, "fault", "late"))
    run = Run(tmp_path)
    events = list(run.events())
    assert 80_000 < folder_bytes(tmp_path) <= 100_000
    assert len(list(run.ticks())) + sink.dropped == 2900
    assert "record.max_run_mb" in events[1]["text"]
    assert [event["event"] for event in events[-2:]] == ["fault", "records_dropped"]
    assert (events[-1]["ticks"], run.warnings) == (sink.dropped, [])


def test_the_total_cap_counts_earlier_runs_and_deletes_none():
    settings = RecordSettings(max_total_mb=0.15, keep_free_mb=0)
    sinks = [record(None, 1000, settings) for _ in range(4)]
    assert sinks[0].dropped == 0
    assert sinks[-1].dropped > 900
    assert sum(folder_bytes(sink.folder) for sink in sinks) <= 150_000
    assert len(list(Run(sinks[0].folder).ticks())) == 1000


def test_a_nearly_full_disk_gets_only_events(tmp_path):
    assert record(tmp_path, 10, RecordSettings(keep_free_mb=1e7)).dropped == 10
    assert "keep_free_mb" in list(Run(tmp_path).events())[1]["text"]


@pytest.mark.parametrize("full_from_the_start", [False, True])
def test_a_disk_that_fills_in_mid_write_leaves_sound_files(
    tmp_path, monkeypatch, caplog, full_from_the_start
):
    real, room = os.pwrite, [0 if full_from_the_start else 8000]

    def pwrite(descriptor, data, offset):
        if not room[0]:
            raise OSError(errno.ENOSPC, "No space left on device")
        count = real(descriptor, data[: room[0]], offset)
        room[0] -= count
        return count

    monkeypatch.setattr(os, "pwrite", pwrite)
    with Recorder(tmp_path, "a = 1", ROOMY) as sink:
        for i in range(500):
            sink.tick(tick(i))
        wait_for(lambda: sink.dropped > 300)
        room[0] = 10**9
        sink.tick(tick(500))
    run = Run(tmp_path)
    ticks = list(run.ticks())
    assert ticks[-1] == (500, tick(500))
    assert len(ticks) + list(run.events())[-1]["ticks"] == 501
    assert (run.warnings, (tmp_path / layout.CONFIG).read_text()) == ([], "a = 1")
    assert f"cannot write {tmp_path}: No space left on device. Free some space" in caplog.text


def test_a_stalled_disk_blocks_neither_ticks_nor_the_exit(tmp_path, monkeypatch):
    real, stalled, moving = os.pwrite, threading.Event(), threading.Event()

    def pwrite(*args):
        stalled.set()
        moving.wait()
        return real(*args)

    sink = Recorder(tmp_path, "", ROOMY)
    monkeypatch.setattr(os, "pwrite", pwrite)
    monkeypatch.setattr(recorder, "CLOSE_WAIT_S", 0.05)
    sink.event(Event(0.0, "first", ""))
    stalled.wait()
    for i in range(recorder.MAX_TICKS + 70):
        sink.tick(tick(i))
    sink.close()
    assert sink.dropped == 70
    moving.set()
    wait_for(lambda: "Not recorded: 70 ticks" in (tmp_path / layout.EVENTS).read_text())


def test_a_tick_that_does_not_fit_costs_only_itself(tmp_path):
    with Recorder(tmp_path, "", ROOMY) as sink:
        sink.tick(tick(0)._replace(pwm=(-1, 0, 0, 0)))
        sink.tick(tick(1))
    assert (sink.dropped, list(Run(tmp_path).ticks())) == (1, [(1, tick(1))])


def test_what_was_recorded_survives_sigkill(tmp_path):
    script = (
        "import sys, pathlib; from tests.hil.runs.recording.test_recorder import *\n"
        "sink = Recorder(pathlib.Path(sys.argv[1]), '', ROOMY)\n"
        "for i in range(30): sink.tick(tick(i)); sink.frames([heartbeat(1)], False)\n"
        "sys.stdin.read()"
    )
    tlog, size = tmp_path / layout.TELEMETRY, 30 * (8 + len(heartbeat(1)))
    command = [sys.executable, "-c", script, tmp_path]
    with subprocess.Popen(command, stdin=subprocess.PIPE, cwd=Path(__file__).parents[4]) as child:
        wait_for(lambda: tlog.exists() and tlog.stat().st_size == size)
        wait_for(lambda: len(list(Run(tmp_path).ticks())) == 30)
        child.kill()
    run = Run(tmp_path)
    assert [item for _, item in run.ticks()] == [tick(i) for i in range(30)]
    assert "cut short" in run.warnings[0]


def test_damage_anywhere_costs_only_the_chunks_it_touches(tmp_path):
    record(tmp_path, 400)
    path = tmp_path / layout.CONTROL
    sound = path.read_bytes()
    for at in range(0, len(sound), len(sound) // 97):
        path.write_bytes(sound[:at] + b"\xa5" * 20 + sound[at + 20 :])
        run = Run(tmp_path)
        ticks = list(run.ticks())
        assert len(ticks) >= 400 - 2 * recorder.SLICE
        assert all(item == tick(i) for i, item in ticks[::10])
        assert len(ticks) == 400 or run.warnings


def test_damaged_event_lines_are_skipped(tmp_path):
    lines = ['{"t": 1, "event": "a"}', "[1]", '{"t": NaN, "event": "b"}', '{"t": 2, "ev']
    (tmp_path / layout.EVENTS).write_text("\n".join(lines))
    run = Run(tmp_path)
    assert [event["event"] for event in run.events()] == ["a"]
    assert "damaged" in run.warnings[0]


def test_a_later_format_is_refused(tmp_path):
    (tmp_path / layout.EVENTS).write_text('{"t": 0, "event": "recording", "version": 4}\n')
    with pytest.raises(InputError, match="version 4"):
        Run(tmp_path)
