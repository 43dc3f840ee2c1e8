"""A dive's entry, from the service's side."""

import sqlite3
from contextlib import closing

import pytest

from ftc.frame import HEAVY
from hil.flight.records import Status
from hil.runs.history import History, dive
from hil.runs.saved_health import HealthStore
from hil.service.persistence import Persistence

GAINS = ((1.1, 1.1, 1.0, *[1.1] * 5), (1.1, 1.1, 0.98, *[1.1] * 5))


def status(t, ran=None, w=1.0, sure=0.95, armed=True):
    """Thruster 8 runs half the time, 7 is never judged, and `w` is the first one's."""
    ran = t if ran is None else ran
    confidence = (*[sure] * 6, 0.0, sure)
    return Status(
        *("standby", "", t, "rov", None, (w, *[1.0] * 7), confidence, True, {}, {}),
        **{"frame": HEAVY, "armed": armed, "gains": GAINS, "running_s": (*[ran] * 7, ran / 2)},
    )


def service(folder, *statuses):
    """It is never closed, as when the process is killed."""
    persistence = Persistence(folder, folder / "run", lambda _: None)
    for one in statuses:
        persistence.keep(one)
    return persistence


def entries(folder):
    return History(folder, "rov").entries()


def test_a_killed_service_has_kept_all_but_its_last_moments(tmp_path):
    service(tmp_path, *map(status, range(100)))
    (entry,) = entries(tmp_path)
    assert [x.share for x in entry.readings] == [1, 1, 0.9, 1, 1, 1, None, 1]
    assert 99 - dive.SAVE_S <= entry.readings[0].running_s < 99
    assert entry.readings[7].running_s == entry.readings[0].running_s / 2


def test_a_fault_a_disarm_and_the_exit_are_each_kept_at_once(tmp_path):
    persistence = service(tmp_path, status(0), status(1), status(2, w=0.4))
    assert entries(tmp_path)[0].readings[0][:4] == (0.4, None, 2, "weak")
    persistence.keep(status(3, w=0.4, sure=0.0, armed=False))
    assert entries(tmp_path)[0].readings[0][:4] == (0.4, None, 3, "weak")
    with persistence:
        persistence.offer(status(4, w=0.4))
    assert [x.readings[0].running_s for x in entries(tmp_path)] == [4]


def test_a_stuck_thruster_is_kept_as_stuck(tmp_path):
    stuck = status(2, w=0.0)._replace(details=("stuck at about 10 N", *[""] * 7))
    service(tmp_path, status(0), status(1), stuck)
    assert History(tmp_path, "rov").summary().thrusters[0].condition.kind == "stuck"


def test_a_long_rest_parts_two_dives_and_a_blip_on_deck_is_none(tmp_path):
    times = [(0, 0), (1, 1), (60, 60), (2000, 60), (2001, 61), (2050, 80), (5000, 80)]
    blip = [status(5001, 82, sure=0.0), status(5002, 82, sure=0.0, armed=False)]
    service(tmp_path, *(status(*x) for x in times), *blip)
    assert [x.readings[0].running_s for x in entries(tmp_path)] == [60, 20]


def test_a_confidence_that_rounds_to_over_one_does_not_lose_the_dive(tmp_path):
    service(tmp_path, status(0), status(1, w=0.0, sure=1.0000000000000002))
    assert entries(tmp_path)[0].readings[0].confidence == 1


def test_a_self_test_is_no_dive(tmp_path):
    testing = [status(t)._replace(phase=dive.TESTING) for t in (1, 20, 40)]
    service(tmp_path, status(0), *testing, status(41), status(42, 41, armed=False))
    assert entries(tmp_path) == []


def test_the_saved_health_is_taken_in_before_the_dive_changes_it(tmp_path):
    HealthStore(tmp_path).save("rov", (1.0, 0.5, 1.0, 1.0))
    service(tmp_path, status(0, w=0.3), status(1, w=0.3))
    saved, dived = entries(tmp_path)
    assert ([x.share for x in saved.readings[:2]], dived.kind) == ([None, 0.5], "dive")


@pytest.mark.parametrize("statement", ["BEGIN EXCLUSIVE", "PRAGMA user_version = 9"])
def test_a_history_that_cannot_be_written_is_one_warning_and_is_tried_again(
    tmp_path, caplog, monkeypatch, statement
):
    monkeypatch.setattr(dive, "_WAIT_S", 0.0)
    persistence = service(tmp_path, status(0))
    with closing(sqlite3.connect(tmp_path / "history-rov.sqlite")) as other:
        other.execute(statement)
        for t in (1, 40, 80):
            persistence.keep(status(t))
        other.execute("PRAGMA user_version = 1")
    assert caplog.text.count("Cannot keep the thrusters' history") == 1
    persistence.keep(status(120, 80))
    assert entries(tmp_path)[0].readings[0].running_s == 80
