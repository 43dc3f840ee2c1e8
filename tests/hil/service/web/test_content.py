"""What the page tells."""

import json
import os
import shutil
from pathlib import Path

import pytest

from ftc.frame import STANDARD
from hil.cli.main import main
from hil.extension.notice import Notices
from hil.flight.hazards import GATE_SILENT
from hil.service.web import files, jobs
from hil.service.web.site import Site
from tests.hil.service.web.served import ARMED, DISARMED, HOLDING

RELEASED_RUN = Path(__file__).parents[3] / "release_1/run"


def test_the_status_is_the_commands(page, monkeypatch, capsys):
    page.report(HOLDING)
    monkeypatch.setenv("RUNTIME_DIRECTORY", str(page.runtime))
    main(["status", "--json"])
    ageless = {"age_s": None}
    assert page.json("/api/status") | ageless == json.loads(capsys.readouterr().out) | ageless


def test_blueos_and_cockpit_find_what_they_need(page):
    service = page.json("/register_service")
    for key in ("name", "description", "icon", "company", "version", "webpage", "api"):
        assert isinstance(service[key], str)
    assert service["works_in_relative_paths"] is True
    cockpit = page.json(service["extras"]["cockpit"])
    assert {"targetSystem", "targetCockpitApiVersion"} <= set(cockpit)
    (widget,) = cockpit["widgets"]
    assert page.get(widget["iframeUrl"]).status == page.get(widget["iconUrl"]).status == 200


REMIX = {"state": "remix", "reason": "", "thrusters": [6], "probing": False}
NO_DVL = ARMED._replace(mode="POSHOLD", reason="no position: check the DVL")


@pytest.mark.parametrize(
    ("status", "keys", "level", "words"),
    [
        (None, {}, "old", "not running"),
        (HOLDING, {"aged": 7.0}, "old", "not responding"),
        (HOLDING._replace(link_up=False), {}, "old", "No link"),
        (HOLDING, {}, "ours", "is holding"),
        (HOLDING._replace(authority="drifting"), {}, "alarm", "cannot hold position"),
        (HOLDING._replace(authority="heading_released"), {}, "warning", "heading given up"),
        (HOLDING._replace(mission=True), {}, "ours", "mission"),
        (DISARMED, {}, "theirs", "Disarmed"),
        (ARMED, {}, "theirs", "ArduSub is in control"),
        (ARMED._replace(phase="passive"), {}, "theirs", "only watching"),
        (ARMED, {"remix": REMIX}, "ours", "taken over from thruster 6"),
        (DISARMED._replace(reason=GATE_SILENT.text), {}, "theirs", "install the gate under Get"),
        (NO_DVL, {}, "warning", "check the DVL"),
        (ARMED._replace(phase="stopped", reason="runaway"), {}, "alarm", "Runaway"),
    ],
)
def test_one_line_says_who_is_in_control(page, status, keys, level, words):
    if status:
        page.report(status, **keys)
    control = page.json("/api/live")["control"]
    assert control["level"] == level
    assert words in f"{control['who']} {control['why']}"


def test_the_polar_shrinks_with_each_failure(page):
    def curves(w):
        page.report(HOLDING._replace(w_hat=(*w, 1.0, 1.0, 1.0, 1.0)))
        return {c["name"]: c["newtons"] for c in page.json("/api/live")["hold"]["curves"]}

    whole, lame = curves((1.0,) * 4), curves((0.0, 1.0, 1.0, 1.0))
    assert lame["healthy"] == whole["now"]
    assert all(0 < a <= b for a, b in zip(whole["worst"], whole["now"], strict=True))
    assert all(a <= b for a, b in zip(whole["worst"], lame["now"], strict=True))
    assert sum(lame["now"]) < 0.8 * sum(whole["now"])
    assert not any(lame["worst"])


def test_each_thruster_of_the_frame_is_graded(page):
    six = {"w_hat": (1, 1, -1, 1, 1, 0.45), "confidence": (0.9, 0, 0.9, 0.9, 0.9, 0.9)}
    page.report(ARMED._replace(frame=STANDARD, effort=(), **six))
    Notices(page.runtime).post("endpoint", "Disarm, so that the endpoint can be added.")
    live = page.json("/api/live")
    labels = [row["label"] for row in live["thrusters"]]
    assert labels == ["healthy", "cannot tell", "reversed", "healthy", "healthy", "weak 45%"]
    assert "MOT_3_DIRECTION" in live["thrusters"][2]["advice"]
    assert live["notices"] == ["Disarm, so that the endpoint can be added."]


def test_a_run_gets_its_report(page):
    shutil.copytree(RELEASED_RUN, page.state / "runs/first")
    (run,) = page.json("/api/files")["runs"]
    assert (run["name"], run["report"], len(run["faults"])) == ("first", False, 1)
    page.post("report", run="first")
    assert page.finished("report")["state"] == "done"
    assert page.json("/api/files")["runs"][0]["report"]
    report = page.get("/runs/first/report")
    assert run["faults"][0].partition(",")[0].encode() in report.data
    assert "sandbox" in report.getheader("Content-Security-Policy")


def test_a_log_that_is_none_fails_with_the_cause(page):
    (page.logs / "tlog").mkdir()
    (page.logs / "tlog" / os.fsdecode(b"-caf\xe9.tlog")).write_text("not a log")
    (log,) = page.json("/api/files")["logs"]
    page.post("replay", log=log["id"])
    job = page.finished("replay")
    assert job["state"] == "failed"
    assert "-caf" in job["text"]


def test_a_job_that_overruns_is_killed(page, monkeypatch):
    monkeypatch.setattr(jobs, "LONGEST_DISK_S", 0.0)
    shutil.copytree(RELEASED_RUN, page.state / "runs/first")
    page.post("report", run="first")
    assert "stopped after" in page.finished("report")["text"]
    assert not (page.state / "runs/first/report.html").exists()


def test_only_the_latest_replays_are_kept(tmp_path):
    store = files.Files(Site(tmp_path, tmp_path))
    for number in range(files.MOST_REPLAYS + 3):
        folder = store.new_replay(str(number))
        folder.mkdir(parents=True)
        os.utime(folder, (number, number))
    kept = sorted(int(folder.name) for folder in (tmp_path / "replays").iterdir())
    assert kept == list(range(3, files.MOST_REPLAYS + 3))
