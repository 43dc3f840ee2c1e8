import json
from dataclasses import replace

import pytest

from hil.cli import paper
from hil.cli.main import main
from hil.config import load_config
from hil.config.effective import profile_config
from sitl.paper import plans
from sitl.paper.flight import Loss, fly


@pytest.fixture(scope="module")
def one_flight():
    return fly(replace(plans.STUDIES["steps"], duration_s=160, losses=(Loss(100, 3, 0.5),)))


@pytest.fixture
def quickly(monkeypatch, one_flight):
    """One short run stands for them all. tests/sitl/paper flies the real plans."""
    monkeypatch.setattr(paper, "fly", lambda *_: one_flight)


def test_it_writes_the_numbers_and_figures_2_to_10(quickly, tmp_path, capsys):
    pytest.importorskip("matplotlib")
    assert main(["paper", "--out", str(tmp_path / "new")]) == 0
    results = json.loads((tmp_path / "new" / "results.json").read_text())
    assert results["version"] == 1
    assert results["studies"]["mixed"]["faults"][0]["named"] == [3]
    figures = sorted((tmp_path / "new").glob("*.png"))
    assert [int(figure.name[3:5]) for figure in figures] == list(range(2, 11))
    assert all(figure.read_bytes().startswith(b"\x89PNG") for figure in figures)
    assert "results.json" in capsys.readouterr().out


def test_without_matplotlib_it_writes_the_numbers_and_names_the_extra(
    quickly, tmp_path, monkeypatch, capsys
):
    monkeypatch.setattr(paper, "find_spec", lambda _: None)
    assert main(["paper", "--out", str(tmp_path / "new")]) == 0
    assert [path.name for path in (tmp_path / "new").iterdir()] == ["results.json"]
    assert "[report]" in capsys.readouterr().err


def test_a_file_in_place_of_the_folder_is_refused_and_kept(tmp_path, capsys):
    (tmp_path / "notes").write_text("mine")
    assert main(["paper", "--out", str(tmp_path / "notes")]) == 2
    assert "cannot make that folder" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "mine"


@pytest.mark.parametrize("name", ["field", "paper"])
def test_the_commented_profiles_hold_the_values_that_are_flown(name):
    assert load_config(name) == profile_config(name)
