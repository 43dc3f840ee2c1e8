"""One dive, in which thruster 2 drops to 30%, as users' files have spoilt it; and settings."""

import json

import pytest

from hil.cli.main import main


@pytest.fixture
def inputs(real_data):
    if not (folder := real_data.parent / "inputs").is_dir():
        pytest.skip("no folder `inputs` beside $ROV_FTC_DATA")
    return folder


@pytest.mark.parametrize(
    "name",
    [
        *("clean.tlog", "clean.BIN", "clean.tlog.gz", "clean.zip"),
        *("early_parameters.tlog", "early_parameters_rewired.tlog", "zero_pwm_limits.tlog"),
        *("no_heartbeat.tlog", "foreign_frames.tlog", "blank_rate.BIN", "no_dvl.BIN"),
        *("mission_planner.log", "blueos.mcap"),
    ],
)
def test_each_log_names_thruster_2_alone(replay, inputs, name):
    result = replay(inputs / name)
    (fault,) = result["faults"]
    assert (result["status"], fault["thruster"]) == (1, 2)
    assert fault["w"] == pytest.approx(0.3, abs=0.15)
    grades = [thruster["grade"] for thruster in result["thrusters"]]
    assert grades[:4] == ["healthy", "weak", "healthy", "healthy"]
    said = ["assumed" in warning for warning in result["warnings"]]
    assert said == [True] * (name == "no_heartbeat.tlog")


@pytest.mark.parametrize(
    ("name", "right"),
    [
        (
            "preset/heavy.params",
            {"frame": "ok", "scripting": "unknown", "position": "unknown", "failsafes": "unknown"},
        ),
        ("repeated_keys.param", {"frame": "ok", "file": "warning"}),
        (
            "partial.param",
            {"frame": "ok", "failsafes": "ok", "scripting": "unknown", "position": "unknown"},
        ),
    ],
)
def test_each_parameter_file_is_judged_by_what_it_holds(inputs, capsys, name, right):
    assert main(["check", "--params", str(inputs / name), "--json"]) == 0
    found = {one["topic"]: one["level"] for one in json.loads(capsys.readouterr().out)["findings"]}
    assert found.items() >= right.items()


def test_a_config_of_one_long_key_is_refused_in_a_few_words(inputs, capsys):
    files = "--params", inputs / "partial.param", "--config", inputs / "long_key.toml"
    assert main(["check", *map(str, files)]) == 2
    error = capsys.readouterr().err
    assert "long_key.toml" in error and len(error) < 300
