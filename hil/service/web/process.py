"""Start the page's process and its jobs: each behind the control loop, and ending with its parent.

The control loop's process imports only this file of the package.
"""

import argparse
import contextlib
import os
import re
import socket
import subprocess
import sys
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from hil.errors import RunError

PAGE_NICE = 10
_BACKLOG = 128
_FIRST_TO_GO = "1000"
_END_S = 2.0


class Address(NamedTuple):
    host: str
    port: int


def address(text: str) -> Address:
    """An argparse type. The host is never implied: it decides who can reach the page."""
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:]+)\]|([\w-]{1,63}(?:\.[\w-]{1,63})*)):(\d{1,5})", text)
    if not match or int(match[3]) > 65535:
        raise argparse.ArgumentTypeError(
            f"{text!r} is not HOST:PORT. Use 127.0.0.1:8765 for this computer alone, "
            "or 0.0.0.0:8765 for its networks"
        )
    return Address(match[1] or match[2], int(match[3]))


def listen(where: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in where.host else socket.AF_INET
    try:
        return socket.create_server(where, family=family, backlog=_BACKLOG)
    except (OSError, TypeError) as error:
        cause = str(getattr(error, "strerror", error)).partition(" (while")[0]
        raise RunError(
            f"cannot serve the page on {where.host}:{where.port}: {cause}. "
            "Give --http another address."
        ) from error


@contextlib.contextmanager
def serving(
    where: Address | None,
    config: str | None = None,
    logs: Sequence[str] = (),
    runtime: Path | None = None,
) -> Iterator[str | None]:
    """Serve the page from another process for as long as the block lasts. Yields its URL.

    With no address, nothing is started and nothing listens.
    """
    if where is None:
        yield None
        return
    given = [("config", config), ("runtime", runtime), *(("logs", folder) for folder in logs)]
    options = [f"--{name}={value}" for name, value in given if value]
    with listen(where) as listener:
        number, port = listener.fileno(), listener.getsockname()[1]
        page = spawn(
            ["hil.service.web.__main__", "--socket", str(number), "--parent-pipe", *options],
            pass_fds=[number],
            stdout=subprocess.DEVNULL,
        )
    host = f"[{where.host}]" if ":" in where.host else where.host
    try:
        yield f"http://{host}:{port}/"
    finally:
        assert page.stdin
        page.stdin.close()
        page.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            page.wait(_END_S)


def spawn(
    arguments: Sequence[str], nice: int = PAGE_NICE, **options: Any
) -> subprocess.Popen[bytes]:
    """Run `python -m` at a low priority, with a silent pipe as its standard input."""
    root = str(Path(__file__).resolve().parents[3])
    path = os.pathsep.join(filter(None, [os.environ.get("PYTHONPATH"), root]))
    ours = {"PYTHONPATH": path, "OPENBLAS_NUM_THREADS": "1"}
    environment = {name: value for name, value in os.environ.items() if name != "NOTIFY_SOCKET"}
    # A group keeps Ctrl-C from it. A session would also win it a full share of the processor.
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", *arguments],
        stdin=subprocess.PIPE,
        env=environment | ours,
        process_group=0,
        **options,
    )
    step_back(process.pid, nice)
    return process


def step_back(pid: int, nice: int) -> None:
    """Give way for the processor and the disk, and be the first to be killed for memory."""
    with contextlib.suppress(OSError):
        os.setpriority(os.PRIO_PROCESS, pid, max(os.getpriority(os.PRIO_PROCESS, pid), nice))
    with contextlib.suppress(OSError):
        Path(f"/proc/{pid}/oom_score_adj").write_text(_FIRST_TO_GO)


def end_with_parent() -> None:
    """Exit when the standard input closes, which the kernel does however the parent dies."""

    def wait() -> None:
        while os.read(0, 256):
            pass
        os._exit(0)

    threading.Thread(target=wait, name="parent", daemon=True).start()
