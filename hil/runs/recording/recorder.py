"""The sink that the control loop records through: bounded queues, emptied by a thread."""

import itertools
import logging
import threading
import time
from collections import deque
from pathlib import Path
from typing import Any, Generic, Self, TypeVar

from ftc.frame import FRAMES, HORIZONTAL, Frame
from hil.errors import InputError
from hil.flight.records import Event, Tick
from hil.runs.recording import layout
from hil.runs.recording.settings import RecordSettings
from hil.runs.recording.writer import RunWriter

FLUSH_S = 0.5
CLOSE_WAIT_S = 3.0
"""How long a disk that has stopped may hold up the exit."""
MAX_TICKS = 3000
MAX_FRAMES = 30_000
MAX_EVENTS = 2000
"""What may wait for the disk: a minute of ticks and frames, in under 15 MB."""
SLICE = 50
FRAME_SLICE = 500
"""The most that the thread encodes between two writes, each of which frees the interpreter."""
HURRY_TICKS = 200
"""A run that is faster than real time wakes the thread at this backlog."""

_Item = TypeVar("_Item")
_log = logging.getLogger(__name__)


class _Queue(Generic[_Item]):
    """For one producer and one consumer. Each counter has one writer, so there is no lock."""

    def __init__(self, limit: int) -> None:
        self.items: deque[tuple[_Item, int]] = deque()
        self.offered = self.refused = 0
        self.taken = self.refusals_noted = 0
        self._limit = limit

    @property
    def waiting(self) -> int:
        return self.offered - self.refused - self.taken

    def put(self, item: _Item, records: int = 1) -> None:
        if self.offered - self.refused - self.taken < self._limit:
            self.items.append((item, records))
        else:
            self.refused += records
        self.offered += records

    def take(self, most: int) -> list[_Item]:
        batch = [self.items.popleft() for _ in range(min(most, len(self.items)))]
        self.taken += sum(records for _, records in batch)
        return [item for item, _ in batch]


class Recorder:
    """A `Sink` that fills a run's folder: `out`, or a new one under the state directory.

    The caller's thread only appends to a queue. Use it as a context manager, from one thread.
    A `frame` event replaces `frame`. If ticks of another are on the disk, a new run begins.
    """

    def __init__(
        self,
        out: Path | None,
        config_toml: str,
        settings: RecordSettings,
        frame: Frame = HORIZONTAL,
    ) -> None:
        self._writer = RunWriter(out, config_toml, settings, frame)
        self.folder = self._writer.folder
        self._out, self._config_toml, self._settings = out, config_toml, settings
        self._frame, self._first_sequence = frame, 0
        self._ticks: _Queue[tuple[int, Tick, Frame]] = _Queue(MAX_TICKS)
        self._frames: _Queue[tuple[int, list[bytes]]] = _Queue(MAX_FRAMES)
        self._events: _Queue[Event] = _Queue(MAX_EVENTS)
        self._queues: dict[str, _Queue[Any]] = {
            "ticks": self._ticks,
            "frames": self._frames,
            "events": self._events,
        }
        self._wake = threading.Event()
        self._closing = False
        self._thread = threading.Thread(target=self._work, name="recorder", daemon=True)
        self._thread.start()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @property
    def dropped(self) -> int:
        """How many ticks, frames and events have been lost so far."""
        unnoted = sum(queue.refused - queue.refusals_noted for queue in self._queues.values())
        return self._writer.lost.total() + unnoted

    def frames(self, frames: list[bytes], outbound: bool) -> None:
        # A tlog has no mark for direction: the sender's ids in each frame tell it.
        if frames:
            self._frames.put((time.time_ns(), frames.copy()), len(frames))

    def tick(self, tick: Tick) -> None:
        ticks = self._ticks
        ticks.put((ticks.offered, tick, self._frame))
        if len(ticks.items) == HURRY_TICKS:
            self._wake.set()

    def event(self, event: Event) -> None:
        if event.event == layout.FRAME_EVENT:
            self._frame = FRAMES[event.fields["frame"]]
        self._events.put(event)
        self._wake.set()

    def close(self) -> None:
        """Write what waits and finish the files, unless the disk has stopped."""
        self._closing = True
        self._wake.set()
        waiting = None
        while self._thread.is_alive() and waiting != (waiting := self._waiting()):
            self._thread.join(CLOSE_WAIT_S)
        if self._thread.is_alive():
            _log.warning("The disk does not answer: %d records were not written.", waiting)

    def _waiting(self) -> int:
        return sum(queue.waiting for queue in self._queues.values())

    def _work(self) -> None:
        while not self._closing:
            self._wake.wait(FLUSH_S)
            self._wake.clear()
            while self._write_slice():
                pass
        while self._write_slice():
            pass
        self._writer.close()

    def _write_slice(self) -> bool:
        """Write some of each queue, events first. True if that left a backlog."""
        events = self._events.take(SLICE)
        for event in events:
            self._writer.write_event(event)
        if ticks := self._ticks.take(SLICE):
            self._write_ticks(ticks)
        if frames := self._frames.take(FRAME_SLICE):
            self._writer.write_frames(frames)
        for kind, queue in self._queues.items():
            if fresh := queue.refused - queue.refusals_noted:
                queue.refusals_noted += fresh
                self._writer.lose(kind, fresh, "the disk is too slow")
        return SLICE in (len(events), len(ticks)) or len(frames) == FRAME_SLICE

    def _write_ticks(self, ticks: list[tuple[int, Tick, Frame]]) -> None:
        for frame, group in itertools.groupby(ticks, key=lambda item: item[2]):
            batch = list(group)
            if frame is not self._writer.frame:
                self._change_frame(frame, batch[0][0])
            first = self._first_sequence
            self._writer.write_ticks([((n - first) & 0xFFFFFFFF, tick) for n, tick, _ in batch])

    def _change_frame(self, frame: Frame, sequence: int) -> None:
        old = self._writer
        if not old.has_ticks:
            old.set_frame(frame)
            return
        out = self._out and self._out / f"{frame.name}-{sequence}"
        try:
            new = RunWriter(out, self._config_toml, self._settings, frame)
        except InputError:
            return  # The ticks do not fit, and are counted as lost.
        _log.info("The frame has changed: recording to %s", new.folder)
        old.close()
        self._writer, self.folder, self._first_sequence = new, new.folder, sequence
