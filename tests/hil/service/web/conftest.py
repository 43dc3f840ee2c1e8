import contextlib

import pytest

from hil.service import status
from hil.service.web import live
from tests.hil.service.web.served import Served


@pytest.fixture
def page(tmp_path, monkeypatch):
    """A status stays fresh however busy the machine is, unless `report` is told to age it."""

    def read_status(folder):
        record = status.read_status(folder)
        aged = record.get("aged")
        return record | {"service": "stale", "age_s": aged} if aged else record

    monkeypatch.setattr(status, "STALE_AFTER_S", 1e9)
    monkeypatch.setattr(live, "read_status", read_status)
    with contextlib.closing(Served(tmp_path)) as served:
        yield served
