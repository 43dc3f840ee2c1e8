"""Parameter files that include others, repeat a name, or hold only a few."""

import pytest

from hil.errors import InputError
from hil.setup.check import check_file
from hil.setup.parameter_file import read_parameter_file
from tests.hil.setup.test_check_file import READY, rows


@pytest.fixture
def write(tmp_path):
    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(exist_ok=True)
            (tmp_path / name).write_text(text)
        return tmp_path / next(iter(files))

    return write


def levels(path):
    return {finding.topic: finding.level for finding in check_file(path, "gate")}


@pytest.mark.parametrize(
    "line",
    [
        '%include "parts/eight motors.params"',
        "  %INCLUDE 'parts/eight motors.params' // the frame",
        "%include parts/eight motors.params # the frame",
        '%include "parts\\eight motors.params"',
    ],
)
def test_an_include_is_relative_to_its_file_and_later_values_win(write, line):
    path = write(
        {
            "heavy.params": f"A 1\nB 1\n{line}\nC 1\n",
            "parts/eight motors.params": "%include 'base'\n%include 'empty'\nB: 2,\nC: 2,\n",
            "parts/base": "B 3\nD 3",
            "parts/empty": "",
        }
    )
    assert read_parameter_file(path, pytest.fail).values == {"A": 1, "B": 2, "C": 1, "D": 3}


@pytest.mark.parametrize(
    ("files", "words"),
    [
        ({"a": "A 1\n%include 'gone.params'"}, "a, line 2: it includes 'gone.params'"),
        ({"a": "%include '.'"}, "no such file"),
        ({"a": "%include"}, "no such file"),
        ({"a": "%include " + "x" * 5000}, "no such file"),
        ({"a": "%include b", "b": "%include ./a"}, "b, line 1: './a' includes itself"),
        ({"a": "%include b", "b": "A 1\nnonsense here"}, "b, line 2: expected"),
        ({str(n): f"%include {n + 1}" for n in range(30)}, "16 deep"),
        ({str(n): f"%include {n + 1}\n" * 9 * (n < 9) for n in range(10)}, "100 includes"),
        ({"a": "%include b\n" * 3, "b": "#" * 500_000}, "over 1 MiB"),
    ],
)
def test_an_include_that_cannot_be_followed_is_named(write, files, words):
    with pytest.raises(InputError) as caught:
        read_parameter_file(write(files))
    assert words in str(caught.value) and len(str(caught.value)) < 500


def test_the_last_of_a_repeated_name_counts_with_a_warning(write):
    path = write({"a": "frame_config 1\nSCR_ENABLE 1\n" + rows("{} {}")})
    (flaw,) = (found for found in check_file(path, "gate") if found.level == "warning")
    assert "FRAME_CONFIG is both 1 and 2" in flaw.text
    assert levels(path)["frame"] == "ok"


def test_a_topic_that_needs_an_absent_name_is_unknown(write):
    some = {name: value for name, value in READY.items() if name[:3] not in ("SCR", "EK3", "VIS")}
    found = levels(write({"a": rows("{},{}", some)}))
    assert [found[topic] for topic in ("frame", "motors", "failsafes")] == ["ok"] * 3
    assert found["scripting"] == found["position"] == "unknown"


@pytest.mark.parametrize("name", READY)
def test_no_sound_parameter_is_a_flaw_on_its_own(write, name):
    assert set(levels(write({"a": f"{name} {READY[name]}"})).values()) <= {"ok", "unknown"}


@pytest.mark.parametrize(
    ("text", "topic", "level"),
    [
        ("FS_LEAK_ENABLE 0", "failsafes", "warning"),
        ("SCR_ENABLE 0", "scripting", "problem"),
        ("SERVO1_FUNCTION 33\nSERVO9_FUNCTION 33", "motors", "problem"),
        ("SERVO1_FUNCTION 0\nSERVO9_FUNCTION 34", "motors", "unknown"),
        ("EK3_SRC1_POSXY 6\nVISO_TYPE 0", "position", "problem"),
        ("EK3_SRC1_POSXY 0\nVISO_TYPE 0", "position", "unknown"),
    ],
)
def test_what_a_partial_file_holds_is_judged(write, text, topic, level):
    assert levels(write({"a": text}))[topic] == level
