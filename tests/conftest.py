import os
import shutil
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from tests.vehicles import launch  # noqa: F401

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

REAL_DATA = Path(os.environ.get("ROV_FTC_DATA") or Path(__file__).parents[2] / "shared" / "data")


def pytest_addoption(parser):
    parser.addoption("--ardusub", help="a real ArduSub SITL binary to test against")
    parser.addoption("--measured", action="store_true", help="list the figures that tests took")


def pytest_terminal_summary(terminalreporter, config):
    skips = (report.longrepr[2] for report in terminalreporter.stats.get("skipped", []))
    for reason, count in Counter(skips).most_common():
        terminalreporter.line(f"{count} skipped: {reason.removeprefix('Skipped: ')}")
    if config.getoption("--measured"):
        terminalreporter.section("measured")
        for report in sorted(terminalreporter.getreports("passed"), key=lambda r: r.nodeid):
            if figures := ", ".join(f"{name} {x:.2f}" for name, x in report.user_properties):
                terminalreporter.line(f"{report.nodeid.rpartition('::')[2]}: {figures}")


@pytest.fixture(scope="session")
def ardusub(request):
    """The path of a real ArduSub binary."""
    found = request.config.getoption("--ardusub") or os.environ.get("ARDUSUB")
    found = found or shutil.which("ardusub")
    if not found:
        pytest.skip("no ArduSub binary: pass --ardusub, set $ARDUSUB or put ardusub on PATH")
    return Path(found).resolve()


@pytest.fixture(scope="session")
def real_data():
    """The folder of public real-vehicle logs and parameters, which the project does not ship."""
    if not REAL_DATA.is_dir():
        pytest.skip("no real-vehicle data: set $ROV_FTC_DATA to its folder")
    return REAL_DATA


@pytest.fixture(autouse=True)
def own_state_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / "state"))
    for name in ("STATE_DIRECTORY", "RUNTIME_DIRECTORY", "NOTIFY_SOCKET"):
        monkeypatch.delenv(name, raising=False)
