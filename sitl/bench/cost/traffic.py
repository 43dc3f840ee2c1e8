"""A real dive's MAVLink, to put on the link beside the simulated vehicle's."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from sitl.mav import Splitter, decode, mavlink, message_id, source

MOST_BYTES = 10_000_000
LONGEST_PAUSE_S = 1.0
OTHER_VEHICLE, OTHER_STATION = 2, 254
_STAMP_BYTES, _LONGEST_FRAME = 8, 280


class Traffic:
    """A `.tlog`'s frames at their own pace, over and over. Raises ValueError for another file.

    Its vehicle and its station get other system ids, or they would contradict the simulated ones.
    """

    def __init__(self, path: Path) -> None:
        try:
            with path.open("rb") as file:
                records = list(_records(file.read(MOST_BYTES)))
        except OSError as error:
            raise ValueError(f"cannot read {path}: {error.strerror}") from error
        timed = [
            (min(max(stamp - before, 0) / 1e6, LONGEST_PAUSE_S), _disguised(frame))
            for (before, _), (stamp, frame) in itertools.pairwise(records)
        ]
        seconds = sum(pause for pause, _ in timed)
        if seconds < LONGEST_PAUSE_S:
            raise ValueError(f"{path} holds less than a second of MAVLink: give a .tlog")
        self.rate_hz = len(timed) / seconds
        self._frames = itertools.cycle(timed)
        self._due: float | None = None
        _, self._next = next(self._frames)

    def take(self, now: float) -> list[bytes]:
        """The frames that have come due."""
        frames = []
        self._due = now if self._due is None else self._due
        while self._due <= now:
            frames.append(self._next)
            pause, self._next = next(self._frames)
            self._due += pause
        return frames


def _records(log: bytes) -> Iterator[tuple[int, bytes]]:
    """Each good frame, after its stamp in µs."""
    at = _STAMP_BYTES
    while at < len(log):
        frames = Splitter().feed(log[at : at + _LONGEST_FRAME]) if log[at] in b"\xfd\xfe" else []
        if frames and log.startswith(frames[0], at) and decode(frames[0]):
            yield int.from_bytes(log[at - _STAMP_BYTES : at], "big"), frames[0]
            at += len(frames[0]) + _STAMP_BYTES
        else:
            at += 1


def _disguised(frame: bytes) -> bytes:
    raw = bytearray(frame)
    new = raw[0] == mavlink.PROTOCOL_MARKER_V2
    raw[5 if new else 3] = OTHER_STATION if source(frame)[0] > 250 else OTHER_VEHICLE
    end = raw[1] + (mavlink.HEADER_LEN_V2 if new else mavlink.HEADER_LEN_V1)
    crc = mavlink.x25crc(bytes([*raw[1:end], mavlink.mavlink_map[message_id(frame)].crc_extra])).crc
    raw[end : end + 2] = crc.to_bytes(2, "little")
    return bytes(raw)
