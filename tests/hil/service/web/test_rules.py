"""What the page refuses."""

import contextlib
import socket
import threading
import time
from types import SimpleNamespace

import pytest

from hil.extension.switch import may_drive, set_may_drive
from hil.runs.history import Entry, History, Reading
from hil.service.requests import Requests
from hil.service.web import jobs, server
from tests.hil.service.web.served import ARMED, DISARMED, Served, fetch, until

CHANGES = {
    "check": {},
    "install": {"confirm": True},
    "undo": {"confirm": True},
    "drive": {"confirm": True, "on": True},
    "replaced": {"confirm": True, "vehicle": "1-abc", "thruster": 2},
}
UNKNOWN = {
    "no status": None,
    "stale": {"status": DISARMED, "aged": 9.0},
    "stopped": {"status": DISARMED, "written_monotonic_s": 1e12},
    "damaged": {"status": DISARMED, "pid": None},
    "link down": {"status": DISARMED._replace(link_up=False)},
    "no heartbeat": {"status": DISARMED._replace(armed=None)},
    "mission waiting": {"status": DISARMED._replace(mission=True)},
}


@pytest.fixture
def started(page, monkeypatch):
    """The kinds of job that reached a worker. Each lasts until `started.end` is set."""
    seen = SimpleNamespace(kinds=[], end=threading.Event())

    def run_worker(job, *_):
        seen.kinds.append(job.kind)
        seen.end.wait()

    monkeypatch.setattr(jobs, "run_worker", run_worker)
    readings = (Reading(1.0, 0.02, 10.0, "healthy"),) * 8
    History(page.state, "1-abc").add(Entry("a", "test", 1.7e9, 45, "heavy", readings))
    yield seen
    seen.end.set()


def changed(page):
    marks = len(History(page.state, "1-abc").entries()) - 1
    return bool(page.json("/api/jobs") or may_drive(page.state) or marks)


@pytest.mark.parametrize("name", CHANGES)
def test_set_up_changes_only_while_known_to_be_disarmed(page, started, name):
    for case, report in {**UNKNOWN, "armed": {"status": ARMED}}.items():
        if report:
            page.report(**report)
        assert page.post(name, **CHANGES[name]).status == 409, case
        assert not changed(page), case
    page.report(DISARMED)
    assert page.post(name, **CHANGES[name]).status == 200
    assert changed(page)


def test_a_change_needs_its_confirmation(page, started):
    page.report(DISARMED)
    for name in set(CHANGES) - {"check"}:
        for no in (None, False, "false", 1):
            assert page.post(name, **CHANGES[name] | {"confirm": no}).status == 400
    assert not changed(page)


def test_driving_can_be_switched_off_at_any_time(page):
    for report in (*UNKNOWN.values(), {"status": ARMED}):
        if report:
            page.report(**report)
        set_may_drive(page.state, True)
        assert page.post("drive", on=False).status == 200
        assert not may_drive(page.state)


def test_only_the_extension_has_the_switch(tmp_path):
    with contextlib.closing(Served(tmp_path, extension=False)) as page:
        assert page.post("drive", on=False).status == 404
        assert page.json("/api/live")["drive"] is None


def test_one_job_at_a_time_has_the_vehicle(page, started):
    page.report(DISARMED)
    page.post("install", confirm=True)
    until(lambda: started.kinds)
    assert jobs.setup_running(page.runtime)
    for name in ("check", "install", "undo", "drive"):
        assert page.post(name, **CHANGES[name]).status == 409
    assert page.post("stop", job="install").status == 400
    started.end.set()
    page.finished("install")
    assert started.kinds == ["install"]
    assert not jobs.setup_running(page.runtime)


def test_there_is_no_request_that_arms_or_flies(page):
    page.report(DISARMED)
    for name in ("arm", "mode", "mission", "run", "command", "status", "live"):
        assert page.post(name, confirm=True).status == 404
    for name in (*CHANGES, "selftest"):
        assert page.get(f"/api/{name}?confirm=true&on=true").status == 405


@contextlib.contextmanager
def service(folder):
    """The service's end of a self-test. Yields the tests that it has begun."""
    tests, done = [], threading.Event()

    def begin():
        test = SimpleNamespace(progress=0.4, text="Pulsing", result=None, stopped=[])
        test.stop = test.stopped.append
        tests.append(test)
        return test

    def turn():
        while not done.wait(0.02):
            requests.serve(time.monotonic())

    with Requests(folder, begin) as requests:
        thread = threading.Thread(target=turn)
        thread.start()
        try:
            yield tests
        finally:
            done.set()
            thread.join()


def test_a_self_test_needs_a_confirmation_and_an_armed_vehicle(page, monkeypatch):
    monkeypatch.setattr("hil.service.requests.SILENCE_S", 1e9)
    refused = [
        *UNKNOWN.values(),
        {"status": DISARMED},
        {"status": ARMED, "aged": 9.0},
        {"status": ARMED._replace(phase="passive")},
        {"status": ARMED._replace(mission=True)},
    ]
    with service(page.runtime) as tests:
        for report in refused:
            if report:
                page.report(**report)
            assert page.post("selftest", confirm=True).status == 409, report
        page.report(ARMED)
        assert page.post("selftest").status == 400
        assert not tests
        assert not page.json("/api/jobs")

        assert page.post("selftest", confirm=True).status == 200
        until(lambda: page.json("/api/jobs")["selftest"]["progress"] == 0.4)
        page.post("stop", job="selftest")
        until(lambda: tests[0].stopped)
        assert page.finished("selftest")["state"] == "stopped"

        page.post("selftest", confirm=True)
        until(lambda: len(tests) == 2)
        tests[1].result = {"verdict": "healthy"}
        assert page.finished("selftest")["result"] == {"verdict": "healthy"}


