"""Logs with no position, with holes, and several at once."""

import json
from contextlib import closing
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest

from ftc.hindsight.review import review
from hil.cli.main import main
from hil.config import Config
from hil.runs.history.sources import replayed_dives
from hil.runs.recording.reader import Run
from hil.runs.replay.diagnosis import diagnose
from hil.runs.replay.dive import Dive
from hil.runs.replay.log import Log
from hil.runs.replay.planting import planted
from hil.runs.replay.survey import Survey
from hil.runs.replay.track import CHUNK_ROWS, Track
from hil.runs.replay.wirings import Wirings
from sitl.bench.dataflash import BOOT_S, write_dive
from sitl.bench.dives import wandering
from sitl.scenario import Dvl, Fault, Scenario, Start
from tests.hil.runs.replay.edits import record
from tests.hil.runs.replay.test_formats import SETUP, flight, tlog, zipped

FAULT_S, DIVE_S = 25.0, 70.0
ONSET = BOOT_S + FAULT_S


@pytest.fixture(scope="module")
def standard_log(tmp_path_factory):
    """The six-thruster frame with no DVL, in which the left vertical thruster drops to 30%."""
    scenario = Scenario(frame="standard", dvl=Dvl(fitted=False), start=Start(depth_m=20.0))
    pilot = wandering(scenario, Random(1), 0.0, DIVE_S)
    path = tmp_path_factory.mktemp("logs") / "standard.BIN"
    write_dive(replace(scenario, pilot=pilot, fault=(Fault(6, FAULT_S, w=0.3),)), (path, 1))
    return path


def diagnosed(log, outputs=lambda t: True, unknown=()):
    """With only those outputs, and without those parameters."""
    with closing(Survey(Log(log), 0, lambda _: None)) as survey:
        whole, survey.outputs = survey.outputs, Track(16)
        with closing(whole):
            for row in (row for rows in whole.chunks() for row in rows.tolist() if outputs(row[0])):
                survey.outputs.append(*row)
        for name in unknown:
            del survey.parameters[name]
        return diagnose(survey, Config(), True)


def test_a_vertical_thruster_is_named_with_its_onset(replay, standard_log, tmp_path):
    result = replay(standard_log, "--out", tmp_path / "out")
    assert [one["grade"] for one in result["thrusters"]] == ["healthy"] * 5 + ["weak"]
    (fault,) = result["faults"]
    assert fault["w"] == pytest.approx(0.3, abs=0.12) and not fault["from_start"]
    assert fault["onset_earliest"] <= ONSET <= fault["onset_latest"] <= fault["t"]
    assert fault["onset"] == result["thrusters"][5]["onset"] == pytest.approx(ONSET, abs=3)
    _, tick = list(Run(tmp_path / "out").ticks())[100]
    assert len(tick.sample.force) == 6 and tick.sample.acceleration and tick.depth > 10
    ((_, entry),) = replayed_dives(json.dumps(result).encode(), "it")
    assert entry.frame == "standard" and entry.duration_s == pytest.approx(DIVE_S, abs=1)
    shares = [reading.share for reading in entry.readings]
    assert shares == pytest.approx([1] * 5 + [0.3], abs=0.15) and shares[0] != 1
    assert all(10 < reading.running_s <= DIVE_S for reading in entry.readings)


def test_a_fault_that_begins_in_a_gap_is_placed_within_it(standard_log):
    found = diagnosed(standard_log, lambda t: not ONSET - 4 < t < ONSET + 4)
    ((finding, onset, _, _),) = found.faults
    assert finding.thruster == 6 and onset.earliest <= ONSET <= onset.latest
    assert found.coverage.gaps == [pytest.approx((ONSET - 4, ONSET + 4), abs=0.2)]
    assert "1 gap, 8 s" in found.caveats[-1]


def test_a_loss_for_ten_seconds_could_be_weed_and_is_not_named(standard_log):
    with closing(Survey(Log(standard_log), 0, lambda _: None)) as survey:
        dive = Dive(survey, Wirings(survey), Config().thrusters)
        samples = [sample for block in dive.blocks() for sample in block.samples()]

    def named(until):
        weak = [
            x._replace(force=(x.force[0] / 0.3, *x.force[1:])) if 55 < x.t < until else x
            for x in samples
        ]
        found = review(Config(), dive.frame, lambda: weak, (dive.start, dive.end), [])
        return {fault.finding.thruster for fault in found.faults}

    assert (named(65), named(dive.end)) == ({6}, {1, 6})


