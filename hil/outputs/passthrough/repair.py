"""Repair a vehicle from its journal, after a run that could not do so itself."""

import contextlib
import logging
import time
from collections.abc import Callable
from pathlib import Path

from hil.link.connection import Link
from hil.link.framing import Parser, Sender, mavlink
from hil.link.requests import read_parameter, request_version
from hil.outputs import gate
from hil.outputs.passthrough.journal import Entry, Journal
from hil.outputs.passthrough.restore import Restoration
from hil.vehicle.clock import Timer
from hil.vehicle.identity import SERIAL
from hil.vehicle.telemetry import Telemetry

_log = logging.getLogger(__name__)


class Repair:
    """Finds out which vehicle answers, and restores it if the journal has an entry for it."""

    def __init__(self, journal: Journal, entries: list[Entry], system: int = 0) -> None:
        self.finished = False
        self._journal = journal
        self._entries = {entry.vehicle: entry for entry in entries}
        self._parser, self._telemetry = Parser(), Telemetry(system)
        self._asker = Sender(system or 1, mavlink.MAV_COMP_ID_USER2)
        self._station = Sender(255, gate.COMPONENT)
        self._timer = Timer(0.1)
        self._restoration: Restoration | None = None

    def exchange(self, data: bytes, now: float) -> bytes:
        telemetry, was_found = self._telemetry, self._telemetry.found
        for frame in self._parser.feed(data):
            telemetry.feed(frame)
        if telemetry.vehicle is None or self._needs_serial():
            # Ask even before a heartbeat: a UDP server speaks only when spoken to. No answer counts
            # until one has come, so ask again at once then: the thrusters are still turning.
            if self._timer.due(now, 0.0) or telemetry.found != was_found:
                request_version(self._asker, telemetry)
                read_parameter(self._asker, telemetry, SERIAL)
        elif (entry := self._own_entry()) is None:
            self.finished = True
        else:
            self._restoration = self._restoration or Restoration(entry, telemetry, self._station)
            if self._restoration.poll(now):
                self._journal.clear(entry.vehicle)
                del self._entries[entry.vehicle]
                self._restoration, self.finished = None, self._own_entry() is None
                _log.info("The motor outputs of vehicle %s are restored", entry.vehicle)
        return b"".join(self._asker.take() + self._station.take())

    def _needs_serial(self) -> bool:
        """Vehicles with one uid, as simulated ones are, differ by their serial number."""
        numbered = any(name.startswith(f"{self._telemetry.vehicle}-") for name in self._entries)
        return numbered and SERIAL not in self._telemetry.parameters

    def _own_entry(self) -> Entry | None:
        """Earlier releases, and vehicles with no number, go by the uid alone."""
        names = self._telemetry.identity, self._telemetry.vehicle
        return next((self._entries[name] for name in names if name in self._entries), None)


def repair(
    state_folder: Path, url: str | None, system: int, go_on: Callable[[], bool]
) -> list[Entry]:
    """Repair the vehicle at `url`, or else at each entry's own, for as long as `go_on()` is true.

    Returns the entries that still need repair. With none to begin with, it opens no link.
    """
    with contextlib.closing(Journal(state_folder)) as journal:
        entries = journal.abandoned()
        for address in {url or entry.url for entry in entries}:
            job = Repair(journal, entries, system)
            with contextlib.closing(Link(address)) as link:
                while not job.finished and go_on():
                    link.write(job.exchange(link.read(0.02), time.monotonic()))
        return journal.abandoned()