VEHICLE = {"Host": "192.168.2.2"}
PROOF = {"Cookie": "rov_ftc_page=abc", "X-Rov-Ftc-Page": "abc"}


@pytest.mark.parametrize(
    ("headers", "allowed"),
    [
        ({}, True),
        (VEHICLE | {"Origin": "http://192.168.2.2"}, True),
        ({"Host": "blueos.local", "Origin": "http://blueos.local"}, True),
        ({"Host": "[::1]:8765", "Origin": "http://[::1]:8765"}, True),
        (PROOF | {"Origin": "http://192.168.2.2"}, True),  # A proxy has hidden the host.
        (VEHICLE | {"Origin": "http://other.example"}, False),
        (VEHICLE | {"Origin": "http://192.168.2.2:8080"}, False),
        (VEHICLE | {"Origin": "http://192.168.2.1", "X-Rov-Ftc-Page": "abc"}, False),
        (VEHICLE | {"Origin": "http://192.168.2.1", "Cookie": "rov_ftc_page=abc"}, False),
        (VEHICLE | PROOF | {"Origin": "http://192.168.2.1", "X-Rov-Ftc-Page": "abd"}, False),
        (VEHICLE | PROOF | {"Origin": "http://192.168.2.1", "X-Rov-Ftc-Page": "\xff"}, False),
        (VEHICLE | PROOF | {"Origin": "null"}, False),
        (VEHICLE | PROOF | {"Origin": "http://["}, False),
        (PROOF | {"Host": "other.example", "Origin": "http://other.example"}, False),
        ({"Sec-Fetch-Site": "cross-site"}, False),
    ],
)
def test_a_change_is_refused_from_another_origin(page, headers, allowed):
    page.report(DISARMED)
    assert page.post("drive", headers, on=True, confirm=True).status == (200 if allowed else 403)
    assert may_drive(page.state) == allowed


def test_every_change_checks_the_origin(page):
    for name in (*CHANGES, "selftest", "replay", "report", "stop"):
        assert page.post(name, {"Origin": "http://other.example"}).status == 403


def test_only_the_widget_may_be_framed_by_another_origin(page):
    assert "frame-ancestors 'self'" in page.get("/").getheader("Content-Security-Policy")
    assert "frame-ancestors" not in page.get("/widget").getheader("Content-Security-Policy")


def test_no_file_outside_its_folders_is_served(page, tmp_path):
    outside = tmp_path / "outside"
    outside.mkdir()
    for name in ("report.html", "events.jsonl", "dive.tlog", "a.css"):
        (outside / name).write_text("private")
    runs = page.state / "runs"
    (runs / "own").mkdir(parents=True)
    (runs / "own/report.html").symlink_to(outside / "report.html")
    (runs / "linked").symlink_to(outside)
    (page.state / "report.html").write_text("private")
    (page.logs / "folder").symlink_to(outside)
    (page.logs / "dive.tlog").symlink_to(outside / "dive.tlog")
    paths = [
        "/static/../server.py",
        "/static/..%2fserver.py",
        f"/static/{outside}/a.css",
        "/static/page.html",
        "/static/%00",
        "/runs/own/report",
        "/runs/linked/report",
        "/runs/../report",
        "/runs/%2e%2e/report",
        "/runs/..%2f..%2foutside/report",
        "/logs/../report",
        "/history?vehicle=../outside",
        "/history",
    ]
    assert [path for path in paths if page.get(path).status != 404] == []
    assert page.json("/api/files") == {"runs": [], "logs": []}
    for name in (str(outside), "../../outside", "linked", "..", "", None, ["own"]):
        assert page.post("report", run=name).status == 404
    for name in (str(outside / "dive.tlog"), "dive.tlog", None, {}):
        assert page.post("replay", log=name).status == 404


def test_requests_are_limited_and_bad_ones_named(page):
    def post(body, kind="application/json"):
        return fetch(page.port, "POST", "/api/drive", body, {"Content-Type": kind}).status

    def declared(head):
        with socket.create_connection(("127.0.0.1", page.port), 60) as client:
            client.sendall(head)
            return int(client.recv(64).split()[1])

    assert post(b'{"on": false}') == 200
    assert post(b'{"on": false}', "text/plain") == 415
    assert [post(body) for body in (b"{", b"[]", b"\xff", b"[" * 2000, b'{"on": 0}')] == [400] * 5
    assert declared(b"POST /api/drive HTTP/1.1\r\nContent-Length: 1000000000\r\n\r\n") == 413
    chunked = b"POST /api/drive HTTP/1.1\r\nTransfer-Encoding: chunked\r\n\r\nffff\r\n"
    assert declared(chunked + b" " * (server.MOST_BODY_BYTES + 1)) == 413
    assert declared(b"GET / HTTP/1.1\r\nX: ".ljust(server.MOST_HEADER_BYTES, b"x")) == 431


def test_stalled_clients_hold_up_nobody(page):
    (page.state / "runs/big").mkdir(parents=True)
    (page.state / "runs/big/report.html").write_bytes(bytes(20 << 20))
    halves = (b"GET / HT", b"POST /api/drive HTTP/1.1\r\nContent-Length: 99\r\n\r\n{")
    with contextlib.ExitStack() as stack:
        for request in (*halves, b"GET /runs/big/report HTTP/1.1\r\n\r\n") * 6:
            client = stack.enter_context(socket.create_connection(("127.0.0.1", page.port)))
            client.sendall(request)
        assert page.get("/register_service").status == 200
