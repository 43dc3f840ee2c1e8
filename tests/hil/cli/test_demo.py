"""The demo, from a wheel that is unpacked away from the checkout."""

import json
import os
import re
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest

from hil.cli.main import main

ROOT = Path(__file__).parents[3]
WITHOUT_EXTRAS = """
import sys
sys.modules.update(dict.fromkeys(["matplotlib", "joblib"]))
import hil.cli.main
assert hil.cli.main.__file__.startswith(sys.argv[1])
sys.exit(hil.cli.main.main(sys.argv[2:]))
"""


def faults(folder):
    events = map(json.loads, (folder / "events.jsonl").read_text().splitlines())
    return {event["thruster"]: event["w"] for event in events if event["event"] == "fault"}


def check_story(folder, printed):
    assert faults(folder) == {1: pytest.approx(0, abs=0.05)}
    assert printed.index("On station 1") < printed.index("[simulator] Thruster 1 dies")
    assert "Thruster 1, front right, not responding since" in printed
    for name in ("telemetry.tlog", "control.mcap", "config.toml", "report.html"):
        assert (folder / name).stat().st_size > 0


def test_the_demo_names_the_thruster_and_draws_it(tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "run")]) == 0
    check_story(tmp_path / "run", capsys.readouterr().out)
    assert (tmp_path / "run/picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_piloted_demo_flies_straight_and_level_where_stock_does_not(tmp_path, capsys):
    assert main(["demo", "--piloted", "--out", str(tmp_path)]) == 0
    assert faults(tmp_path) == {1: 0, 6: 0}
    rows = re.findall(
        r"^(\w+).*? +([\d.]+)° +([\d.]+)° +([\d.]+) m/s", capsys.readouterr().out, re.M
    )
    healthy, stock, ours = (np.array(row[1:], float) for row in rows)
    assert all(ours[:2] < np.add(healthy[:2], (10, 5))) and ours[2] > 0.9 * healthy[2]
    assert all(stock[:2] > np.add(healthy[:2], (10, 5)))
    assert (tmp_path / "beside_stock.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.ardusub
def test_the_demo_on_real_ardusub(ardusub, tmp_path, capsys):
    assert main(["demo", "--out", str(tmp_path / "run"), "--ardusub", str(ardusub)]) == 0
    check_story(tmp_path / "run", capsys.readouterr().out)


def test_the_wheel_runs_it_with_no_extras(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    site = tmp_path / "site"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(site)
    done = subprocess.run(
        [sys.executable, "-c", WITHOUT_EXTRAS, site, "demo", "--out", "run"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    check_story(tmp_path / "run", done.stdout)
    assert "`report` extra" in done.stdout
    assert (site / "hil/data/systemd/rov-ftc.service").exists()
