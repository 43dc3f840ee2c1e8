"""The web part of `rov-ftc bench`: does a busy page delay the real `run` process's answers?

Quiet and busy stretches take turns in one flight, so that the machine's own noise falls on both.
The service, its page and the replay are all held to one core.
"""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from hil.errors import RunError
from hil.outputs import gate
from hil.runs.recording.layout import TELEMETRY
from hil.runs.recording.reader import Run
from sitl.bench.cost import visitors
from sitl.bench.cost.subject import PACKAGES, Subject
from sitl.builtin import BuiltinVehicle
from sitl.mav import Splitter, mavlink, message_id
from sitl.router import Router
from sitl.scenario import Current, Scenario
from sitl.station import Station

ROUNDS, QUICK_ROUNDS = 6, 1
STRETCH_S = 10.0
_ENGAGE_S = 30.0
_SETTLE_S = 1.0


def measure(quick: bool, progress: Callable[[float], None]) -> dict[str, Any]:
    """Runs in real time, and wants an idle machine."""
    if not hasattr(os, "sched_setaffinity"):
        raise RunError("the page's cost is measured on one core, which needs Linux")
    rounds = QUICK_ROUNDS if quick else ROUNDS
    answers: dict[str, list[float]] = {"quiet": [], "busy": []}
    visits: dict[str, list[Any]] = {"waits_s": [], "replaying": []}
    with tempfile.TemporaryDirectory(prefix="rov-ftc-web-") as name:
        folder, port = Path(name), _free_port()
        with _flight(folder, port) as (router, ours):
            for number in range(rounds):
                for kind, latencies_s in answers.items():
                    busy = kind == "busy"
                    with _visited(router, port, visits) if busy else contextlib.nullcontext():
                        router.run(_SETTLE_S)
                        ours.latencies_s.clear()
                        router.run(STRETCH_S)
                        latencies_s += ours.latencies_s
                progress((number + 1) / rounds)
            if not (all(answers.values()) and visits["waits_s"]):
                raise ours.failure("or its page did not answer")
            releases = sum(event["event"] == "released" for event in Run(folder / "run").events())
    return {
        "seconds": rounds * STRETCH_S,
        **{kind: _spread(latencies_s) for kind, latencies_s in answers.items()},
        "releases": releases,
        "page": _spread(visits["waits_s"]),
        "replaying": float(np.mean(visits["replaying"])),
    }


def table(result: dict[str, Any]) -> str:
    """The result in Markdown."""
    quiet, busy, page = result["quiet"], result["busy"], result["page"]
    head = ("the loop's answer", "page idle", "page busy", "ratio")
    rows: list[tuple[str, ...]] = [head, ("---",) * len(head)]
    for title, key in (("median", "median_ms"), ("99%", "p99_ms"), ("slowest", "most_ms")):
        times = f"{quiet[key]:.2f} ms", f"{busy[key]:.2f} ms"
        rows.append((title, *times, f"{busy[key] / quiet[key]:.2f}"))
    counts = quiet["count"], busy["count"]
    title = f"answers in {result['seconds']:.0f} s"
    rows.append((title, *map(str, counts), f"{counts[1] / counts[0]:.2f}"))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows) + (
        f"\n\nHand-backs: {result['releases']}. The page answered {page['count']} polls from "
        f"{visitors.CLIENTS} clients, 99% within {page['p99_ms']:.0f} ms, with a replay running "
        f"at {result['replaying']:.0%} of them."
    )


class _Timer:
    """A peer of the simulator's router, which has the subject time its answer to each attitude."""

    def __init__(self, subject: Subject) -> None:
        self._subject, self._splitter = subject, Splitter()

    def exchange(self, data: bytes, now: float) -> bytes:
        frames = self._splitter.feed(data)
        found = [
            i for i, f in enumerate(frames) if message_id(f) == mavlink.MAVLINK_MSG_ID_ATTITUDE
        ]
        return self._subject.offer(frames, max(found, default=None))


def _spread(times_s: list[float]) -> dict[str, float]:
    median, p99, most = (1e3 * np.percentile(times_s, (50, 99, 100))).tolist()
    return {"count": len(times_s), "median_ms": median, "p99_ms": p99, "most_ms": most}


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


@contextlib.contextmanager
def _flight(folder: Path, port: int) -> Iterator[tuple[Router, Subject]]:
    """A hold in a current, whose first seconds are the log to replay."""
    run, logs, cores = folder / "run", folder / "logs", os.sched_getaffinity(0)
    logs.mkdir()
    command = ["hil", "run", f"--out={run}", f"--http=127.0.0.1:{port}", f"--logs={logs}"]
    with contextlib.ExitStack() as stack:
        stack.callback(os.sched_setaffinity, 0, cores)
        os.sched_setaffinity(0, {max(cores)})  # Children inherit it.
        ours = stack.enter_context(Subject("rov-ftc", [*command, "--connect"], folder, True))
        os.sched_setaffinity(0, cores - {max(cores)} or cores)
        scenario = Scenario(current=Current(speed_m_s=0.7))
        vehicle = stack.enter_context(BuiltinVehicle(scenario, gate.script()))
        ours.connect()
        router = Router(vehicle, Station(pilot=True), _Timer(ours), speedup=1.0)
        if not router.run_until(lambda: ours.answering, _ENGAGE_S):
            raise ours.failure("did not engage")
        router.run(STRETCH_S)
        shutil.copy(run / TELEMETRY, logs)
        yield router, ours


@contextlib.contextmanager
def _visited(router: Router, port: int, visits: dict[str, list[Any]]) -> Iterator[None]:
    command = [sys.executable, "-m", visitors.__name__, str(port)]
    with (
        tempfile.TemporaryFile() as said,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=said, cwd=PACKAGES) as clients,
    ):
        yield
        assert clients.stdin
        clients.stdin.close()
        router.run_until(lambda: clients.poll() is not None, _ENGAGE_S)
        if clients.wait():
            raise RunError("the page failed its clients")
        said.seek(0)
        for key, values in json.load(said).items():
            visits[key] += values
