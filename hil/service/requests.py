"""How another process asks the running service for a self-test: a Unix socket beside its status.

Both sides write lines of JSON. The asker opens with `{"version": 1, "ask": "selftest"}`, and then
writes empty lines to show that it lives. The service answers with `{"progress": 0.4, "text": ...}`
and at last `{"result": {...}}`, or with `{"error": ...}`. The test lasts only while the connection
does, and the kernel closes that however the asker dies.
"""

import contextlib
import json
import logging
import os
import socket
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, Protocol, Self

from hil.errors import RunError
from hil.resources import runtime_dir
from hil.service import status

VERSION = 1
SILENCE_S = 3.0
"""An asker that writes nothing for this long has hung, or been suspended."""
SERVICE_SILENCE_S = 10.0
_OWNER_AND_GROUP = 0o660
_ACCEPT_S = 0.1
_BEAT_S = 0.2
_LONGEST_REQUEST = 1024
_MOST_ASKERS = 8
_LONGEST_ADDRESS = 100
_log = logging.getLogger(__name__)

Record = dict[str, Any]


class Job(Protocol):
    """A self-test that was asked for."""

    @property
    def progress(self) -> float: ...

    @property
    def text(self) -> str: ...

    @property
    def result(self) -> Record | None: ...

    def stop(self, reason: str) -> None: ...


class Requests:
    """The service's side. No call blocks. `begin` starts a test, or raises a RunError."""

    def __init__(self, folder: Path, begin: Callable[[], Job]) -> None:
        self._path, self._begin = _socket_path(folder, os.getpid()), begin
        self._listener: socket.socket | None = None
        self._askers: list[_Asker] = []
        self._accept_due = 0.0

    def __enter__(self) -> Self:
        """Without its socket the service still flies, so a failure is only a warning."""
        listener = socket.socket(socket.AF_UNIX)
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            _remove_abandoned(self._path.parent)
            with socket_address(self._path) as address:
                listener.bind(address)
            self._path.chmod(_OWNER_AND_GROUP)
            listener.listen()
        except OSError as error:
            listener.close()
            _log.warning("No self-test can be asked for: %s: %s", self._path, error)
        else:
            listener.setblocking(False)
            self._listener = listener
        return self

    def __exit__(self, *_: object) -> None:
        for asker in self._askers:
            asker.close("rov-ftc was stopped")
        if self._listener:
            self._listener.close()
            with contextlib.suppress(OSError):
                self._path.unlink()

    def serve(self, now: float) -> None:
        """Call it on every turn of the loop, with the monotonic time."""
        if self._listener and now >= self._accept_due and len(self._askers) < _MOST_ASKERS:
            self._accept_due = now + _ACCEPT_S
            with contextlib.suppress(OSError):
                self._askers.append(_Asker(self._listener.accept()[0], now))
        if self._askers:
            self._askers = [asker for asker in self._askers if asker.serve(now, self._begin)]


class _Asker:
    def __init__(self, connection: socket.socket, now: float) -> None:
        connection.setblocking(False)
        self._connection, self._heard, self._told = connection, now, -_BEAT_S
        self._request = b""
        self._job: Job | None = None

    def serve(self, now: float, begin: Callable[[], Job]) -> bool:
        """False once it is over."""
        try:
            self._listen(now)
            if self._job is None and b"\n" in self._request:
                _check(self._request.partition(b"\n")[0])
                self._job = begin()
            if self._job is None:
                return True
            if self._job.result is None:
                if now - self._told >= _BEAT_S:
                    self._told = now
                    self._say({"progress": round(self._job.progress, 3), "text": self._job.text})
                return True
        except RunError as error:
            self.close(str(error))
        except OSError:
            self.close("the program that asked for it has gone")
        else:
            self.close("")
        return False

    def close(self, reason: str) -> None:
        if self._job and self._job.result is None:
            self._job.stop(reason)
        result = self._job and self._job.result
        with contextlib.suppress(OSError):
            self._say({"result": result} if result else {"error": reason})
        self._connection.close()

    def _listen(self, now: float) -> None:
        try:
            data = self._connection.recv(4096)
        except BlockingIOError:
            if now - self._heard > SILENCE_S:
                raise RunError("the program that asked for it has hung") from None
            return
        if not data:
            raise ConnectionResetError
        self._heard = now
        if self._job is None:
            self._request += data
            if len(self._request.partition(b"\n")[0]) > _LONGEST_REQUEST:
                raise RunError("the request is too long")

    def _say(self, record: Record) -> None:
        """Raises OSError, and does not wait, if the asker has stopped reading."""
        self._connection.sendall(json.dumps(record).encode() + b"\n")


