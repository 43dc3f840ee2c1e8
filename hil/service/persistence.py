"""The service's own disk work, off the control loop: the status file and saved health."""

import logging
import threading
from collections.abc import Callable
from pathlib import Path
from typing import Self

from ftc.frame import HORIZONTAL, Frame
from ftc.health.interface import HEALTHY
from ftc.health.model import Vehicle
from ftc.signals import PerThruster
from hil.flight.records import Status
from hil.runs.saved_health import HealthStore
from hil.service.status import write_status

_CONFIRM_S = 30.0
"""Saved faults are forgotten only after this long engaged, by when they have been probed for."""
_MODEL_S = 300.0
"""The time engaged between two saves of the model."""
_WORTH_SAVING = 0.02
_log = logging.getLogger(__name__)


class Persistence:
    """Once a vehicle has said who it is, `suspect` gets its saved Ŵ and `remember` its model."""

    def __init__(
        self,
        state: Path,
        runtime: Path,
        suspect: Callable[[PerThruster], None],
        remember: Callable[[Vehicle], None] = lambda _: None,
        frame: Frame = HORIZONTAL,
    ) -> None:
        self._store = HealthStore(state, _log.warning, frame)
        self._healthy = HEALTHY[:1] * len(frame)
        self._runtime = runtime
        self._suspect, self._remember = suspect, remember
        self._model: Vehicle | None = None
        self._model_due = 0.0
        self._status: Status | None = None
        self._previous: Status | None = None
        self._vehicle: str | None = None
        self._saved: PerThruster = ()
        self._engaged_s = 0.0
        self._warned = self._closing = False
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._work, name="persistence", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing = True
        self._wake.set()
        self._thread.join(2.0)

    def offer(self, status: Status) -> None:
        """Never blocks. On a slow disk, only the newest status is kept."""
        self._status = status
        self._wake.set()

    def keep(self, status: Status) -> None:
        """Do the disk work for one status, on the caller's thread."""
        self._keep_health(status)
        self._write(status)
        self._previous = status

    def _work(self) -> None:
        while not (self._closing and self._status is self._previous):
            self._wake.wait()
            self._wake.clear()
            if (status := self._status) and status is not self._previous:
                self.keep(status)

    def _keep_health(self, status: Status) -> None:
        if status.vehicle is None:
            return
        if status.vehicle != self._vehicle:
            self._vehicle, self._engaged_s = status.vehicle, 0.0
            saved, self._model = self._store.load_all(status.vehicle)
            self._saved, self._model_due = saved or self._healthy, _CONFIRM_S
            if self._model:
                self._remember(self._model)
            if self._saved != self._healthy:
                _log.info("Saved thruster health, to be confirmed: %s", _percent(self._saved))
                self._suspect(self._saved)
        previous = self._previous
        if previous and previous.phase == status.phase == "engaged" and previous.t and status.t:
            self._engaged_s += status.t - previous.t
        changed = max(abs(a - b) for a, b in zip(status.w_hat, self._saved, strict=True))
        believed = status.w_hat != self._healthy or self._engaged_s > _CONFIRM_S
        learnt = status.model is not None and self._engaged_s > self._model_due
        if learnt:
            self._model, self._model_due = status.model, self._engaged_s + _MODEL_S
        if learnt or (changed > _WORTH_SAVING and believed):
            self._saved = status.w_hat
            self._store.save(status.vehicle, status.w_hat, self._model)

    def _write(self, status: Status) -> None:
        try:
            write_status(self._runtime, status)
        except OSError as error:
            if not self._warned:
                self._warned = True
                _log.warning("Cannot write the status file: %s", error)


def _percent(w: PerThruster) -> str:
    return ", ".join(f"{value:.0%}" for value in w)
