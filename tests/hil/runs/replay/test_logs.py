"""Anyone's `.tlog` or `.BIN`."""

import random
from dataclasses import replace
from pathlib import Path

import pytest

from hil.cli.main import main
from hil.runs.replay import progress
from hil.vehicle.wiring import ALL_DIRECTION_NAMES
from sitl.builtin import BuiltinVehicle
from sitl.scenario import Current, Pull
from tests.hil.runs.replay.dives import DIVE_S, FAULT_S, fly, healthy, survey_pilot, weakened
from tests.hil.runs.replay.edits import as_dataflash, parameters, without


@pytest.fixture(params=["tlog", "BIN"])
def weak_log(request, weak_tlog, tmp_path):
    return weak_tlog if request.param == "tlog" else as_dataflash(weak_tlog, tmp_path / "weak.BIN")


def named(result):
    return {fault["thruster"] for fault in result["faults"]}


def is_direction(message):
    return getattr(message, "param_id", "").endswith("_DIRECTION")


def test_a_weak_thruster_is_named(replay, weak_log):
    result = replay(weak_log)
    assert (result["status"], named(result), result["warnings"]) == (1, {1}, [])
    assert result["faults"][0]["event"] == "fault" and result["faults"][0]["t"] > FAULT_S
    assert result["thrusters"][0]["w"] == pytest.approx(0.2, abs=0.15)
    assert result["verdict"][0] in Path(result["report"]).read_text()


def test_healthy_thrusters_are_called_healthy(replay, tmp_path):
    with BuiltinVehicle(healthy(), None) as vehicle:
        fly(vehicle, tmp_path / "dive.tlog", 2 * DIVE_S, pilot=survey_pilot)
    result = replay(tmp_path / "dive.tlog")
    assert (result["status"], result["faults"]) == (0, [])
    assert [thruster["grade"] for thruster in result["thrusters"]].count("healthy") >= 3


def test_a_dead_thruster_whose_output_no_longer_varies_is_pointed_out(replay, tmp_path):
    scenario = replace(weakened(1, 0.0), hull="von_benzon", current=Current(speed_m_s=0.4))
    with BuiltinVehicle(scenario, None) as vehicle:
        fly(vehicle, tmp_path / "dive.tlog", DIVE_S)
        assert vehicle.pwm[0] == 1900
    result = replay(tmp_path / "dive.tlog")
    # A snagged tether gives the same steady outputs, so it takes some manoeuvring to name it.
    assert result["faults"] == [] and result["thrusters"][0]["grade"] == "unknown"
    assert "a fault in thruster 1," in result["reason"]


@pytest.mark.parametrize("toward_deg", [25, 115, 205, 295])
def test_a_pull_along_a_thruster_is_no_fault(replay, tmp_path, toward_deg):
    pull = Pull(FAULT_S, duration_s=100, force_n=20, toward_deg=toward_deg, ramp_s=0.2)
    with BuiltinVehicle(replace(healthy(), pull=(pull,)), None) as vehicle:
        fly(vehicle, tmp_path / "dive.tlog", DIVE_S)
    assert replay(tmp_path / "dive.tlog")["faults"] == []


def test_directions_that_are_all_wrong_accuse_no_healthy_thruster(weak_tlog, tmp_path, replay):
    wrong = dict(zip(ALL_DIRECTION_NAMES, (1, 1, -1, -1, 1, -1, -1, 1), strict=True))
    bare = without(weak_tlog, tmp_path / "bare.tlog", is_direction)
    bare.write_bytes(parameters(wrong) + bare.read_bytes())
    result = replay(bare)
    assert named(result) <= {1} and "check the motor directions" in result["reason"]


