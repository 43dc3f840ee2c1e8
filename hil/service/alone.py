"""A self-test with no service: the service's own loop, for as long as the test lasts."""

import threading
from collections.abc import Callable
from typing import Any

from hil.config import Config, dumps
from hil.flight.companion import Companion
from hil.runs.recording import Recorder
from hil.service.loop import claim, serve

_SHOW_S = 0.2


def test_alone(url: str, config: Config, show: Callable[[float, str], None]) -> dict[str, Any]:
    """`show` gets the progress on another thread, so that a stalled terminal delays nothing."""
    with claim(url), Recorder(None, dumps(config), config.record) as record:
        companion, over = Companion(config, record), threading.Event()
        test = companion.test_thrusters()

        def follow() -> None:
            while not over.wait(_SHOW_S):
                show(test.progress, test.text)

        follower = threading.Thread(target=follow, name="progress", daemon=True)
        follower.start()
        try:
            serve(companion, url, config, guarded=False, until=lambda: test.outcome is not None)
        finally:
            over.set()
            follower.join(1.0)
    assert test.result, "shutting down ends the test"
    return test.result
