"""The real server on loopback, in this process, with a status that the test writes."""

import contextlib
import http.client
import json
import socket
import threading
import time

from waitress import wasyncore

from ftc.frame import HEAVY
from hil.flight.records import Status
from hil.service import relay
from hil.service.status import FILE_NAME, write_status
from hil.service.web.server import create_server
from hil.service.web.site import Site

MARKUP = "<img src=x onerror=\"document.title='taken'\"><b>bold</b>"
DISARMED = Status(
    phase="standby",
    reason="disarmed",
    t=10.0,
    vehicle="1-abc",
    error=None,
    w_hat=(1.0,) * 8,
    confidence=(0.9,) * 8,
    link_up=True,
    rates_hz={},
    ignored={},
    frame=HEAVY,
    armed=False,
    mode="MANUAL",
    effort=(0.0,) * 8,
)
ARMED = DISARMED._replace(armed=True, reason="not in POSHOLD")
HOLDING = ARMED._replace(
    phase="engaged",
    reason="",
    mode="POSHOLD",
    error=(0.03, -0.04, 0.02),
    load=(20.0, 15.0, 0.0),
    w_hat=(0.0, 1.0, 1.0, 1.0, 1.0, 0.45, 1.0, 1.0),
    effort=(0.0, 0.6, -0.3, -0.2, 0.1, -0.4, 0.1, 0.1),
)


def until(condition, timeout_s=120):
    deadline = time.monotonic() + timeout_s
    while not (value := condition()):
        assert time.monotonic() < deadline, "it did not happen"
        time.sleep(0.03)
    return value


def fetch(port, method, path, body=None, headers=None):
    """The response, with its body in `data`."""
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=60)) as client:
        client.request(method, path, body, headers or {})
        response = client.getresponse()
        response.data = response.read()
        return response


class Served:
    def __init__(self, folder, extension=True):
        self.state, self.runtime, self.logs = folder / "state", folder / "run", folder / "logs"
        for each in (self.state, self.runtime, self.logs):
            each.mkdir(parents=True, exist_ok=True)
        (self.runtime / relay.FILE_NAME).touch()
        listener = socket.create_server(("127.0.0.1", 0))
        self.port = listener.getsockname()[1]
        site = Site(self.state, self.runtime, (self.logs,), None, extension)
        self._server = create_server(site, listener)
        self._thread = threading.Thread(target=self._server.run, daemon=True)
        self._thread.start()

    def close(self):
        server = self._server
        server.task_dispatcher.shutdown()
        with contextlib.suppress(OSError):  # It may close before the trigger is written.
            server.trigger.pull_trigger(lambda: wasyncore.close_all(server._map))
        self._thread.join()

    def report(self, status, **keys):
        """`aged=SECONDS` makes it stale."""
        write_status(self.runtime / "draft", status)
        path = self.runtime / "draft" / FILE_NAME
        record = json.loads(path.read_text()) | keys
        path.write_text(json.dumps(record))
        path.replace(self.runtime / FILE_NAME)

    def get(self, path):
        return fetch(self.port, "GET", path)

    def json(self, path):
        response = self.get(path)
        assert response.status == 200, response.data
        return json.loads(response.data)

    def post(self, name, headers=None, **body):
        headers = {"Content-Type": "application/json"} | (headers or {})
        return fetch(self.port, "POST", f"/api/{name}", json.dumps(body), headers)

    def finished(self, kind):
        until(lambda: self.json("/api/jobs")[kind]["state"] != "running")
        return self.json("/api/jobs")[kind]
