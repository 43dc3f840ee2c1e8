"""Files on the autopilot, over MAVLink's file transfer protocol.

pymavlink's own client is not used: it changes its interface between the releases that rov-ftc
supports, and needs to own the connection. One small script needs only one request at a time.
"""

import contextlib
import secrets
import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

from hil.errors import RunError
from hil.setup.client import COMPONENT, Client
from hil.vehicle.telemetry import AUTOPILOT

HEADER = struct.Struct("<HBBBBBxI")
"""Sequence, session, opcode, size, the opcode answered, burst complete, offset."""
CHUNK = 239
DRAFT_SUFFIX = ".part"
_MOST_BYTES = 1 << 20
_ABANDONED_AFTER_S = 3.5
"""The autopilot closes another session's file once that has been idle for 3 s."""


class Op(IntEnum):
    TERMINATE = 1
    LIST = 3
    OPEN = 4
    READ = 5
    CREATE = 6
    WRITE = 7
    REMOVE = 8
    MAKE_FOLDER = 9
    RENAME = 13
    ACK = 128
    NAK = 129


class Refusal(IntEnum):
    FAILED = 1
    FILE_SYSTEM_ERROR = 2
    BAD_SIZE = 3
    BUSY_WITH_ANOTHER_CLIENT = 4
    NO_SESSION_FREE = 5
    END_OF_FILE = 6
    UNKNOWN_COMMAND = 7
    EXISTS = 8
    PROTECTED = 9
    NOT_FOUND = 10


class _Reply(NamedTuple):
    refusal: int | None
    data: bytes


class Files:
    def __init__(self, client: Client) -> None:
        self._client = client
        # The autopilot answers a repeated session and sequence from memory, even in a later run.
        self._session = secrets.randbelow(128)
        self._sequence = secrets.randbelow(1 << 15)

    def has_folder(self, path: str) -> bool:
        reply = self._request(Op.LIST, path, allow=(Refusal.NOT_FOUND, Refusal.END_OF_FILE))
        return reply.refusal != Refusal.NOT_FOUND

    def names(self, folder: str) -> list[str]:
        """The files in a folder; none if there is no such folder."""
        entries: list[bytes] = []
        ends = (Refusal.NOT_FOUND, Refusal.END_OF_FILE)
        while listed := self._request(Op.LIST, folder, offset=len(entries), allow=ends).data:
            entries += listed.rstrip(b"\0").split(b"\0")
        files = (entry[1:].rpartition(b"\t")[0] for entry in entries if entry.startswith(b"F"))
        return [name.decode(errors="replace") for name in files]

    def read(self, path: str) -> bytes | None:
        """A file's content, or None if there is no such file."""
        opened = self._request(Op.OPEN, path, allow=(Refusal.NOT_FOUND,))
        if opened.refusal:
            return None
        with self._closing(path):
            size = int.from_bytes(opened.data, "little")
            if size > _MOST_BYTES:
                raise RunError(f"{path} on the autopilot is too large to be a script: remove it")
            chunks = range(0, size, CHUNK)
            return b"".join(self._request(Op.READ, path, b"", at).data for at in chunks)

    def write(self, path: str, content: bytes) -> None:
        """Put a file in place only once it has been read back whole, so half of it never runs."""
        folder, draft = path.rpartition("/")[0], path + DRAFT_SUFFIX
        if not self.has_folder(folder):
            self._request(Op.MAKE_FOLDER, folder)
        self._request(Op.CREATE, draft)
        with self._closing(draft):
            for at in range(0, len(content), CHUNK):
                self._request(Op.WRITE, draft, content[at : at + CHUNK], at)
        if self.read(draft) != content:
            self.remove(draft)
            raise RunError(f"{draft} reads back damaged: is the autopilot's storage full?")
        self.remove(path)  # FAT does not rename over a file.
        self._request(Op.RENAME, draft, f"{draft}\0{path}".encode())

    def remove(self, path: str) -> None:
        self._request(Op.REMOVE, path, allow=(Refusal.NOT_FOUND,))

    @contextlib.contextmanager
    def _closing(self, path: str) -> Iterator[None]:
        try:
            yield
        finally:
            self._request(Op.TERMINATE, path, b"")

    def _request(
        self,
        op: Op,
        path: str,
        data: bytes | None = None,
        offset: int = 0,
        allow: tuple[Refusal, ...] = (),
    ) -> _Reply:
        """`data` is the path unless it is given. A refusal that is not allowed raises."""
        data = path.encode() if data is None else data
        reply = self._exchange(op, data, offset)
        if reply.refusal == Refusal.BUSY_WITH_ANOTHER_CLIENT:
            self._client.pause(_ABANDONED_AFTER_S)
            reply = self._exchange(op, data, offset)
        if reply.refusal == Refusal.FAILED and op in (Op.OPEN, Op.CREATE):
            # A session opens one file at a time. An earlier run that was cut short may have left
            # one open under our number, and so may a request of ours whose answer was lost.
            self._exchange(Op.TERMINATE, b"", 0)
            reply = self._exchange(op, data, offset)
        if reply.refusal == Refusal.BUSY_WITH_ANOTHER_CLIENT:
            raise RunError(
                f"the autopilot could not {_words(op.name)} {path}: another program is "
                "transferring a file. Let that finish, and try again."
            )
        if reply.refusal is not None and reply.refusal not in allow:
            why = Refusal(reply.refusal).name if reply.refusal in set(Refusal) else "FAILED"
            raise RunError(
                f"the autopilot could not {_words(op.name)} {path}: {_words(why)}. "
                "Check its storage (a Pixhawk needs an SD card), and try again."
            )
        return reply

    def _exchange(self, op: Op, data: bytes, offset: int) -> _Reply:
        self._sequence += 2
        size = CHUNK if op == Op.READ else len(data)
        header = HEADER.pack(self._sequence % 65536, self._session, op, size, 0, 0, offset)
        payload, client = header + data.ljust(CHUNK, b"\0"), self._client

        def answers(message: Any) -> bool:
            sequence, _, _, _, answered, _, _ = HEADER.unpack_from(bytes(message.payload))
            expected = (COMPONENT, (self._sequence + 1) % 65536, op)
            return (message.target_component, sequence, answered) == expected

        def send() -> None:
            system = client.telemetry.system
            client.sender.mav.file_transfer_protocol_send(0, system, AUTOPILOT, payload)

        message = client.ask(send, "FILE_TRANSFER_PROTOCOL", answers)
        if message is None:
            raise RunError(
                "the autopilot does not answer MAVFTP. Check the link and try again, or write the "
                "gate with rov-ftc setup --script-dir and copy it to its scripts folder."
            )
        reply = bytes(message.payload)
        _, _, verdict, size, _, _, _ = HEADER.unpack_from(reply)
        body = reply[HEADER.size :]
        return _Reply(None, body[:size]) if verdict == Op.ACK else _Reply(body[0] or 1, b"")


def _words(name: str) -> str:
    return name.replace("_", " ").lower()
