"""The report of a run with eight thrusters."""

import re

from ftc.frame import HEAVY
from hil.cli.main import main
from hil.flight.records import Event, Severity
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.report.verdict import COLOURS, Verdict
from tests.hil.runs.recording.samples import tick
from tests.hil.runs.report.runs import write_run

TICKS = [tick(i)._replace(servo=tuple(range(1501, 1509))) for i in range(100)]
FAULT = Event(101, "fault", "named", Severity.WARNING, {"thruster": 7, "w": 0.4})


def health(t, confidence, reason=""):
    fields = {"w_hat": [1] * len(confidence), "confidence": confidence, "reason": reason}
    return Event(t, layout.HEALTH_EVENT, "", fields=fields)


def verdict_of(folder, *events):
    return Verdict(Run(write_run(folder, TICKS, events, frame=HEAVY)))


def test_a_vertical_thruster_is_named_plotted_and_drawn(tmp_path, capsys):
    series = verdict_of(tmp_path, FAULT, health(101, [0.9] * 8)).series
    assert series.curves("pwm")[0][-1, 2:].tolist() == [1390, 1380, 1505, 1506, 1507, 1508]
    assert (series.curves("w_hat")[0][-1] < 1).tolist() == [n == 7 for n in range(1, 9)]
    assert main(["report", str(tmp_path), "--picture"]) == 0
    assert capsys.readouterr().out.startswith(
        f"Thruster 7, {HEAVY.places[6]}, at 40% since 01:41\n"
    )
    page = (tmp_path / "report.html").read_text()
    drawn = re.findall(r'id="thruster-\d" fill="(#\w+)"><(\w+)', page)
    assert [shape for _, shape in drawn] == ["rect"] * 4 + ["circle"] * 4
    assert [colour == COLOURS["weak"] for colour, _ in drawn] == [n == 7 for n in range(1, 9)]
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_controller_does_not_vouch_for_thrusters_that_it_does_not_drive(tmp_path):
    assert "Cannot tell for thrusters 5, 6, 7, 8" in str(verdict_of(tmp_path))


def test_the_later_of_a_step_and_a_health_event_counts(tmp_path):
    doubt = [0.1] + [0.9] * 7
    before = verdict_of(tmp_path / "a", health(50, doubt, "it hardly ran"))
    after = verdict_of(tmp_path / "b", health(150, doubt, "it hardly ran"))
    assert before.headlines == ["All 8 thrusters are healthy"]
    assert after.details[0] == "Cannot tell for thruster 1: it hardly ran."


def test_a_replay_keeps_the_frame(tmp_path):
    run = write_run(tmp_path / "a", TICKS, config="version = 1", frame=HEAVY)
    main(["replay", str(run), "--out", str(tmp_path / "b")])
    again = Run(tmp_path / "b")
    assert again.frame == HEAVY
    assert [item.servo for _, item in again.ticks()] == [item.servo for item in TICKS]
