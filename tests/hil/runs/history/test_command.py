import json

import pytest

from hil.cli.main import main
from hil.runs.history import History
from tests.hil.runs.history.test_store import START, entry


@pytest.fixture
def state(tmp_path, monkeypatch):
    monkeypatch.setenv("STATE_DIRECTORY", str(tmp_path))
    return tmp_path


def table(state, **more):
    thruster = {"grade": "healthy", "share": 0.97, "sigma": 0.03, "running_s": 360}
    dive = {"log": "<b>\x1b.BIN", "id": "x", "vehicle": None, "started_unix_s": START}
    dive |= {"duration_s": 600, "frame": "heavy", "thrusters": [thruster] * 8} | more
    (state / "table.json").write_text(json.dumps({"dives": [dive]}))
    return str(state / "table.json")


def as_json(capsys, *arguments):
    capsys.readouterr()
    assert main(["history", "--json", *arguments]) == 0
    return json.loads(capsys.readouterr().out)


def test_with_no_history_it_says_how_to_get_one(state, capsys):
    assert main(["history"]) == 0
    assert "rov-ftc selftest" in capsys.readouterr().out
    assert as_json(capsys)["thrusters"] == []
    assert list(state.iterdir()) == []


def test_a_decline_leads_the_table_the_page_and_the_json(state, capsys):
    for day in range(8):
        History(state, "1-abc").add(entry(day, 1 - 0.02 * day))
    assert main(["history"]) == 0
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[0].startswith("Thruster 3, rear right, is declining")
    assert "3 rear right healthy 86% 4.00 declining: 100% to 86% over 8 readings" in lines
    page = (state / "history-1-abc.html").read_text()
    assert (page.count("<figure"), page.count('class="decline"')) == (8, 1)
    thrusters = as_json(capsys)["thrusters"]
    assert [bool(x["decline"]) for x in thrusters] == [n == 3 for n in range(1, 9)]
    assert thrusters[2].keys() >= {"thruster", "grade", "w", "confidence", "running_hours"}
    assert as_json(capsys, "--replaced", "3")["thrusters"][2]["running_hours"] == 0


def test_a_table_from_replay_is_taken_in_once_and_its_text_stays_text(state, capsys):
    for outcome in ("added to vehicle unnamed", "left out: that dive is already here"):
        assert main(["history", "--add", table(state)]) == 0
        assert f"<b>?.BIN: {outcome}" in capsys.readouterr().out
    assert as_json(capsys)["thrusters"][0]["running_hours"] == 0.1
    assert "&lt;b&gt;?.BIN" in (state / "history-unnamed.html").read_text()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--replaced", "3"], "say which vehicle"),
        (["--replaced", "9", "--vehicle", "a"], "has 1 to 8"),
        (["--not-replaced", "2", "--vehicle", "a"], "not marked"),
        (["--vehicle", "c"], "no vehicle is called 'c'"),
        (["--add", "missing.json"], "cannot read missing.json"),
        (["--add", __file__], "is not JSON"),
        (["--add", {}], "say which vehicle"),
        (["--add", {"duration_s": "long"}], "dive 1: duration_s is 'long'"),
        (["--add", {"thrusters": []}], "has 8 thrusters"),
        (["--out", "history.sqlite"], "must end in .html"),
    ],
)
def test_bad_input_is_named_and_changes_nothing(state, capsys, arguments, cause):
    for name in "ab":
        History(state, name).add(entry(5))
    arguments = [table(state, **x) if isinstance(x, dict) else x for x in arguments]
    assert main(["history", *arguments]) == 2
    assert cause in capsys.readouterr().err
    assert all(History(state, name).entries() == [entry(5)] for name in "ab")
