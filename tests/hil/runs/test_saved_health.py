import json
import math
import os

import pytest

from ftc.frame import HEAVY, STANDARD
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


MODEL = {
    "inertia": [21.0, 33.0, 0.7],
    "lag_s": [0.05, 0.06, 0.07, 0.08],
    "gain": [0.9, 1.0, 1.1, 1.05],
    "asymmetry": [0.1, -0.1, 0.2, 0.0],
    "restart_s": 0.04,
}


@pytest.mark.parametrize("frame", [HEAVY, STANDARD], ids=["8", "6"])
@pytest.mark.parametrize("more", [{}, {"model": MODEL}], ids=["bare", "with a model"])
def test_all_that_version_1_knew_of_four_motors_is_kept(tmp_path, frame, more):
    (tmp_path / "health-v.json").write_text(json.dumps({"version": 1, "w_hat": W} | more))
    store = HealthStore(tmp_path, pytest.fail, frame)
    w_hat, model = store.load_all("v")
    assert w_hat == W + (1.0,) * (len(frame) - 4)
    if more:
        assert [model.inertia[frame.axes.index(axis)] for axis in (0, 1, 5)] == MODEL["inertia"]
        for name in ("lag_s", "gain", "asymmetry"):
            assert list(getattr(model, name)[:4]) == MODEL[name]
    store.save("v", w_hat, model)
    assert store.load_all("v") == (w_hat, model)


def test_another_frame_takes_over_only_the_horizontal_motors(tmp_path):
    HealthStore(tmp_path, pytest.fail, STANDARD).save("v", (*W, 0.5, 0.5))
    assert HealthStore(tmp_path, pytest.fail, HEAVY).load("v") == (*W, 1, 1, 1, 1)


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
