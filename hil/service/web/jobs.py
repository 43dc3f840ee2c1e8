"""Work that outlasts a request. One job at a time has the vehicle, and one the disk."""

import contextlib
import itertools
import json
import logging
import re
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from hil.errors import RunError, explain
from hil.service.locks import try_lock
from hil.service.requests import SelfTestRequest
from hil.service.web.process import spawn
from hil.service.web.site import RefusedError
from hil.service.web.wording import for_page

SETUP = ("check", "install", "undo")
VEHICLE = (*SETUP, "selftest")
DISK = ("replay", "report")
LONGEST_SETUP_S, LONGEST_DISK_S = 600.0, 3600.0
SETUP_LOCK = "setup.lock"
RESULT_MARK = "\x1e"
"""Begins the line that holds a worker's result. The other lines are for the user."""
_MOST_LINES, _LONGEST_LINE = 40, 1 << 18
_LOOK_S = 0.2
_NAMES = {"install": "gate's install", "undo": "gate's removal", "selftest": "self-test"}
_log = logging.getLogger(__name__)


def setup_running(runtime: Path) -> bool:
    """Whether the page is checking or changing the vehicle, which needs the service's link."""
    lock = try_lock(runtime / SETUP_LOCK)
    if lock:
        lock.close()
    return lock is None


class Job:
    """Its own thread writes it, and any other may read it."""

    def __init__(self, number: int, kind: str, subject: str) -> None:
        self.number, self.kind, self.subject = number, kind, subject
        self.state = "running"
        """Then "done", "failed" or "stopped"."""
        self.progress: float | None = None
        self.text = "Starting"
        self.lines: deque[str] = deque(maxlen=_MOST_LINES)
        self.result: Any = None
        self.stopping = threading.Event()

    def as_json(self) -> dict[str, Any]:
        keys = ("number", "kind", "subject", "state", "progress", "text", "result")
        return {key: getattr(self, key) for key in keys} | {"lines": list(self.lines.copy())}


class Jobs:
    """The latest job of each kind."""

    def __init__(self) -> None:
        self._jobs: dict[str, Job] = {}
        self._lock = threading.Lock()
        self._numbers = itertools.count(1)

    def as_json(self) -> dict[str, dict[str, Any]]:
        return {kind: job.as_json() for kind, job in self._jobs.copy().items()}

    def running(self, kinds: Sequence[str]) -> Job | None:
        jobs = self._jobs.copy().values()
        return next((job for job in jobs if job.kind in kinds and job.state == "running"), None)

    def refuse_if_running(self, kinds: Sequence[str]) -> None:
        if job := self.running(kinds):
            raise RefusedError(f"Wait for the {_NAMES.get(job.kind, job.kind)} to end.")

    def start(self, kind: str, work: Callable[[Job], None], subject: str = "") -> Job:
        with self._lock:
            self.refuse_if_running(VEHICLE if kind in VEHICLE else DISK)
            job = self._jobs[kind] = Job(next(self._numbers), kind, subject)
            if kind in ("install", "undo"):  # What these said is no longer so.
                for outdated in set(SETUP) - {kind}:
                    self._jobs.pop(outdated, None)
        threading.Thread(target=_run, args=(job, work), name=kind, daemon=True).start()
        return job


def _run(job: Job, work: Callable[[Job], None]) -> None:
    try:
        work(job)
    except (RunError, OSError) as error:
        text = explain(error) if isinstance(error, OSError) else str(error)
        job.text, job.state = text[:1].upper() + text[1:], "failed"
    except Exception:
        _log.exception("The %s failed", job.kind)
        job.text, job.state = "It failed unexpectedly. The service's log has the cause.", "failed"
    else:
        job.state = "stopped" if job.stopping.is_set() and job.result is None else "done"


def run_selftest(job: Job, runtime: Path) -> None:
    with SelfTestRequest(runtime) as request:
        while job.result is None and not job.stopping.is_set():
            job.result = request.poll()
            job.progress, job.text = request.progress, request.text


def run_worker(job: Job, arguments: Sequence[str], longest_s: float) -> None:
    """Do it in a process that can be killed, and follow what that says."""
    command = ["hil.service.web.worker", job.kind, *arguments]
    deadline = time.monotonic() + longest_s
    with spawn(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT) as worker:
        listener = threading.Thread(target=_listen, args=(job, worker.stdout), daemon=True)
        listener.start()
        while listener.is_alive() and not job.stopping.is_set() and time.monotonic() < deadline:
            listener.join(_LOOK_S)
        cut_short = listener.is_alive()
        if cut_short:
            worker.kill()
        status = worker.wait()
        listener.join()
    if job.result is not None or job.stopping.is_set():
        return
    if cut_short:
        raise RunError(f"it was stopped after {longest_s / 60:.0f} minutes")
    if status < 0 or not job.lines:
        raise RunError("it was killed, perhaps for want of memory")
    raise RunError(job.lines.pop().removeprefix("rov-ftc: "))


def _listen(job: Job, output: IO[bytes]) -> None:
    while line := output.readline(_LONGEST_LINE):
        _hear(job, line.decode(errors="replace").rstrip("\n"))


def _hear(job: Job, line: str) -> None:
    if line.startswith(RESULT_MARK):
        with contextlib.suppress(ValueError):
            job.result = json.loads(line[1:])
    elif match := re.fullmatch(r"(.{1,200}): (\d{1,3})%", line):
        job.text, job.progress = match[1], int(match[2]) / 100
    elif line:
        job.text, job.progress = for_page(line[:1000]), None
        job.lines.append(job.text)
