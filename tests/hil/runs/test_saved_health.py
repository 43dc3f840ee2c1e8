import json
import math
import os

import pytest

from hil.runs.saved_health import HealthStore

W = (1.0, 0.45, 0.0, -1.0)


@pytest.fixture
def warnings():
    return []


@pytest.fixture
def store(tmp_path, warnings):
    return HealthStore(tmp_path / "health", warnings.append)


def test_health_outlives_the_store_and_is_kept_per_vehicle(store, tmp_path, warnings):
    store.save("1-aa", W)
    store.save("../1-bb", (0.5, 1.0, 1.0, 1.0))
    again = HealthStore(tmp_path / "health", warnings.append)
    assert again.load("1-aa") == W
    assert again.load("../1-bb") == (0.5, 1.0, 1.0, 1.0)
    assert again.load("1-cc") is None
    assert len(list((tmp_path / "health").iterdir())) == 2
    assert warnings == []


@pytest.mark.parametrize(
    "damage",
    [
        b"",
        b"\0" * 90,
        b"\xff\xfe\xfd",
        b"[" * 4000,
        b'{"version": 1, "w_hat": [1, 1,',
        b'{"version": 1, "w_hat": [1, 1, 1]}',
        b'{"version": 1, "w_hat": [1, 1, 1, NaN]}',
        b'{"version": 1, "w_hat": [1, 1, 1, 40]}',
        b'{"version": 1, "w_hat": [1, 1, 1, "1"]}',
        b'{"version": 1, "w_hat": [1, 1, 1, false]}',
        b'{"w_hat": [1, 1, 1, 1]}',
        b'{"version": 2, "w_hat": [1, 1, 1, 1]}',
    ],
    ids=lambda damage: repr(damage[:45]),
)
def test_a_damaged_file_is_set_aside_each_time_with_a_warning(store, tmp_path, warnings, damage):
    for _ in range(2):
        store.save("v", W)
        (path,) = (tmp_path / "health").glob("*.json")
        path.write_bytes(damage)
        assert store.load("v") is None
    assert [file.read_bytes() for file in path.parent.iterdir()] == [damage, damage]
    assert len(warnings) == 2
    assert str(path) in warnings[0]


def test_a_failed_save_keeps_the_previous_health(store, tmp_path, warnings, monkeypatch):
    def full_disk(descriptor):
        raise OSError(28, "No space left on device")

    store.save("v", W)
    store.save("v", (math.nan, 1.0, 1.0, 1.0))
    monkeypatch.setattr(os, "fsync", full_disk)
    store.save("v", (1.0, 1.0, 1.0, 1.0))
    (path,) = (tmp_path / "health").iterdir()
    assert json.loads(path.read_text())["w_hat"] == list(W)
    assert len(warnings) == 2
    assert "No space" in warnings[1]
