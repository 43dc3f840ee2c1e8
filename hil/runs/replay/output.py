"""Write what a replay finds as a run of its own, from which the report is made."""

from pathlib import Path
from typing import Any, Self

from ftc.frame import HORIZONTAL, Frame
from hil.config import Config, dumps
from hil.errors import RunError
from hil.flight.records import Event, Severity, Tick
from hil.runs.recording import layout
from hil.runs.recording.writer import RunWriter

CHUNK_TICKS = 500


class Output:
    """Unlike a live recorder, it waits for the disk."""

    def __init__(
        self, out: Path | None, config: Config, source: Path, frame: Frame = HORIZONTAL
    ) -> None:
        self._writer = RunWriter(out, dumps(config), config.record, frame)
        self.folder = self._writer.folder
        self.faults: list[dict[str, Any]] = []
        self._ticks: list[tuple[int, Tick]] = []
        self._count = 0
        name = source.resolve().name
        self.event(Event(0.0, layout.REPLAY_EVENT, f"Replay of {name}", fields={"log": name}))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        if failure:
            self.caveat("The replay was stopped before the end of the log")
        self._writer.write_ticks(self._ticks)
        self._writer.close()
        if self._writer.lost["events"] and not failure:
            raise RunError(f"cannot keep the findings in {self.folder}: give --out a better place")

    def set_frame(self, frame: Frame) -> None:
        """Before the first tick."""
        self._writer.set_frame(frame)

    def tick(self, tick: Tick) -> None:
        self._ticks.append((self._count & 0xFFFFFFFF, tick))
        self._count += 1
        if len(self._ticks) == CHUNK_TICKS:
            self._writer.write_ticks(self._ticks)
            self._ticks.clear()

    def event(self, event: Event) -> None:
        self._writer.write_event(event)
        if event.event == "fault":
            self.faults.append(event.as_json())

    def caveat(self, text: str) -> None:
        self.event(Event(0.0, layout.CAVEAT_EVENT, text, Severity.WARNING))
