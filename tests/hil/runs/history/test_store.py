import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from hil.errors import InputError, RunError
from hil.grading.condition import condition
from hil.runs.history import Entry, History, Reading, vehicles

DAY = 86_400
START = 1_780_000_000
RELEASE_1 = Path(__file__).parents[3] / "release_1/health"


def entry(day, third=1.0, kind="dive", **more):
    shares = [1.0, 1.0, third] + [1.0] * 5
    readings = [Reading(x, 0.02, 1800, "healthy" if x > 0.8 else "weak") for x in shares]
    return Entry(str(day), kind, START + day * DAY, 3600, "heavy", tuple(readings))._replace(**more)


def ids(history):
    return [x.id for x in history.entries()]


@pytest.fixture
def history(tmp_path):
    return History(tmp_path, "1-abc")


def test_each_vehicle_has_its_own_and_an_id_is_kept_once(tmp_path, history):
    for each in (entry(1), entry(2), entry(1, 0.9)):
        history.add(each)
    History(tmp_path, "../a?b%").add(entry(7))
    assert history.entries() == [entry(1, 0.9), entry(2)]
    assert sorted(vehicles(tmp_path)) == ["../a?b%", "1-abc"]
    assert ids(History(tmp_path, "../a?b%")) == ["7"]


def test_saved_health_is_taken_in_once(tmp_path):
    shutil.copytree(RELEASE_1, tmp_path, dirs_exist_ok=True)
    history = History(tmp_path, vehicles(tmp_path)[0])
    assert history.summary().headlines == ["Thruster 3, rear right, at 39% on 2026-12-23"]
    assert [x.grade for x in history.entries()[0].readings].count("unknown") == 3
    assert not history.path.exists()
    history.start()
    next(tmp_path.glob("health-*")).unlink()
    history.add(entry(1))
    assert ids(history) == ["saved health", "1"]
    assert history.summary().headlines == ["No fault and no decline found"]


def test_a_write_that_is_cut_off_leaves_what_was_there(history):
    for day in range(40):
        history.add(entry(day))
    before = history.path.read_bytes()
    cut = (
        "import os, sqlite3, sys; db = sqlite3.connect(sys.argv[1]);"
        "db.execute('PRAGMA cache_size = 1');"
        "db.execute('UPDATE entries SET json = hex(randomblob(3000))'); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", cut, history.path], check=True)
    assert history.path.read_bytes() != before
    assert history.entries() == [entry(day) for day in range(40)]


def test_two_writers_lose_nothing(tmp_path, history):
    code = (
        "import sys; from pathlib import Path; from hil.runs.history import *; input();"
        "readings = (Reading(1, 0.1, 1, 'healthy'),) * 8\n"
        "for i in range(15): History(Path(sys.argv[1]), '1-abc')"
        ".add(Entry(f'{sys.argv[2]}{i}', 'test', 0, 1, 'heavy', readings))"
    )
    command, root = [sys.executable, "-c", code, tmp_path], Path(__file__).parents[4]
    writers = [subprocess.Popen([*command, x], stdin=subprocess.PIPE, cwd=root) for x in "ab"]
    for writer in writers:
        writer.stdin.write(b"\n")
        writer.stdin.close()
    assert [writer.wait() for writer in writers] == [0, 0]
    assert len(set(ids(history))) == 30


def test_a_newer_version_is_left_alone(history):
    history.add(entry(1))
    with closing(sqlite3.connect(history.path)) as database:
        database.execute("PRAGMA user_version = 2")
    before = history.path.read_bytes()
    for use in (history.entries, lambda: history.add(entry(2))):
        with pytest.raises(RunError, match="newer rov-ftc"):
            use()
    assert history.path.read_bytes() == before


def test_a_damaged_file_is_set_aside_by_the_next_entry(history):
    history.path.write_bytes(b"not a database" * 99)
    with pytest.raises(RunError, match="is damaged"):
        history.entries()
    history.add(entry(1))
    assert ids(history) == ["1"]
    assert Path(f"{history.path}.damaged-1").read_bytes() == b"not a database" * 99


def test_a_damaged_entry_costs_only_itself(history, caplog):
    history.add(entry(1))
    history.add(entry(2))
    with closing(sqlite3.connect(history.path)) as database, database:
        database.execute("UPDATE entries SET json = '[' WHERE id = '1'")
    assert ids(history) == ["2"]
    assert "Skipping a damaged entry" in caplog.text


def test_an_entry_that_could_not_be_read_back_is_refused(history):
    with pytest.raises(InputError, match="share is nan"):
        history.add(entry(1, float("nan")))


def test_a_dive_counts_once_whichever_log_it_comes_from(history):
    history.add(entry(1))
    assert "from the service" in history.add(entry(1.01, log="a.BIN"))
    unjudged = (Reading(None, None, 1800, "unknown"),) * 8
    assert not history.add(entry(3, log="b.tlog", readings=unjudged))
    assert not history.add(entry(3.01, log="b.BIN"))
    assert "from b.BIN" in history.add(entry(3, log="b.tlog", readings=unjudged))
    assert "from b.BIN" in history.add(entry(9, id="3.01", log="copy.BIN", dated=False), True)
    assert "no date" in history.add(entry(9, log="c.BIN", dated=False))
    assert not history.add(entry(9, log="c.BIN", dated=False), undated=True)
    assert ids(history) == ["1", "3.01", "9"]
    assert history.summary().thrusters[0].running_s == 3 * 1800


def test_logs_go_in_by_date_and_a_wrong_clock_reorders_nothing(history):
    for each in (entry(5), entry(-900), entry(8), entry(6, log="a"), entry(-999, log="b")):
        history.add(each)
    assert ids(history) == ["-999", "5", "-900", "6", "8"]


def test_a_replaced_thruster_starts_again_and_the_mark_can_be_taken_back(history):
    for day in range(8):
        history.add(entry(day, 1 - 0.02 * day))
    declining = ["Thruster 3, rear right, is declining: 100% to 86% over 8 readings"]
    assert history.summary().headlines == declining
    history.mark_replaced(3)
    records = history.summary().thrusters
    assert [x.running_s for x in records[1:3]] == [4 * 3600, 0]
    assert (records[2].decline, records[2].condition.grade) == (None, "unknown")
    history.unmark_replaced(3)
    assert history.summary().headlines == declining


@pytest.mark.parametrize("fault", [{"detail": "starts late"}, {"swapped_with": 2}])
def test_a_fault_with_full_thrust_is_told_as_it_was_found(history, fault):
    told = condition(1, "front right", 0.95, 0.99, faulty=True, **fault)
    test = entry(0, 1.0)
    history.add(test._replace(readings=(Reading.of(told, 0.95, 0.03, 9), *test.readings[1:])))
    assert history.summary().thrusters[0].condition == told