def test_no_thruster_is_called_healthy_for_a_time_that_was_not_recorded(standard_log):
    found = diagnosed(standard_log, lambda t: t < ONSET)
    assert not found.faults and not any(one.confidence for one in found.thrusters)
    assert any("45 s of the record are missing" in one.doubt for one in found.thrusters)


def test_the_frame_and_the_directions_are_inferred(standard_log):
    names = [f"MOT_{n}_DIRECTION" for n in range(1, 7)]
    found = diagnosed(standard_log, lambda t: t < ONSET, [*names, "FRAME_CONFIG"])
    assert found.frame.name == "standard"
    assert tuple(found.inferred.values()) == Scenario().thrusters.directions[:6]


def test_slow_outputs_name_the_setting_for_each_thruster(replay, tmp_path):
    kept = (m for m in flight() if getattr(m, "time_usec", 0) % 500_000 == 0)
    (tmp_path / "log").write_bytes(SETUP + b"".join(map(record, kept)))
    for thruster in replay(tmp_path / "log")["thrusters"]:
        assert thruster["grade"] == "unknown"
        assert "outputs at 2 Hz" in thruster["reason"] and "SRn_RC_CHAN" in thruster["reason"]


def test_a_planted_fault_is_named_alone_in_the_real_dive(real_data):
    """It has no parameters, and the planting must not spoil the inference of the directions."""
    with closing(Survey(Log(real_data / "heavy_dvl_dive.BIN"), 0, lambda _: None)) as survey:
        altered = planted(survey, Config(), 2, 0.3, 630.0)
        with closing(altered.outputs):
            (fault,) = diagnose(altered, Config(), True).faults
    assert fault.finding[1:3] == (3, pytest.approx(0.3, abs=0.1))


@pytest.fixture
def folder(tmp_path):
    """Of logs too short to judge, and of what lies beside logs."""
    short = SETUP + tlog()[:3000]
    (tmp_path / "logs/day 2").mkdir(parents=True)
    (tmp_path / "logs/a\x1b.tlog").write_bytes(short)
    (tmp_path / "logs/day 2/both.zip").write_bytes(zipped({"a.tlog": short, "b.TLOG": short[:-9]}))
    (tmp_path / "logs/notes.txt").write_text("no log")
    (tmp_path / "logs/loop").symlink_to(tmp_path)
    return tmp_path / "logs"


def test_a_folder_gives_each_dive_once(replay, folder):
    result = replay([folder, folder / "day 2"], "--out", folder / "results")
    assert (result["status"], result["unreadable"]) == (0, [])
    assert [dive["log"] for dive in result["dives"]] == ["a\x1b.tlog", "a.tlog", "b.TLOG"]
    first, zipped_copy, other = (dive["id"] for dive in result["dives"])
    assert first == zipped_copy != other
    assert result["dives"][0]["started_unix_s"] == 1_700_000_000
    assert len({Path(dive["report"]).resolve(strict=True) for dive in result["dives"]}) == 3
    assert len(replayed_dives(json.dumps(result).encode(), "it")) == 3
    assert len(replay(folder)["dives"]) == 3
    assert "already holds a run" in replay(folder, "--out", folder / "results")["error"]


def test_the_table_goes_on_past_a_log_that_cannot_be_read(folder, capsys):
    (folder / "0.BIN").write_text("not a log")
    assert main(["replay", str(folder)]) == 2
    head, first, _, _, _, _, *lines, last = capsys.readouterr().out.splitlines()
    assert head.split()[-8:] == list("12345678")
    assert first.split() == ["a?.tlog", "2023-11-14", "heavy", "00:02", *"????????"]
    assert lines[0].startswith("  Cannot tell for thrusters 1, 2, 3, 4, 5, 6, 7, 8: only 2 s")
    assert last.startswith("Not read: ") and "0.BIN is neither" in last


def test_a_track_gives_back_any_stretch():
    with closing(Track(1)) as track:
        for t in (*range(40 * CHUNK_ROWS + 5), 7):
            track.append(t, -t)
        for start in (1, CHUNK_ROWS - 1, CHUNK_ROWS, 40 * CHUNK_ROWS):
            rows = track.around(start, start + 2).tolist()
            assert rows == [[t, -t] for t in range(start - 1, start + 4)]
