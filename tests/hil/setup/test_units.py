import os
import re
import shlex
import shutil
import subprocess

import pytest

from hil.cli.main import main
from hil.outputs import gate
from hil.resources import shipped
from hil.setup import units

SERVICE, MISSION = "rov-ftc.service", "rov-ftc-mission@.service"
needs_systemd = pytest.mark.skipif(
    not shutil.which("systemd-analyze"), reason="systemd-analyze is not installed"
)


@pytest.fixture
def written(tmp_path):
    assert main(["setup", "--systemd-dir", str(tmp_path / "units")]) == 0
    return tmp_path / "units"


def lines(path):
    return [line for line in path.read_text().splitlines() if line and not line.startswith("#")]


def analyze(*arguments):
    return subprocess.run(["systemd-analyze", *arguments], capture_output=True, text=True)


@needs_systemd
@pytest.mark.parametrize("unit", [SERVICE, MISSION])
def test_units_verify_as_shipped_and_as_written(written, unit):
    for folder in (shipped("systemd"), written):
        result = analyze("verify", str(folder / unit))
        assert result.returncode == 0, result.stderr
        assert "rov-ftc" not in result.stdout + result.stderr


@needs_systemd
@pytest.mark.parametrize("unit", [SERVICE, MISSION])
def test_exposure_is_under_three(written, unit):
    result = analyze("security", "--offline=true", str(written / unit))
    if "--offline" in result.stderr:
        pytest.skip("this systemd-analyze is older than 250, and cannot score a file")
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", result.stdout)[1]) < 3


def test_the_written_command_starts_this_installation_from_anywhere(written):
    (start,) = (line for line in lines(written / SERVICE) if line.startswith("ExecStart="))
    command = shlex.split(start.removeprefix("ExecStart=").split(" run ")[0])
    environment = {name: os.environ[name] for name in ("LD_LIBRARY_PATH",) if name in os.environ}
    result = subprocess.run([*command, "--version"], cwd="/", env=environment, capture_output=True)
    assert result.stdout.startswith(b"rov-ftc")


def test_an_awkward_path_is_quoted_and_a_hidden_one_is_warned_of(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(units, "_PACKAGES", type(tmp_path)("/home/pi/my 100% rov"))
    assert main(["setup", "--systemd-dir", str(tmp_path)]) == 0
    assert '"PYTHONPATH=/home/pi/my 100%% rov"' in (tmp_path / SERVICE).read_text()
    assert "sandbox hides /home/pi/my 100% rov" in capsys.readouterr().err


def test_a_mission_cannot_start_by_itself_or_beside_the_service(written):
    mission = lines(written / MISSION)
    assert {"Restart=no", f"Conflicts={SERVICE}", f"After={SERVICE}"} <= set(mission)
    assert "[Install]" not in mission
    assert "--mission" not in (written / SERVICE).read_text()


def test_the_units_differ_only_in_how_they_start(written):
    differences = set(lines(written / SERVICE)) ^ set(lines(written / MISSION))
    starting = "Description|ExecStart=|Restart|StartLimit|Conflicts|After|.Install|WantedBy"
    assert [line for line in differences if not re.match(starting, line)] == []


def test_the_gate_is_written_into_a_new_folder_and_again(tmp_path):
    folder = tmp_path / "new" / "scripts"
    for _ in range(2):
        assert main(["setup", "--script-dir", str(folder)]) == 0
    assert {file.name: file.read_text() for file in folder.iterdir()} == {
        gate.SCRIPT_NAME: gate.script()
    }


def test_misuse_exits_2_and_writes_nothing(tmp_path):
    (tmp_path / "file").write_text("mine")
    assert main(["setup", "--script-dir", str(tmp_path / "file")]) == 2
    assert main(["setup", "--systemd-dir", str(tmp_path / "file" / "below")]) == 2
    assert main(["setup", "--script-dir", str(tmp_path), "--undo"]) == 2
    assert {file.name: file.read_text() for file in tmp_path.iterdir()} == {"file": "mine"}
