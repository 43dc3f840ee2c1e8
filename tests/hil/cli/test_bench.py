"""`rov-ftc bench`, as CI and a user run it."""

import json

import pytest

from hil.cli.main import main

ONE_RUN = ["--part", "faults", "--row", "dead under load", "--seeds", "1"]


def bench(capsys, *arguments):
    assert main(["bench", *arguments]) == 0
    return capsys.readouterr().out


def test_the_quick_form_puts_the_published_method_beside_ours(capsys):
    parts = ["--part", "faults", "--part", "probe"]
    figures = json.loads(bench(capsys, "--quick", "--json", "--jobs", "1", *parts))
    ours, published = (
        sum(row[method]["right"] for row in figures["faults"].values())
        for method in ("ours", "published")
    )
    assert (figures["version"], ours) == (1, 12)
    assert published < ours
    assert 0 < figures["probe"]["calm"]["joules"]["median"] < 1000


def test_the_quick_soak_is_ten_rough_minutes_with_no_false_alarm(capsys):
    arguments = "--quick", "--json", "--jobs", "1", "--part", "soak", "--ours-only"
    soak = json.loads(bench(capsys, *arguments))["soak"]["ours"]
    assert (soak["false_alarms"], soak["hours"]) == (0, pytest.approx(1 / 6, abs=0.001))
    assert soak["disturbances"] > 0


def test_the_back_end_changes_no_figure(capsys):
    def figures(*arguments):
        row = json.loads(bench(capsys, "--json", *ONE_RUN, *arguments))["faults"]["dead under load"]
        return [{**one, "times_real_time": None} for one in row.values()]

    assert figures("--jobs", "2") == figures("--backend", "sequential")


def test_the_table_measures_the_config_that_is_given(capsys, tmp_path):
    config = tmp_path / "strict.toml"
    config.write_text("[thrusters]\ndead_below = 0.9\n")
    row = ["--part", "faults", "--row", "calm water", "--seeds", "1", "--jobs", "1"]
    table = bench(capsys, *row)
    assert "| calm water | ours      | 1    | 100.0%" in table
    assert "| calm water | published | 1    | 0.0%" in table
    # That config stops the weak thruster, so that its Ŵ is wrong by all that it has left.
    strict = bench(capsys, *row, "--ours-only", "--config", str(config))
    errors = [float(text.split("| calm water |")[1].split("|")[3]) for text in (table, strict)]
    assert errors[0] < 0.15 < errors[1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--seeds", "0"], "--seeds 0"),
        (["--hours", "nan"], "--hours nan"),
        (["--jobs", "0"], "--jobs 0"),
        (["--backend", "abacus"], "--backend abacus"),
        (["--ardusub", "/no/such/ardusub"], "no ArduSub binary at /no/such/ardusub"),
        (["--part", "hold"], "pass --ardusub"),
        (["--part", "remix", "--manoeuvre", "go-to"], "pass --ardusub"),
    ],
)
def test_bad_usage_is_refused_before_anything_runs(capsys, monkeypatch, arguments, cause):
    monkeypatch.delenv("ARDUSUB", raising=False)
    monkeypatch.setenv("PATH", "")
    assert main(["bench", *arguments]) == 2
    out, err = capsys.readouterr()
    assert cause in err and not out


@pytest.mark.ardusub
def test_a_case_comes_out_the_same_on_real_ardusub(capsys, ardusub):
    arguments = [
        "--ardusub",
        str(ardusub),
        "--part",
        "cases",
        "--row",
        "under load",
        "--cases",
        "1",
    ]
    (case,) = json.loads(bench(capsys, "--json", "--jobs", "1", *arguments))["cases"]
    assert case["ardusub"]["right"] and case["fast"]["right"]
    assert case["ardusub"]["w_error"] < 0.05
