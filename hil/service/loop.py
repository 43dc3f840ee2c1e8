"""Run a companion on a real link, in real time, until it is told to stop."""

import contextlib
import gc
import hashlib
import logging
import signal
import time
from collections.abc import Callable, Iterator
from typing import IO

from hil.config import Config
from hil.errors import RunError
from hil.flight import hazards
from hil.flight.companion import Companion
from hil.flight.mission.runner import Stage
from hil.flight.supervisor import Hazard
from hil.link.batching import read_batch
from hil.link.connection import Link
from hil.outputs.passthrough.process import GuardedLink
from hil.outputs.passthrough.repair import repair
from hil.resources import runtime_dir, state_dir
from hil.service.locks import try_lock
from hil.service.persistence import Persistence
from hil.service.relay import Pipe, SharedLink
from hil.service.requests import Requests
from hil.service.watchdog import Notifier
from hil.vehicle.clock import Timer

_IDLE_S = 0.05
_LAST_REPAIR_S = 3.0
_log = logging.getLogger(__name__)


def claim(url: str) -> IO[bytes]:
    """Lock a connection against a second rov-ftc, which could not even open it to listen."""
    name = hashlib.sha256(url.encode()).hexdigest()[:16]
    if lock := try_lock(runtime_dir() / f"{name}.lock"):
        return lock
    raise RunError(f"another rov-ftc is already running on {url}: stop that one first")


def serve(
    companion: Companion,
    url: str,
    config: Config,
    guarded: bool,
    share: bool = False,
    until: Callable[[], bool] = lambda: False,
) -> None:
    """Return on SIGTERM, SIGINT or SIGHUP, when the mission is over, or once `until` holds.

    However it ends, the thrusters are given back first. `guarded` selects passthrough.
    `share` lends the link to the page while the vehicle is disarmed.
    """
    notifier, status_timer = Notifier(), Timer(0.5)
    system, mission = config.link.system, companion.mission
    with (
        _stop_signal() as stopping,
        Persistence(
            state_dir(), runtime_dir(), companion.suspect, companion.remember
        ) as persistence,
        Requests(runtime_dir(), companion.test_thrusters) as requests,
    ):

        def go_on() -> bool:
            notifier.feed()
            if status_timer.due(time.monotonic(), 0.0):
                status = companion.status()
                persistence.offer(status)
                notifier.status(f"{status.phase}: {status.reason}".removesuffix(": "))
            return not (stopping() or until() or (mission and mission.stage is Stage.OVER))

        notifier.ready()
        for entry in repair(state_dir(), url, system, go_on):
            _log.warning(
                "Vehicle %s may still be in passthrough: run rov-ftc repair", entry.vehicle
            )
        link: Pipe = GuardedLink(url, system, state_dir()) if guarded else Link(url)
        if share and not mission:
            link = SharedLink(link, runtime_dir(), companion.telemetry)
        gc.freeze()  # A full collection would otherwise walk pymavlink's tables in mid-tick.
        cause = hazards.SHUT_DOWN
        try:
            while go_on():
                data = read_batch(link.read, _IDLE_S, companion.mid_frame)
                requests.serve(time.monotonic())
                link.write(companion.exchange(data, time.monotonic()))
                companion.work_ahead()
            if not stopping():
                cause = hazards.MISSION_OVER
        except Exception as error:
            cause = Hazard("failed", f"rov-ftc failed: {str(error) or type(error).__name__}")
            raise
        finally:
            try:
                link.write(companion.shut_down(cause))
                persistence.offer(companion.status())
            finally:
                notifier.stopping()
                link.close()
                if guarded:
                    deadline = time.monotonic() + _LAST_REPAIR_S
                    repair(state_dir(), url, system, lambda: time.monotonic() < deadline)


@contextlib.contextmanager
def _stop_signal() -> Iterator[Callable[[], bool]]:
    caught: list[int] = []
    numbers = (signal.SIGTERM, signal.SIGINT, signal.SIGHUP)
    before = [signal.signal(number, lambda n, _: caught.append(n)) for number in numbers]
    try:
        yield lambda: bool(caught)
    finally:
        for number, handler in zip(numbers, before, strict=True):
            signal.signal(number, handler)
