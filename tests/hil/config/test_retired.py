from dataclasses import dataclass, field

import pytest

from ftc.setting import setting
from hil.config.retired import RETIRED
from hil.config.schema import dumps, load
from hil.errors import InputError


@dataclass(frozen=True)
class Probe:
    force_n: float = setting(4.0, doc="In use.")
    rate_hz: float = setting(2.0, doc="Kept for callers that pass it.")


@dataclass(frozen=True)
class File:
    probe: Probe = field(default_factory=Probe)


@pytest.fixture(autouse=True)
def retired(monkeypatch):
    for key in ("Probe.rate_hz", "Probe.gone_s", "File.old"):
        monkeypatch.setitem(RETIRED, key, "it is learnt now")


def test_a_retired_key_loads_with_a_notice(tmp_path, capsys):
    path = tmp_path / "mine.toml"
    path.write_text("[probe]\nforce_n = 5\nRATE_HZ = 3\ngone_s = 1\n[old]\nx = 1\n")
    assert load(File, path) == File(Probe(force_n=5.0))
    assert capsys.readouterr().err.splitlines() == [
        f"rov-ftc: notice: {path}: {key} has lost its meaning, and is ignored: it is learnt now"
        for key in ("probe.rate_hz", "probe.gone_s", "old")
    ]


def test_it_is_retired_in_its_own_table_only(tmp_path):
    (tmp_path / "mine.toml").write_text("gone_s = 1")
    with pytest.raises(InputError, match="unknown key gone_s"):
        load(File, tmp_path / "mine.toml")


def test_it_is_not_saved():
    assert dumps(File()) == "[probe]\nforce_n = 4.0\n"
