"""Our own runs."""

import shutil
from dataclasses import replace

import pytest

from hil.config import Config, dumps
from hil.flight.companion import Companion
from hil.outputs import gate
from hil.runs.recording import Recorder
from hil.runs.recording.reader import Run
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.station import Station
from tests.hil.runs.replay.dives import DIVE_S, survey_pilot, weakened
from tests.hil.runs.report.runs import ROOMY


def record(folder, scenario, seconds, config, passive=False):
    station = Station(pilot=True)
    with (
        BuiltinVehicle(scenario, None if passive else gate.script()) as vehicle,
        Recorder(folder, dumps(config), ROOMY) as recorder,
    ):
        router = Router(vehicle, station, Companion(config, recorder, passive=passive))
        for second in range(seconds):
            if passive or second < 10:
                survey_pilot(station, second)
            else:
                station.sticks()
            router.run(1)
    assert recorder.dropped == 0
    return folder


def faults(folder):
    return [event for event in Run(folder).events() if event["event"] == "fault"]


@pytest.fixture(scope="module")
def dive(tmp_path_factory):
    """Under a config of its own, which the replay has to pick up."""
    config = Config()
    config = replace(config, control=replace(config.control, preload_n=3.0))
    return record(tmp_path_factory.mktemp("run"), weakened(1, 0.3), 45, config)


def test_a_run_gives_the_same_decisions_again(replay, dive, tmp_path):
    result = replay(dive, "--out", tmp_path / "again")
    assert result["faults"] == faults(dive) != []
    assert result["comparison"]["steps"] > 1500 and result["comparison"]["different"] == 0
    assert list(Run(tmp_path / "again").ticks()) == list(Run(dive).ticks())


def test_another_config_can_be_tried(replay, dive, tmp_path):
    (tmp_path / "blind.toml").write_text('[diagnosis]\nmethod = "off"\n')
    result = replay(dive / "control.mcap", "--config", tmp_path / "blind.toml")
    assert (result["status"], result["faults"]) == (0, [])
    assert result["comparison"]["different"] > 0


def test_decisions_that_do_not_come_again_are_a_problem(replay, dive, tmp_path):
    edited = shutil.copytree(dive, tmp_path / "edited")
    (edited / "config.toml").write_text('[diagnosis]\nmethod = "off"\n')
    result = replay(edited)
    assert (result["status"], result["faults"]) == (1, [])


def test_a_cut_run_gives_what_it_holds(replay, dive, tmp_path):
    control = shutil.copytree(dive, tmp_path / "cut") / "control.mcap"
    control.write_bytes(control.read_bytes()[: control.stat().st_size // 2])
    result = replay(control.parent)
    assert result["comparison"]["steps"] > 300 and result["comparison"]["different"] == 0
    assert "cut short" in result["warnings"][0]


def test_a_run_is_never_overwritten(replay, dive):
    before = {path: path.read_bytes() for path in dive.iterdir()}
    result = replay(dive, "--out", dive)
    assert result["status"] == 2 and "already holds a run" in result["error"]
    assert {path: path.read_bytes() for path in dive.iterdir()} == before


def test_a_passive_run_and_its_replay_agree(replay, tmp_path):
    run = record(tmp_path / "run", weakened(1, 0.2), DIVE_S, Config(), passive=True)
    live = faults(run)[0]
    again = replay(run, "--out", tmp_path / "again")["faults"][0]
    assert again["thruster"] == live["thruster"] == 1
    assert again["t"] == pytest.approx(live["t"], abs=8.5)
    assert "results of a replay" in replay(tmp_path / "again")["error"]
