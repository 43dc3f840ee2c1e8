"""The container's main program: the service, the page and the link, until it is told to stop.

It keeps nothing that a SIGKILL could leave half done. Each start reads the switch and asks BlueOS.
"""

import contextlib
import faulthandler
import fcntl
import logging
import os
import resource
import signal
import threading
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from hil.errors import RunError, writing
from hil.extension.blueos import BlueOS
from hil.extension.endpoint import LinkChoice, ask_armed
from hil.extension.notice import Notices
from hil.extension.page import Page
from hil.extension.service import Service
from hil.resources import runtime_dir, state_dir
from hil.service.status import read_status
from hil.service.web.jobs import setup_running

OWN_WATCHDOG_S = 30.0
"""If this loop hangs, the process exits, and BlueOS starts the container again."""
_TURN_S = 0.2
_LOOK_S = 3.0
_log = logging.getLogger(__name__)


def supervise(
    blueos: BlueOS, shared_url: str, udp_port: int, http: tuple[str, int], logs: list[Path]
) -> None:
    """Return on SIGTERM, SIGINT or SIGHUP, once the service has given the thrusters back."""
    state, runtime = state_dir(), runtime_dir()
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    caught: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        signal.signal(number, lambda number, _: caught.append(number))
    with _claim(state):
        with writing(runtime):
            runtime.mkdir(parents=True, exist_ok=True)
        notices = Notices(runtime)
        service = Service(state, runtime, notices)
        page = Page(*http, service.config_path, logs)

        def armed() -> bool | None:
            """No answer while the page installs the gate, which a change of link would cut."""
            if service.config is None or setup_running(runtime):
                return None
            answer = ask_armed(shared_url, service.config.link.system)
            return None if setup_running(runtime) else answer

        link = LinkChoice(blueos, shared_url, udp_port, armed, partial(_link_up, runtime))
        threads = [_repeat(page.look), _repeat(lambda: notices.post("link", link.look()))]
        try:
            while not caught:
                faulthandler.dump_traceback_later(OWN_WATCHDOG_S, exit=True)
                if not all(thread.is_alive() for thread in threads):
                    raise RunError("a thread of the extension failed")
                service.keep(link.url)
                page.child.keep(page.command)
                time.sleep(_TURN_S)
        finally:
            while service.child.pid or page.child.pid:
                service.child.keep(None)
                page.child.keep(None)
                time.sleep(_TURN_S)
            service.close()
            faulthandler.cancel_dump_traceback_later()


@contextlib.contextmanager
def _claim(state: Path) -> Iterator[None]:
    """Lock the folder itself, which two containers share and which a full disk allows."""
    with writing(state):
        state.mkdir(parents=True, exist_ok=True)
    try:
        state.chmod(0o700)  # BlueOS lets anyone upload to where its web server may write.
    except OSError as error:
        _log.warning("Cannot close %s to other users: %s", state, error.strerror)
    descriptor = os.open(state, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise RunError(f"another extension is using {state}: stop that one first") from None
        yield
    finally:
        os.close(descriptor)


def _link_up(runtime: Path) -> bool | None:
    try:
        status = read_status(runtime)
    except (RunError, OSError):
        return None
    return bool(status["link"]["up"]) if status["service"] == "running" else None


def _repeat(job: Callable[[], None]) -> threading.Thread:
    def work() -> None:
        while True:
            job()
            time.sleep(_LOOK_S)

    thread = threading.Thread(target=work, daemon=True)
    thread.start()
    return thread
