"""No verdict rests on what was not recorded."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from hil.cli.main import main
from hil.flight.records import Event, Severity
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.recording.writer import RunWriter
from hil.runs.report import advice
from hil.runs.report.verdict import Verdict
from tests.hil.runs.recording.samples import tick
from tests.hil.runs.report.runs import ROOMY, named, write_run

CAUSE = "the disk has less than record.keep_free_mb free"
TICKS = [tick(i) for i in range(1000)]
"""From 01:40 to 02:00."""


def record(folder, full, events=(), close=True):
    """The disk is too full for ticks in the seconds for which `full` holds."""
    writer = RunWriter(folder, "version = 1", ROOMY)
    writer.write_event(Event(100, "engaged", "Engaged"))
    for second in range(20):
        writer._keep_free = 1e30 if full(second) else 0
        writer.write_ticks(list(enumerate(TICKS))[50 * second : 50 * second + 50])
    for event in (*events, Event(120, "released", "Released")):
        writer.write_event(event)
    if close:
        writer.close()
    return Verdict(Run(folder))


@pytest.mark.parametrize("close", [True, False], ids=["closed", "killed"])
@pytest.mark.parametrize("kept_s", [0, 5])
def test_a_record_that_ends_in_a_gap_calls_nothing_healthy(tmp_path, kept_s, close):
    verdict = record(tmp_path, lambda second: second >= kept_s, close=close)
    assert verdict.headlines == ["Cannot tell how healthy the thrusters are"]
    assert verdict.reason == "the end of the run was not recorded"
    assert verdict.gaps.all == [(pytest.approx(100 + kept_s, abs=0.1), 120, CAUSE)]
    assert "Free some space" in advice.cards(verdict)


def test_a_replay_of_it_does_not_either(tmp_path, capsys):
    record(tmp_path / "run", lambda second: second >= 5)
    main(["replay", str(tmp_path / "run"), "--out", str(tmp_path / "again")])
    assert f"to its end: {CAUSE}" in capsys.readouterr().out


@pytest.mark.parametrize("lost", [range(8, 12), range(4)])
def test_a_gap_before_the_end_is_shown_and_the_later_word_stands(tmp_path, lost):
    verdict = record(tmp_path, lost.__contains__)
    (gap,) = verdict.gaps.all
    assert gap[:2] == pytest.approx((100 + lost.start, 100 + lost.stop), abs=0.1)
    assert (gap.cause, verdict.grade) == (CAUSE, "healthy")
    assert "In control for 00:15 of what was recorded" in str(verdict)


def test_a_fault_that_was_named_in_a_gap_is_told_without_evidence(tmp_path):
    verdict = record(tmp_path, lambda second: second >= 5, [named(110, 2, 0.4)])
    assert [x.grade for x in verdict.thrusters] == ["unknown", "weak", "unknown", "unknown"]
    assert main(["report", str(tmp_path)]) == 0
    assert "the record has a gap around that time" in (tmp_path / "report.html").read_text()


def test_a_record_that_just_stops_vouches_only_up_to_there(tmp_path):
    verdict = record(tmp_path, lambda _: False, close=False)
    assert verdict.headlines[0].endswith("were healthy at 01:59, where the record stops")
    assert advice.summary(verdict) == []


def test_ticks_that_stop_long_before_the_events_are_a_gap(tmp_path):
    write_run(tmp_path, TICKS, [Event(120, "released", "Released")])
    control = tmp_path / layout.CONTROL
    control.write_bytes(control.read_bytes()[: control.stat().st_size // 2])
    verdict = Verdict(Run(tmp_path))
    assert verdict.grade == "unknown" and "damaged" in verdict.gaps.final.cause


def test_with_events_lost_the_last_word_overrules_them(tmp_path):
    lost = Event(119, layout.LOSS_EVENT, "Not recorded", fields={"ticks": 0, "events": 1})
    verdict = Verdict(Run(write_run(tmp_path, TICKS, [named(105, 2, 0.4), lost])))
    assert verdict.grade == "healthy"


def test_a_fault_that_only_a_health_event_holds_is_not_called_healthy(tmp_path):
    fields = {"w_hat": [1, 0.4, 1, 1], "confidence": [1] * 4}
    run = write_run(tmp_path, [], [Event(9, layout.HEALTH_EVENT, "", fields=fields)])
    assert Verdict(Run(run)).headlines == ["Thruster 2, front left, at 40%"]


def test_silence_and_a_hole_in_a_log_are_gaps_and_are_listed_once(tmp_path):
    hole = Event(105, "gap", "A hole", Severity.WARNING, {"end": 110})
    events = [hole, dataclasses.replace(hole, t=115, fields={"end": 115.5})]
    verdict = Verdict(Run(write_run(tmp_path, TICKS[:250] + TICKS[500:], events)))
    assert verdict.gap_lines == [
        "Gap in the record from 01:44 to 01:50: nothing came from the vehicle.",
        "Gap in the record from 01:55 to 01:55: the log has a hole.",
    ]


def test_a_runaway_leads_and_leaves_its_thrusters_in_doubt(tmp_path):
    ticks = TICKS[:500] + [x._replace(phase="stopped", step=None) for x in TICKS[500:]]
    events = [Event(101, "leak", "Leak", Severity.CRITICAL)]
    events += [Event(110, "stopped", "runaway", Severity.CRITICAL)]
    verdict = Verdict(Run(write_run(tmp_path, ticks, events)))
    assert (verdict.headlines, verdict.grade) == (
        ["Runaway at 01:50: thrusters stopped"],
        "unknown",
    )
    assert np.allclose(verdict.series.spans("stopped"), [(110, 120)], atol=0.1)
    assert "Do not hold position again" in advice.cards(verdict)
    assert advice.summary(verdict) == ["Alarm at 01:41: Leak."]


def test_an_old_run_gets_its_depth_from_its_telemetry():
    verdict = Verdict(Run(Path(__file__).parents[3] / "release_1/run"))
    assert np.nanmedian(verdict.series.curves("depth")[0]) == pytest.approx(5, abs=0.2)
    assert verdict.gaps.all == []