class SelfTestRequest:
    """The asker's side. Making one starts the test, and closing it stops the test.

    Call `poll` or `wait` until there is a `result`. Every failure is a RunError that says why.
    """

    def __init__(self, folder: Path | None = None) -> None:
        self.progress = 0.0
        """From 0 to 1."""
        self.text = "Asking the service"
        self.result: Record | None = None
        """What `rov-ftc selftest --json` prints."""
        self._connection = _connect(find_service(folder))
        self._received, self._heard = b"", time.monotonic()
        self._write(json.dumps({"version": VERSION, "ask": "selftest"}).encode() + b"\n")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def poll(self) -> Record | None:
        """Wait up to 0.2 s for news. The test stops unless this is called every `SILENCE_S`."""
        if self.result is not None:
            return self.result
        self._write(b"\n")
        try:
            data = self._connection.recv(1 << 16)
        except TimeoutError:
            if time.monotonic() - self._heard > SERVICE_SILENCE_S:
                raise RunError("the service has stopped answering") from None
            return None
        except OSError:
            data = b""
        if not data:
            raise RunError("the service ended before the test did")
        self._heard = time.monotonic()
        *lines, self._received = (self._received + data).split(b"\n")
        for line in lines:
            self._hear(line)
        return self.result

    def wait(self, show: Callable[[float, str], None] = lambda *_: None) -> Record:
        """`show` is told the progress and its text as they come."""
        while (result := self.poll()) is None:
            show(self.progress, self.text)
        return result

    def _write(self, data: bytes) -> None:
        with contextlib.suppress(OSError):  # Its last words may still be there to read.
            self._connection.sendall(data)

    def _hear(self, line: bytes) -> None:
        match _parse(line):
            case {"result": dict(result)}:
                self.progress, self.result = 1.0, result
            case {"progress": int(progress) | float(progress), "text": str(text)}:
                self.progress, self.text = progress, text
            case {"error": str(error)}:
                raise RunError(f"the service will not test: {error}")
            case _:
                raise RunError("the service's answer makes no sense: is it another release?")


def find_service(folder: Path | None = None) -> Path:
    """The socket of the service that `rov-ftc status` shows. Raises RunError if none runs."""
    record = status.read_status(folder)
    if record["service"] == "stale":
        raise RunError(f"the service is not responding (process {record['pid']})")
    if record["service"] != "running":
        raise RunError("rov-ftc is not running: start it, or test without it, with --connect URL")
    for place in [folder] if folder else [runtime_dir(), status.SERVICE_RUNTIME_DIR]:
        if (path := _socket_path(place, record["pid"])).exists():
            return path
    raise RunError(
        f"the service (process {record['pid']}) takes no requests: restart it from this release"
    )


def _connect(path: Path) -> socket.socket:
    connection = socket.socket(socket.AF_UNIX)
    connection.settimeout(_BEAT_S)
    try:
        with socket_address(path) as address:
            connection.connect(address)
    except OSError as error:
        connection.close()
        if isinstance(error, PermissionError):
            raise RunError(
                f"only the service's own user and group may turn its propellers ({path}): "
                "use sudo, or join that group"
            ) from None
        raise RunError(f"cannot reach the service at {path}: {error.strerror or error}") from None
    return connection


def _parse(line: bytes) -> object:
    try:
        return json.loads(line)
    except (ValueError, RecursionError):
        return None


def _check(line: bytes) -> None:
    match _parse(line):
        case {"version": int(version)} if version != VERSION:
            raise RunError(f"the request is of version {version}: use the service's own rov-ftc")
        case {"version": int(), "ask": "selftest"}:
            return
    raise RunError("the request is not understood")


def _socket_path(folder: Path, pid: int) -> Path:
    """One for each process, so that a test goes to the very vehicle that the status names."""
    return folder / f"requests-{pid}.sock"


@contextlib.contextmanager
def socket_address(path: Path) -> Iterator[str]:
    """A socket's address has about 100 bytes, so a longer path goes by its open folder."""
    if len(bytes(path)) <= _LONGEST_ADDRESS:
        yield str(path)
        return
    folder = os.open(path.parent, os.O_RDONLY)
    try:
        yield f"/proc/self/fd/{folder}/{path.name}"
    finally:
        os.close(folder)


def _remove_abandoned(folder: Path) -> None:
    for path in folder.glob("requests-*.sock"):
        with socket.socket(socket.AF_UNIX) as trial, socket_address(path) as address:
            trial.setblocking(False)
            try:
                trial.connect(address)
            except ConnectionRefusedError:
                path.unlink(missing_ok=True)
            except OSError:
                pass