def test_without_json_it_tells_the_verdict_and_its_progress(weak_tlog, capsys, monkeypatch):
    monkeypatch.setattr(progress, "QUIET_S", 0.0)
    main(["replay", str(weak_tlog)])
    said = capsys.readouterr()
    assert said.out.startswith("Thruster 1, front right, at ")
    assert Path(said.out.splitlines()[-1].removeprefix("Report: ")).is_file()
    assert said.err.count("Diagnosing: ") > 5


def test_missing_directions_are_inferred(replay, weak_tlog, tmp_path):
    result = replay(without(weak_tlog, tmp_path / "bare.tlog", is_direction))
    assert named(result) == {1}
    assert result["warnings"][0].endswith("-1, -1, 1, 1")


def test_directions_that_cannot_be_inferred_are_asked_for(replay, weak_tlog, tmp_path):
    def unwanted(message):
        return is_direction(message) or getattr(message, "time_boot_ms", 0) > 30_000

    result = replay(without(weak_tlog, tmp_path / "short.tlog", unwanted))
    assert result["faults"] == [] and "MOT_1_DIRECTION" in result["reason"]


@pytest.mark.parametrize(
    ("kind", "setting"), [("ATTITUDE", "SRn_EXTRA1"), ("SERVO_OUTPUT_RAW", "SRn_RC_CHAN")]
)
def test_a_missing_stream_is_named(replay, weak_tlog, tmp_path, kind, setting):
    result = replay(without(weak_tlog, tmp_path / "log", lambda m: m.get_type() == kind))
    assert (result["status"], result["faults"]) == (0, [])
    assert kind in result["reason"]
    assert all(setting in thruster["reason"] for thruster in result["thrusters"])


def test_a_cut_log_gives_what_it_holds(replay, weak_log, tmp_path):
    (tmp_path / "cut").write_bytes(weak_log.read_bytes()[:-5])
    result = replay(tmp_path / "cut")
    assert named(result) == {1}
    assert ["cut short" in warning for warning in result["warnings"]] == [True]


def test_a_damaged_log_gives_what_it_holds(replay, weak_log, tmp_path):
    data, rng = bytearray(weak_log.read_bytes()), random.Random(1)
    for at in range(len(data) // 10, len(data) - 1000, len(data) // 10):
        data[at : at + 200] = rng.randbytes(200)
    (tmp_path / "damaged").write_bytes(data)
    result = replay(tmp_path / "damaged")
    assert named(result) == {1}
    assert "damaged in 9 places" in result["warnings"][0]


def test_what_is_no_log_of_a_sub_is_refused(replay, weak_tlog, tmp_path):
    whole = as_dataflash(weak_tlog, tmp_path / "copter", b"ArduCopter V4.5.0").read_bytes()
    (tmp_path / "empty").touch()
    (tmp_path / "text").write_text("hello\n" * 100)
    (tmp_path / "headless").write_bytes(whole[5000:])
    (tmp_path / "folder").mkdir()
    for name, cause in {
        "absent": "No such file",
        "empty": "is empty",
        "text": "neither",
        "headless": "without its start",
        "copter": "nothing from ArduSub",
        "folder": "holds no run",
    }.items():
        result = replay(tmp_path / name, "--out", tmp_path / "out")
        assert result["status"] == 2 and cause in result["error"], name
        assert not (tmp_path / "out").exists()


def test_the_real_dive_raises_no_alarm(replay, real_data):
    result = replay(real_data / "heavy_dvl_dive.BIN")
    assert (result["status"], result["faults"]) == (0, [])
    # It runs forward with all four outputs above neutral, which only these directions give.
    assert result["warnings"][0].endswith("-1, -1, 1, 1")


def test_the_real_surface_log_says_why_it_cannot_tell(replay, real_data):
    result = replay(real_data / "heavy_surface.tlog")
    assert (result["status"], result["faults"]) == (0, [])
    assert {thruster["grade"] for thruster in result["thrusters"]} == {"unknown"}
    # Four of its camera's frames fail their checksums, and all are whole.
    assert "disarmed" in result["reason"] and result["warnings"] == []
