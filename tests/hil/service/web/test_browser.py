"""The page in a real browser, behind the proxy."""

import json
import shutil

import pytest

from hil.extension.notice import Notices
from hil.extension.switch import may_drive
from hil.runs.history import Entry, History, Reading
from hil.service.web import jobs
from hil.setup import findings
from tests.hil.runs.report.test_browser import browser  # noqa: F401
from tests.hil.service.web.proxy import PREFIX, proxy
from tests.hil.service.web.served import ARMED, DISARMED, HOLDING, MARKUP, until
from tests.hil.service.web.test_content import RELEASED_RUN

PHONE, LAPTOP = (360, 740), (1366, 768)


class Visitor:
    def __init__(self, chrome, url):
        self.chrome, self.url = chrome, url

    def open(self, path="", size=LAPTOP):
        self.resize(size)
        self.chrome.get(self.url + path)

    def resize(self, size):
        metrics = {"width": size[0], "height": size[1], "deviceScaleFactor": 1, "mobile": False}
        self.chrome.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def ask(self, expression, *arguments):
        return self.chrome.execute_script(f"return {expression}", *arguments)

    def text(self, selector):
        script = "(n => n?.checkVisibility() ? n.innerText ?? n.textContent : '')"
        return self.ask(f"{script}(document.querySelector(arguments[0]))", selector)

    def sees(self, selector, words):
        until(lambda: words in self.text(selector))

    def click(self, selector):
        script = "(n => n?.checkVisibility() && !n.disabled && n)"
        until(lambda: self.ask(f"{script}(document.querySelector(arguments[0]))", selector)).click()

    def fits(self):
        return self.ask("document.documentElement.scrollWidth <= innerWidth")


@pytest.fixture
def pilot(browser, page, tmp_path):  # noqa: F811
    with proxy(tmp_path / "nginx", page.port) as url:
        browser.get_log("browser")
        yield Visitor(browser, url)
        browser.get("about:blank")


def test_a_fault_shows_and_old_data_looks_old(pilot, page, tmp_path):
    page.report(HOLDING)
    for path, thruster in (("widget", "#brief"), ("", "#thruster-1")):
        pilot.open(path, PHONE)
        pilot.sees("#who", "is holding")
        assert "responding" in pilot.text(thruster)
        assert pilot.fits()
    assert "Thruster 6, vertical front left, at 45%" in pilot.text("#faults")
    assert "0.05 m" in pilot.text("#figures")
    assert pilot.ask("document.querySelectorAll('#polar polygon').length") == 3
    assert pilot.chrome.get_log("browser") == []
    log = (tmp_path / "nginx/access.log").read_text().splitlines()
    assert [line for line in log if f'"GET {PREFIX}' not in line] == []

    page.report(HOLDING, aged=12.0)
    pilot.sees(".age", "OLD DATA, from 12 s ago")
    assert float(pilot.ask("getComputedStyle(document.getElementById('vehicle')).opacity")) < 0.5
    page.report(HOLDING)
    until(lambda: not pilot.text(".age"))
    pilot.ask("void (window.fetch = () => new Promise(() => {}))")  # The tether is cut.
    pilot.sees("#who", "No connection")
    assert "OLD DATA" in pilot.text(".age")


def test_the_vehicles_text_stays_text(pilot, page, monkeypatch):
    def check(job, *_):
        job.result = findings.as_json([findings.problem(MARKUP, MARKUP, MARKUP)])

    monkeypatch.setattr(jobs, "run_worker", check)
    page.report(DISARMED._replace(reason=MARKUP, mode=MARKUP))
    Notices(page.runtime).post("any", MARKUP)
    name = MARKUP.partition("</")[0]
    (page.logs / f"{name}.tlog").touch()
    (page.state / "runs" / name).mkdir(parents=True)
    fault = {"event": "fault", "thruster": 1, "text": MARKUP}
    (page.state / "runs" / name / "events.jsonl").write_text(json.dumps(fault))
    pilot.open("#ready", PHONE)
    pilot.click("#check")
    for selector in ("#why", "#notices", "#job-check"):
        pilot.sees(selector, MARKUP)
    pilot.click("[href='#runs']")
    pilot.sees("#run-list", MARKUP)
    pilot.sees("#log-list", name)
    assert pilot.ask("document.querySelectorAll('img, b').length") == 0
    assert pilot.fits()


def test_the_switch_asks_first_and_only_the_page_can_work_it(pilot, page):
    page.report(DISARMED)
    elsewhere = pilot.url.replace("127.0.0.1", "localhost").removesuffix(PREFIX)
    pilot.chrome.get(elsewhere)
    status = pilot.ask(
        """fetch(arguments[0], {method: "POST", body: '{"on": true, "confirm": true}',
        headers: {"Content-Type": "application/json", "X-Rov-Ftc-Page": "1"}})
        .then(response => response.status)""",
        pilot.url + "api/drive",
    )
    assert status == 403
    pilot.open("#ready")
    pilot.click("#drive-on")
    pilot.click("#confirm-no")
    assert not may_drive(page.state)
    pilot.click("#drive-on")
    pilot.click("#confirm-yes")
    pilot.sees("#drive-state", "It may drive")
    page.report(ARMED)
    pilot.sees("#card-install .obstacle", "Disarm the vehicle first")
    pilot.click("#selftest")
    pilot.sees("#confirm", "The propellers will turn")
    assert not page.json("/api/jobs")
    pilot.click("#confirm-no")
    pilot.click("#drive-off")
    until(lambda: not may_drive(page.state))


def test_the_history_and_a_report_open(pilot, page):
    readings = (Reading(1.0, 0.02, 10.0, "healthy"),) * 8
    History(page.state, "1-a/b").add(Entry("a", "test", 1.7e9, 45, "heavy", readings))
    shutil.copytree(RELEASED_RUN, page.state / "runs/first")
    page.report(DISARMED)
    pilot.open("#history")
    until(lambda: pilot.ask("frames[0].document.getElementById('trend-8') !== null"))
    pilot.click("#replaced")
    pilot.click("#confirm-yes")
    until(lambda: len(History(page.state, "1-a/b").entries()) == 2)
    pilot.click("[href='#runs']")
    pilot.click("#run-list button")
    pilot.sees("#run-list a", "Open report")
    pilot.chrome.get(pilot.ask("document.querySelector('#run-list a').href"))
    assert pilot.ask("document.querySelectorAll('canvas').length") > 1
    assert pilot.ask("origin") == "null"
    assert pilot.chrome.get_log("browser") == []
