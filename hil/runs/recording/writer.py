"""Write the four files of a run, within the cap, and count what does not fit."""

import contextlib
import json
import logging
import math
import shutil
import struct
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from ftc.frame import FRAMES, HORIZONTAL, Frame
from hil.errors import explain
from hil.flight.records import Event, Severity, Tick
from hil.runs.recording import cdr, container, layout
from hil.runs.recording.folder import AppendFile, bytes_in_runs, claim
from hil.runs.recording.settings import RecordSettings

MB = 1_000_000
EVENT_SHARE = 0.05
"""The last part of each cap, which only events may use."""
CLOSING_BYTES = 512
"""Kept back from events for the line that counts the losses."""

_STAMP = struct.Struct(">Q")
_log = logging.getLogger(__name__)


class RunWriter:
    """Waits for the disk, and never raises because of it. `Recorder` runs one in a thread."""

    def __init__(
        self,
        out: Path | None,
        config_toml: str,
        settings: RecordSettings,
        frame: Frame = HORIZONTAL,
    ) -> None:
        self.frame = frame
        self.has_ticks = False
        self.folder = claim(out)
        self.lost: Counter[str] = Counter(ticks=0, frames=0, events=0)
        self._keep_free = settings.keep_free_mb * MB
        self._caps = {"record.max_run_mb": (settings.max_run_mb * MB, 0)}
        if out is None:
            self._caps["record.max_total_mb"] = (settings.max_total_mb * MB, bytes_in_runs())
        self._causes: list[str] = []
        self._t = 0.0
        self._container = container.Container(frame)
        started = datetime.now(UTC).isoformat(timespec="seconds")
        self._about = {"version": layout.VERSION, "started": started, "release": layout.release()}
        self._events = AppendFile(self.folder / layout.EVENTS, self._header())
        self._config = AppendFile(self.folder / layout.CONFIG, config_toml.encode(errors="replace"))
        self._control = AppendFile(self.folder / layout.CONTROL, container.preamble(frame))
        self._telemetry = AppendFile(self.folder / layout.TELEMETRY)
        self._files = (self._events, self._config, self._control, self._telemetry)
        self._make_files()

    def set_frame(self, frame: Frame) -> None:
        """For a run that began before the vehicle was heard. It must have no ticks yet."""
        self.frame, self._container = frame, container.Container(frame)
        with contextlib.suppress(OSError):
            self._control.replace_start(container.preamble(frame), whole=True)
        with contextlib.suppress(OSError):
            self._events.replace_start(self._header())
        self._make_files()

    def write_event(self, event: Event) -> None:
        line = _line(event)
        cause = self._over_cap(len(line) + CLOSING_BYTES, share=1.0)
        if cause := cause or _append(self._events, line):
            self.lose("events", 1, cause)

    def write_frames(self, batches: list[tuple[int, list[bytes]]]) -> None:
        """Append frames, given in batches with their Unix time in ns."""
        parts = []
        for ns, frames in batches:
            stamp = _STAMP.pack(ns // 1000)
            parts.append(stamp + stamp.join(frames))
        if cause := self._append_bulk(self._telemetry, b"".join(parts)):
            self.lose("frames", sum(len(frames) for _, frames in batches), cause)

    def write_ticks(self, ticks: list[tuple[int, Tick]]) -> None:
        """Append ticks, given with their sequence numbers, as one chunk."""
        entries = []
        self.has_ticks |= bool(ticks)
        for sequence, tick in ticks:
            try:
                ns = max(0, round(tick.state.t * 1e9))
                entries.append((sequence, ns, cdr.encode(tick, self.frame)))
                self._t = tick.state.t
            except (struct.error, ValueError, OverflowError):
                self.lose("ticks", 1, "a value does not fit the format")
        if not entries:
            return
        data, index = self._container.chunk(entries)
        offset = self._control.size
        if cause := self._append_bulk(self._control, data):
            self.lose("ticks", len(entries), cause)
        else:
            self._container.written(index, offset, len(entries))

    def lose(self, kind: str, count: int, cause: str) -> None:
        """Count lost records, and say why the first time that a cause comes up."""
        self.lost[kind] += count
        if cause not in self._causes:
            self._causes.append(cause)
            text = f"Records are being dropped: {cause}"
            _log.warning("%s. Control is not affected.", text)
            self.write_event(Event(self._t, layout.LOSS_EVENT, text, Severity.WARNING))

    def close(self) -> None:
        self._make_files()
        if self.lost.total():
            counts = ", ".join(f"{count} {kind}" for kind, count in self.lost.items())
            text = f"Not recorded: {counts}"
            total = Event(self._t, layout.LOSS_EVENT, text, Severity.WARNING, dict(self.lost))
            if not self._over_cap(len(_line(total)), share=1.0):
                _append(self._events, _line(total))
        if not self._over_cap(0, share=1.0):
            _append(self._control, self._container.summary(self._control.size))
        for file in self._files:
            file.close()

    def _header(self) -> bytes:
        """Of one length for every frame, so that it can be written over."""
        name, fields = self.frame.name, self._about | {"frame": self.frame.name}
        line = _line(Event(0.0, layout.HEADER_EVENT, "Recording started", fields=fields))
        return line[:-1] + b" " * (max(map(len, FRAMES)) - len(name)) + b"\n"

    def _make_files(self) -> None:
        if not self._over_cap(0, share=1.0):
            for file in self._files:
                _append(file, b"")

    def _append_bulk(self, file: AppendFile, data: bytes) -> str | None:
        if cause := self._over_cap(len(data), share=1 - EVENT_SHARE):
            return cause
        with contextlib.suppress(OSError):
            if shutil.disk_usage(self.folder).free < self._keep_free:
                return "the disk has less than record.keep_free_mb free"
        return _append(file, data)

    def _over_cap(self, more: int, share: float) -> str | None:
        size = sum(file.size for file in self._files) + self._container.summary_bytes + more
        for key, (cap, used) in self._caps.items():
            if used + size > cap * share:
                return f"{key} is reached"
        return None


def _append(file: AppendFile, data: bytes) -> str | None:
    """None, or why the disk refused."""
    try:
        file.append(data)
    except OSError as error:
        return f"cannot write {explain(error)}"
    return None


def _line(event: Event) -> bytes:
    return json.dumps(_finite(event.as_json()), default=str).encode() + b"\n"


def _finite(value: Any) -> Any:
    """JSON has no NaN, so it becomes null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
