"""The page in a real browser."""

import math
import os
import shutil

import pytest

from ftc.frame import STANDARD
from ftc.signals import Finding
from hil.flight.records import Event, Severity, Tick, finding_event
from hil.runs.report import write_report
from tests.hil.runs.recording.samples import tick
from tests.hil.runs.report.runs import flown, named, write_run

webdriver = pytest.importorskip("selenium.webdriver")

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage"
)
MARKUP = "</script></pre><img src=x onerror=\"document.title='ran'\"> $style <!-- &amp;"
SPIKE_TICK = 17_001
TOPMOST_CURVE_PIXEL = """
const canvas = document.querySelector('#error canvas');
const {data, width, height} = canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height);
for (let i = 0; i < data.length; i += 4)
  if (data[i + 3] > 80 && data[i] < 40 && data[i + 2] > 160)
    return [i / 4 % width / width, i / 4 / width / height];
"""  # noqa: E501
INK_ABOVE_THE_DEPTH = """
const {canvas, x} = panels[0];
const {data, width} = canvas.getContext('2d').getImageData(0, 25, canvas.width, 20);
return arguments[0].map((t) => data.filter(
  (alpha, i) => i % 4 === 3 && Math.abs(i / 4 % width - x(t)) < 10 && alpha > 10).length / 400);
"""


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("google-chrome")
    driver = shutil.which("chromedriver")
    if not (chromium and driver):
        pytest.skip("no browser: install chromium and chromium-driver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in FLAGS.split() + (["--no-sandbox"] if os.geteuid() == 0 else []):
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chrome:
        yield chrome


@pytest.fixture(scope="module")
def dive(tmp_path_factory):
    """Ten minutes, which is long enough to be thinned, with an error of 3 m for one tick."""
    ticks = [tick(i) for i in range(30_000)]
    ticks[SPIKE_TICK] = tick(SPIKE_TICK, error=(3.0, 0.0, 0.0))
    events = [
        finding_event(134.0, Finding("fault", 3, 0.45, 0.9)),
        Event(200.0, MARKUP, MARKUP, Severity.WARNING),
    ]
    folder = tmp_path_factory.mktemp("report") / "<b>dive"
    return write_report(write_run(folder, ticks, events, MARKUP))


def visit(browser, page, width=1200):
    metrics = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
    browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)
    browser.get(page.as_uri())
    assert browser.get_log("browser") == []
    return lambda selector: browser.find_element("css selector", selector)


def test_the_verdict_comes_first_and_nothing_is_fetched(browser, dive):
    find = visit(browser, dive)
    assert find("body").text.startswith("Thruster 3, rear right, at 45% since 02:14 or earlier\n")
    weak, sound = (find(f"#thruster-{n}") for n in (3, 2))
    assert weak.get_attribute("fill") != sound.get_attribute("fill")
    assert weak.rect["x"] > sound.rect["x"] and weak.rect["y"] > sound.rect["y"]
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []
    plots = [plot.get_attribute("id") for plot in browser.find_elements("tag name", "figure")]
    assert plots == ["error", "heading_error", "residual", "w_hat", "force", "moment", "pwm"]


@pytest.fixture(scope="module")
def eventful(tmp_path_factory):
    """Six thrusters and no position, with a probe, a fault, a remix and then a gap."""
    ticks = flown(STANDARD, {6: (130.0, 0.3)})
    ticks = [x._replace(gate_probe=(1.0,) * 6) if 105 < x.state.t < 110 else x for x in ticks]
    ticks = [x._replace(remixing=x.state.t > 140) for x in ticks if not 150 < x.state.t < 155]
    folder = tmp_path_factory.mktemp("eventful")
    return write_report(write_run(folder, ticks, [named(140, 6, 0.3)], frame=STANDARD))


def test_a_phone_gets_the_drawing_and_the_advice_first_and_then_the_evidence(browser, eventful):
    find = visit(browser, eventful, width=360)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    tops = [find(x).rect["y"] for x in ("#vehicle", "h1", ".card", "#evidence-6", "#depth")]
    assert tops == sorted(tops) and tops[2] < 600
    assert "What to do" in find(".card").text
    assert not find("#track").is_displayed()
    sizes = browser.execute_script("return comparisons.map(p => p.shown[1] - p.shown[0])")
    assert len(sizes) == 2 and min(sizes) > 1


def test_probes_and_gaps_are_drawn_where_they_were(browser, eventful):
    find = visit(browser, eventful)
    assert find("#lanes").rect["height"] == 3 * browser.execute_script("return LANE_PX")
    inked = browser.execute_script(INK_ABOVE_THE_DEPTH, [107, 117, 152.5])
    assert inked[0] > 0.9 and inked[1] < 0.1 < inked[2] < 0.5


def test_the_top_view_sits_beside_the_verdict_on_a_laptop(browser, dive):
    find = visit(browser, dive)
    words, vehicle = find("h1").rect, find("#vehicle").rect
    assert vehicle["x"] >= words["x"] + words["width"]
    assert find("#verdict").rect["height"] < 400


def test_text_stays_text(browser, dive):
    find = visit(browser, dive)
    assert browser.title == "rov-ftc: <b>dive"
    assert find("#config").get_attribute("textContent") == MARKUP
    assert find("#events li:last-child span").text == MARKUP
    assert browser.find_elements("tag name", "img") == []


def test_a_spike_of_one_tick_is_drawn(browser, dive):
    find = visit(browser, dive)
    assert "lowest and highest" in find("#thinning").text
    across, down = browser.execute_script(TOPMOST_CURVE_PIXEL)
    assert across == pytest.approx(0.58, abs=0.02)
    assert down < 0.15


def test_all_plots_share_one_zoom(browser, dive):
    find = visit(browser, dive)
    assert find("#window").text == "01:40 to 11:40"
    find("#zoom-in").click()
    assert find("#window").text == "04:10 to 09:10"
    find("#events button").click()
    assert find("#window").text == "01:54 to 02:34"
    find("#all").click()
    drag = webdriver.ActionChains(browser).move_to_element(find("#error canvas"))
    drag.click_and_hold().move_by_offset(-200, 0).release().perform()
    spans = browser.execute_script("return panels.map(p => [p.x.invert(50), p.x.invert(1000)])")
    assert spans == [spans[0]] * 7
    assert spans[0][1] - spans[0][0] == pytest.approx(600 * 200 / 950, rel=0.25)
    assert browser.execute_script("return panels[0].shown[1]") < 0.2
    assert browser.get_log("browser") == []


def test_it_fits_a_phone(browser, dive):
    find = visit(browser, dive, width=360)
    assert browser.execute_script("return document.documentElement.scrollWidth") <= 360
    assert find("#pwm canvas").rect["width"] > 300


@pytest.mark.parametrize("count", [0, 1, 50])
def test_a_run_with_next_to_nothing_in_it_still_opens(browser, tmp_path, count):
    states = [tick(i).state._replace(eta=(math.nan, math.inf, 0.0)) for i in range(count)]
    ticks = [Tick(state, "standby", None, None) for state in states]
    find = visit(browser, write_report(write_run(tmp_path, ticks)))
    assert find("h1").text == "Cannot tell how healthy the thrusters are"
    assert not find("#track").is_displayed()
    assert find("#plots").is_displayed() == bool(count)
