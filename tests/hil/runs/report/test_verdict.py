import sys

import numpy as np
import pytest

from ftc.signals import Finding
from hil.cli.main import main
from hil.errors import RunError
from hil.flight.records import Event, Severity, Tick, finding_event
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.report import envelope, journal, write_report
from hil.runs.report.picture import write_picture
from hil.runs.report.verdict import Verdict
from tests.hil.runs.recording.samples import tick
from tests.hil.runs.report.runs import write_run

TICKS = [tick(i) for i in range(100)]
WATCHED = [Tick(item.state, "passive", None, item.servo) for item in TICKS]


def found(t, thruster, w, kind="fault"):
    return finding_event(t, Finding(kind, thruster, w, 0.9))


def verdict_of(folder, ticks, events=()):
    return Verdict(Run(write_run(folder, ticks, events)))


@pytest.mark.parametrize(
    ("events", "headlines"),
    [
        ([], ["All four horizontal thrusters are healthy"]),
        ([found(134.2, 3, 0.45)], ["Thruster 3, rear right, at 45% since 02:14"]),
        (
            [found(134, 3, 0.5), found(150, 3, 0.45)],
            ["Thruster 3, rear right, at 45% since 02:14"],
        ),
        (
            [found(134, 3, 0.5), found(3725, 3, 0)],
            ["Thruster 3, rear right, not responding since 1:02:05"],
        ),
        (
            [found(20, 4, 0.7), found(61, 2, -1.0)],
            [
                "Thruster 2, front left, reversed since 01:01",
                "Thruster 4, rear left, at 70% since 00:20",
            ],
        ),
        (
            [found(20, 1, 0.5), found(80, 1, 1.0, "recovered")],
            ["All four horizontal thrusters are healthy"],
        ),
    ],
)
def test_the_verdict_is_in_plain_words(tmp_path, events, headlines):
    assert verdict_of(tmp_path, TICKS, events).headlines == headlines


def test_a_thruster_that_was_not_judged_is_not_called_healthy(tmp_path):
    verdict = verdict_of(tmp_path, [tick(0, confidence=(0.9, 0.1, 0.9, 0.2))])
    assert [health.grade for health in verdict.thrusters] == ["healthy", "unknown"] * 2
    assert "Cannot tell for thrusters 2, 4" in str(verdict)


def test_a_fault_whose_event_was_lost_is_still_told(tmp_path):
    verdict = verdict_of(tmp_path, [tick(0, w_hat=(1.0, 0.6, 1.0, 1.0))])
    assert verdict.headlines == ["Thruster 2, front left, at 60%"]


def test_a_watched_run_says_why_it_cannot_tell(tmp_path):
    fields = {"w_hat": [1] * 4, "confidence": [0] * 4, "reason": "they hardly\x1b[2J ran"}
    verdict = verdict_of(tmp_path, WATCHED, [Event(102, layout.HEALTH_EVENT, "", fields=fields)])
    assert str(verdict).splitlines() == [
        "Cannot tell how healthy the thrusters are",
        "No fault was found, but they hardly?[2J ran.",
    ]


def test_the_figures_come_from_every_tick(tmp_path):
    ticks = [tick(i, error=(0.03, 0.04, 0.0)) for i in range(6000)]
    ticks[5500] = tick(5500, error=(-0.6, 0.8, -0.1))
    series = verdict_of(tmp_path, ticks).series
    assert series.peak_error_m == pytest.approx(1.0)
    assert series.peak_error_deg == pytest.approx(5.73, abs=0.01)
    assert series.rms_error_m == pytest.approx(((5999 * 0.05**2 + 1) / 6000) ** 0.5)
    assert series.engaged_s == pytest.approx(5999 / 50)


def test_four_hours_thin_to_a_bound_and_keep_a_spike_of_one_tick():
    t = np.arange(720_000) / 50
    values = np.zeros((len(t), 1))
    values[333_333], values[600_001] = 9.0, -7.0
    thinned = envelope.Envelope(1)
    for start in range(0, len(t), 5000):
        thinned.add(t[start : start + 5000], values[start : start + 5000])
    assert envelope.MAX_BINS / 2 < len(thinned.t) <= envelope.MAX_BINS
    assert (thinned.high.max(), thinned.low.min()) == (9.0, -7.0)
    assert 0 <= t[333_333] - thinned.t[thinned.high.argmax()] < thinned.width_s


def test_a_flood_of_events_does_not_bury_an_alarm(tmp_path):
    events = [Event(i, "chatter", "chatter") for i in range(3000)]
    events.insert(1500, Event(1500, "leak", "Leak", Severity.CRITICAL))
    page = write_report(write_run(tmp_path, TICKS, events)).read_text()
    assert "Alarm at 25:00: Leak." in page
    assert f"{3000 - journal.MAX_LINES} more are in events.jsonl" in page


def test_events_of_the_wrong_shape_are_listed_and_not_believed(tmp_path):
    events = [
        Event(1, "fault", "odd", fields={"thruster": 9, "w": 0.5}),
        Event(2, "fault", "odd", fields={"thruster": [1], "w": "half"}),
        Event(3, layout.HEALTH_EVENT, "odd", fields={"w_hat": [1], "confidence": None}),
    ]
    verdict = verdict_of(tmp_path, WATCHED, events)
    assert (verdict.grade, len(verdict.journal.lines)) == ("unknown", 2)


def test_the_command_prints_the_verdict_and_leaves_page_and_picture(tmp_path, capsys):
    write_run(tmp_path, TICKS, [found(101, 1, 0.0)])
    assert main(["report", str(tmp_path), "--picture"]) == 0
    assert capsys.readouterr().out.startswith(
        "Thruster 1, front right, not responding since 01:41\n"
    )
    assert "not responding since 01:41" in (tmp_path / "report.html").read_text()
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_command_names_what_is_wrong(tmp_path, capsys):
    (tmp_path / "dive.tlog").touch()
    for name, cause in [("", "holds no run"), ("x", "does not exist"), ("dive.tlog", "replay")]:
        assert main(["report", str(tmp_path / name)]) == 2
        assert cause in capsys.readouterr().err


def test_without_matplotlib_there_is_a_page_and_advice(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib.figure", None)
    assert write_report(write_run(tmp_path, TICKS)).is_file()
    with pytest.raises(RunError, match="`report` extra"):
        write_picture(tmp_path)


@pytest.mark.parametrize("end", ["released", "stopped", None])
def test_an_engagement_with_no_recorded_end_is_pointed_out(tmp_path, end):
    names = ["engaged", "released", "engaged", *filter(None, [end])]
    events = [Event(0.5 * i, name, name) for i, name in enumerate(names)]
    said = "Note: The engagement that began at 00:01 has no recorded end"
    assert (said in str(verdict_of(tmp_path, TICKS, events))) == (end is None)
