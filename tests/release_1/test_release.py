"""What the first release read, wrote and offered still works.

The other files in this folder come from that release, commit 1b20849. Never regenerate them.
In `run/`, thruster 3 of the built-in vehicle drops to 40%.
"""

import functools
import importlib
import inspect
import json
import runpy
import shutil
from pathlib import Path

import pytest

from hil.cli.main import main
from hil.config import load_config
from hil.config.schema import load
from hil.flight.mission import Mission
from hil.runs.recording.reader import Run
from hil.runs.saved_health import HealthStore
from sitl.scenario import Scenario

HERE = Path(__file__).parent
RUN = HERE / "run"


def test_every_public_name_and_argument_is_still_there():
    """A line of the list is a module, then a class, function or method, then its arguments."""
    missing = []
    for module, *names in map(str.split, (HERE / "names.txt").read_text().splitlines()):
        try:
            found = importlib.import_module(module)
            found = functools.reduce(getattr, names[0].split("."), found) if names else found
        except (ImportError, AttributeError):
            missing.append(" ".join([module, *names[:1]]))
            continue
        taken = inspect.signature(found).parameters if names[1:] else ()
        missing += [f"{module} {names[0]}({name})" for name in names[1:] if name not in taken]
    assert not missing, "\n".join(missing)


def test_its_example_names_the_fault(capsys):
    runpy.run_path(str(HERE / "own_simulator.py"))
    *alarms, last = capsys.readouterr().out.splitlines()
    assert alarms and all("thruster 3 is at" in alarm for alarm in alarms)
    assert int(alarms[-1].split()[-1].rstrip("%")) == pytest.approx(40, abs=10)
    assert float(last.split()[0]) < 5


def test_its_configs_load():
    configs = {path.stem: load_config(path) for path in (HERE / "configs").glob("*.toml")}
    profiles = {name: config.profile for name, config in configs.items()}
    assert profiles == {"field": "field", "paper": "paper", "vectored_6dof": "field"}
    assert load_config(RUN / "config.toml").control.a2 == (90.0, 110.0, 6.0)


def test_its_missions_and_scenarios_load():
    missions = {p.stem: load(Mission, p) for p in (HERE / "configs/missions").iterdir()}
    scenarios = {p.stem: load(Scenario, p) for p in (HERE / "configs/scenarios").iterdir()}
    assert (len(missions), len(scenarios)) == (3, 5)
    assert all(mission.leg for mission in missions.values())
    assert [(f.thruster, f.at_s, f.w) for f in scenarios["demo"].fault] == [(1, 40.0, 0.0)]


def test_its_saved_health_loads(tmp_path):
    (saved,) = (HERE / "health").iterdir()
    (tmp_path / saved.name).write_bytes(saved.read_bytes())
    record = json.loads(saved.read_text())
    w_hat = HealthStore(tmp_path, pytest.fail).load(record["vehicle"])
    assert list(w_hat[:4]) == record["w_hat"]


def test_its_run_is_read_whole():
    run = Run(RUN)
    sequences, ticks = zip(*run.ticks(), strict=True)
    assert (sequences, run.warnings) == (tuple(range(len(ticks))), [])
    found = [finding for tick in ticks if tick.step for finding in tick.step.findings]
    assert [(finding.kind, finding.thruster) for finding in found] == [("fault", 3)]


def test_its_run_is_reported_in_the_same_words(tmp_path, capsys):
    assert main(["report", str(RUN), "--out", str(tmp_path / "page.html")]) == 0
    said = capsys.readouterr().out.splitlines()[:-1]
    assert said == (HERE / "verdict.txt").read_text(encoding="utf-8").splitlines()
    assert said[0] in (tmp_path / "page.html").read_text()


def test_its_run_replays(capsys):
    main(["replay", str(RUN), "--json"])
    result = json.loads(capsys.readouterr().out)
    assert result["comparison"]["steps"] == sum(bool(tick.step) for _, tick in Run(RUN).ticks())
    assert {fault["thruster"] for fault in result["faults"]} <= {3}
    assert result["comparison"]["older_release"]
    assert "older release" in result["warnings"][0]
    assert "said at 00:31: Thruster 3, rear right, at 39%" in result["warnings"][1]


def test_other_decisions_than_its_own_are_no_failure(tmp_path, capsys):
    run = shutil.copytree(RUN, tmp_path / "run")
    (run / "config.toml").write_text('[diagnosis]\nmethod = "off"\n')
    assert main(["replay", str(run)]) == 0
    said = capsys.readouterr().out
    assert "control steps differ" in said and "no failure: an older release recorded it" in said
