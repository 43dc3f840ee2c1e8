import dataclasses

import pytest

from ftc.settings import PROFILES
from hil.config import Config, dumps, load_config, locate
from hil.config.schema import load
from hil.errors import InputError
from hil.flight.mission import Mission
from hil.resources import shipped
from sitl.scenario import Scenario

CONFIGS = shipped("configs")


def method_of(config):
    return {name: getattr(config, name) for name in vars(PROFILES["field"])}


def test_no_config_and_a_bare_one_are_the_field_profile(tmp_path):
    (tmp_path / "bare.toml").write_text("version = 1")
    assert load_config(None) == load_config(tmp_path / "bare.toml") == load_config("field")
    assert method_of(load_config(None)) == vars(PROFILES["field"])


def test_a_file_changes_only_what_it_lists_in_its_profile(tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text('Profile = "Paper"\n[mce]\nc2 = 0.5\n[output]\npath = "PASSTHROUGH"\n')
    config, paper = load_config(path), PROFILES["paper"]
    assert method_of(config) == vars(paper) | {"mce": dataclasses.replace(paper.mce, c2=0.5)}
    assert config.output.path == "passthrough"


@pytest.mark.parametrize("path", sorted(CONFIGS.glob("*.toml")), ids=lambda path: path.stem)
def test_the_effective_config_loads_back_equal(tmp_path, path):
    config = load_config(path.stem)
    (tmp_path / "config.toml").write_text(dumps(config))
    assert load_config(tmp_path / "config.toml") == config == load(Config, tmp_path / "config.toml")


@pytest.mark.parametrize(("kind", "cls"), [("mission", Mission), ("scenario", Scenario)])
def test_shipped_files_load_by_name_and_round_trip(tmp_path, kind, cls):
    paths = sorted((CONFIGS / f"{kind}s").glob("*.toml"))
    assert paths
    for path in paths:
        loaded = load(cls, locate(path.stem.upper(), kind))
        (tmp_path / "copy.toml").write_text(dumps(loaded))
        assert load(cls, tmp_path / "copy.toml") == loaded


def test_the_users_own_file_wins_and_a_wrong_name_lists_the_shipped_ones(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "paper.toml").write_text("[link]\nsystem = 7")
    assert load_config("paper.toml").link.system == 7
    with pytest.raises(InputError, match=r"elsewhere/paper\.toml: no such config.*vectored_6dof"):
        load_config("elsewhere/paper.toml")
