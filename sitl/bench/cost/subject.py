"""One process under measurement, fed over loopback UDP with a datagram for each frame."""

import os
import re
import select
import socket
import subprocess
import sys
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from sitl.mav import Splitter, mavlink, message_id
from sitl.vehicle import SimulatorError

PACKAGES = Path(__file__).parents[3]
START_S = 60.0
ANSWER_S = 0.1
"""An answer that takes longer counts as this late."""
_COMMANDS = {mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE, mavlink.MAVLINK_MSG_ID_V2_EXTENSION}


def resident_mb(pid: int, peak: bool) -> float:
    """0 for a process that has just ended."""
    status = Path(f"/proc/{pid}/status").read_text()
    found = re.search(rf"{'VmHWM' if peak else 'VmRSS'}:\s*(\d+)", status)
    return int(found[1]) * 1024 / 1e6 if found else 0.0


class Subject:
    """Runs `python -m` with `arguments` and the URL to connect to. Its files go in `folder`.

    With `alternate`, it answers only every second attitude, as rov-ftc does.
    """

    def __init__(
        self, name: str, arguments: Sequence[str], folder: Path, alternate: bool = False
    ) -> None:
        self.name = name
        self._alternate, self._resting = alternate, False
        self.answering = False
        """It answered the last attitude with an override."""
        self.latencies_s: list[float] = []
        self._splitter = Splitter()
        self._heard: list[bytes] = []
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.bind(("127.0.0.1", 0))
        url = f"udpout:127.0.0.1:{self._socket.getsockname()[1]}"
        self._log = folder / f"{name}.log"
        ours = {"STATE_DIRECTORY": str(folder), "RUNTIME_DIRECTORY": str(folder)}
        environment = {k: v for k, v in os.environ.items() if k != "NOTIFY_SOCKET"} | ours
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                [sys.executable, "-m", *arguments, url],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=environment,
                cwd=PACKAGES,
            )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.terminate()
        try:
            self._process.wait(10)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        self._socket.close()

    def connect(self) -> None:
        """Wait for its first message, which tells where to send."""
        deadline = time.monotonic() + START_S
        while not select.select([self._socket], [], [], 0.1)[0]:
            if self._process.poll() is not None or time.monotonic() > deadline:
                raise self.failure("did not start")
        self._socket.connect(self._socket.recvfrom(1, socket.MSG_PEEK)[1])

    def offer(self, frames: list[bytes], attitude: int | None) -> bytes:
        """Send frames, and time the answer to the one at index `attitude`. Returns all it said."""
        try:
            if self._await_override(0.0):
                self.answering, self._resting = True, self._alternate
            asked = 0.0
            for index, frame in enumerate(frames):
                if index == attitude:
                    asked = time.perf_counter()
                self._socket.send(frame)
            if asked and self._resting:
                self._resting = False
            elif asked and self.answering:
                self.answering = self._await_override(asked + ANSWER_S)
                self._resting = self._alternate
                self.latencies_s.append(time.perf_counter() - asked)
        except ConnectionError as error:
            raise self.failure("stopped") from error
        heard, self._heard = self._heard, []
        return b"".join(heard)

    @property
    def cpu_s(self) -> float:
        """Of all its threads, to the nanosecond."""
        tasks = Path(f"/proc/{self._process.pid}/task").glob("*/schedstat")
        return sum(int(task.read_text().split()[0]) for task in tasks) / 1e9

    def memory_mb(self, peak: bool = False) -> float:
        """What is resident now, or the most that has been."""
        return resident_mb(self._process.pid, peak)

    def failure(self, what: str) -> SimulatorError:
        said = self._log.read_text(errors="replace").strip().splitlines()[-1:]
        return SimulatorError(": ".join([f"{self.name} {what}", *said]))

    def _await_override(self, deadline: float) -> bool:
        while select.select([self._socket], [], [], max(deadline - time.perf_counter(), 0.0))[0]:
            self._heard.append(self._socket.recv(65536))
            frames = self._splitter.feed(self._heard[-1])
            if not _COMMANDS.isdisjoint(map(message_id, frames)):
                return True
        return False
