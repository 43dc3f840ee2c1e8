"""The cost benchmark's parts. No figure is held to a target here."""

import struct

import pytest

from hil.cli import cost
from hil.cli.main import main
from hil.link.framing import Parser, Sender, mavlink
from sitl.bench.cost.meter import Meter
from sitl.bench.cost.subject import Subject
from sitl.bench.cost.traffic import Traffic
from sitl.vehicle import SimulatorError


def attitude(system=1):
    sender = Sender(system, 1)
    sender.mav.attitude_send(1, 0, 0, 0, 0, 0, 0)
    return sender.take()[0]


def test_traffic_keeps_its_pace_under_other_ids(tmp_path):
    records = (struct.pack(">Q", i * 250_000) + attitude((1, 255)[i % 2]) for i in range(9))
    (tmp_path / "log").write_bytes(b"".join(records))
    traffic = Traffic(tmp_path / "log")
    assert traffic.rate_hz == 4
    frames = Parser().feed(b"".join(traffic.take(100.0) + traffic.take(104.9)))
    assert len(frames) == 20 and {frame.system for frame in frames} == {2, 254}


def test_traffic_must_be_a_tlog(tmp_path, capsys):
    (tmp_path / "log").write_text("hello")
    assert main(["bench", "--part", "cost", "--traffic", str(tmp_path / "log")]) == 2
    assert "less than a second" in capsys.readouterr().err


def test_two_processes_are_timed_on_the_same_messages(tmp_path):
    with (
        Subject("one", ["sitl.bench.cost.bare"], tmp_path) as one,
        Subject("two", ["sitl.bench.cost.bare"], tmp_path) as two,
    ):
        one.connect()
        two.connect()
        meter = Meter(one, two)
        meter.start(None)
        said = b""
        while min(len(one.latencies_s), len(two.latencies_s)) < 20:
            said += meter.exchange(attitude(), 0.0)
        figures = meter.read()
    assert mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE in {f.msgid for f in Parser().feed(said)}
    assert figures["cpu_ratio"] > 0 and figures["bare"]["peak_mb"] > 5


def test_a_process_that_fails_is_quoted(tmp_path):
    with (
        Subject("it", ["hil.nothing"], tmp_path) as it,
        pytest.raises(SimulatorError, match="No module"),
    ):
        it.connect()


def test_the_table_says_which_target_is_missed():
    side = {"cpu_percent": 1.0, "median_ms": 0.2, "p99_ms": 0.4, "most_ms": 1.0, "peak_mb": 50.0}
    quiet = {"rov_ftc": side, "bare": side, "cpu_ratio": 1.9, "p99_extra_ms": 1.1}
    replay = {"log_mb": 1.0, "cpu_s": 1.0, "peak_mb": 60.0}
    memory = {"before": 50.0, "after": 50.0}
    result = {"seconds": 60, "quiet": quiet, "memory_mb": memory, "replay": [replay] * 2}
    missed = [row for row in cost.table(result).splitlines() if "MISSED" in row]
    assert len(missed) == 1 and missed[0].startswith("| answer, 99%")
