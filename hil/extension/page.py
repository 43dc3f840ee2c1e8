"""Keep the page's server going, as a process of its own, so that it outlives the service."""

import contextlib
import http.client
import sys
from pathlib import Path

from hil.extension.child import Child

WATCHDOG_S = 60.0
"""The page runs at a low priority, and may be in the middle of installing the gate."""
_ANSWER_S = 5.0


class Page:
    def __init__(self, host: str, port: int, config: Path, logs: list[Path]) -> None:
        self.child = Child("page", WATCHDOG_S, {})
        self.command = [sys.executable, "-m", "hil.service.web", "--extension"]
        self.command += ["--http", f"{host}:{port}", "--config", str(config)]
        for folder in logs:
            self.command += ["--logs", str(folder)]
        self._address = "127.0.0.1" if host == "0.0.0.0" else host, port

    def look(self) -> None:
        """Feed the watchdog if the page answers. It blocks, so give it a thread."""
        connection = http.client.HTTPConnection(*self._address, timeout=_ANSWER_S)
        with (
            contextlib.closing(connection),
            contextlib.suppress(OSError, http.client.HTTPException),
        ):
            connection.request("GET", "/register_service")
            with connection.getresponse() as response:
                if response.status == http.client.OK:
                    self.child.feed()
