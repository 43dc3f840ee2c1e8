"""The service's own disk work, off the control loop: status, saved health and history."""

import logging
import threading
import time
from collections.abc import Callable
from pathlib import Path
from typing import Self

from ftc.frame import HORIZONTAL, Frame
from ftc.health.interface import HEALTHY
from ftc.health.model import Vehicle
from ftc.signals import PerThruster
from hil.flight.records import Status
from hil.flight.selftest.entry import history_entry
from hil.flight.selftest.outcome import Outcome
from hil.runs.history.dive import Dives
from hil.runs.saved_health import HealthStore
from hil.service.status import write_status

_CONFIRM_S = 30.0
"""A saved fault is forgotten only once its thruster has been judged, or held with, this long."""
_MODEL_S = 300.0
"""The time armed between two saves of the model."""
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
        self._state, self._frame = state, frame
        self._store = HealthStore(state, _log.warning, frame)
        self._runtime = runtime
        self._dives = Dives(state)
        self._suspect, self._remember = suspect, remember
        self._model: Vehicle | None = None
        self._model_due = 0.0
        self._status: Status | None = None
        self._previous: Status | None = None
        self._test: Outcome | None = None
        self._vehicle: str | None = None
        self._saved: PerThruster = ()
        self._armed_s = 0.0
        self._tested_s: list[float] = []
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
        self._dives.note(status)
        if (test := status.selftest) and test is not self._test:
            self._test = test
            self._keep_test(test)
        self._keep_health(status)
        self._write(status)
        self._previous = status

    def _work(self) -> None:
        while not (self._closing and self._status is self._previous):
            self._wake.wait()
            self._wake.clear()
            if (status := self._status) and status is not self._previous:
                self.keep(status)
        self._dives.end()

    def _keep_test(self, test: Outcome) -> None:
        if test.vehicle is None or test.frame is None:
            return
        self._dives.add_test(test.vehicle, history_entry(test, time.time()))
        judged = [thruster.w is not None for thruster in test.verdict.thrusters]
        if not any(judged):
            return
        store = HealthStore(self._state, _log.warning, test.frame)
        saved, model = store.load_all(test.vehicle)
        health = zip(test.w_hat, saved or test.w_hat, judged, strict=True)
        w_hat = tuple(w if known else old for w, old, known in health)
        store.save(test.vehicle, w_hat, model := test.verdict.model or model)
        if (test.vehicle, test.frame) == (self._vehicle, self._frame):
            self._saved, self._model, self._tested_s = w_hat, model, [0.0] * len(w_hat)

    def _keep_health(self, status: Status) -> None:
        if status.vehicle is None:
            return
        if (status.vehicle, status.frame) != (self._vehicle, self._frame):
            self._load(status.vehicle, status.frame)
        elif (previous := self._previous) and previous.phase == status.phase:
            self._count_time(previous, status)
        # A fault that this run has had no chance to see stays saved.
        health = zip(status.w_hat, self._saved, self._tested_s, strict=True)
        w_hat = tuple(w if w != 1 or tested_s > _CONFIRM_S else old for w, old, tested_s in health)
        changed = max(abs(a - b) for a, b in zip(w_hat, self._saved, strict=True))
        learnt = status.model is not None and self._armed_s > self._model_due
        if learnt:
            self._model, self._model_due = status.model, self._armed_s + _MODEL_S
        if learnt or changed > _WORTH_SAVING:
            self._saved = w_hat
            self._store.save(status.vehicle, w_hat, self._model)

    def _load(self, vehicle: str, frame: Frame) -> None:
        self._vehicle, self._frame = vehicle, frame
        self._store = HealthStore(self._state, _log.warning, frame)
        saved, self._model = self._store.load_all(vehicle)
        healthy = HEALTHY[:1] * len(frame)
        self._saved, self._model_due = saved or healthy, _CONFIRM_S
        self._armed_s, self._tested_s = 0.0, [0.0] * len(frame)
        if self._model:
            self._remember(self._model)
        if self._saved != healthy:
            _log.info("Saved thruster health, to be confirmed: %s", _percent(self._saved))
            self._suspect(self._saved)

    def _count_time(self, previous: Status, status: Status) -> None:
        engaged = status.phase == "engaged"
        if not (previous.t and status.t and (engaged or status.armed)):
            return
        self._armed_s += status.t - previous.t
        for motor, confidence in enumerate(status.confidence):
            if confidence or (engaged and motor < len(HORIZONTAL)):
                self._tested_s[motor] += status.t - previous.t

    def _write(self, status: Status) -> None:
        try:
            write_status(self._runtime, status)
        except OSError as error:
            if not self._warned:
                self._warned = True
                _log.warning("Cannot write the status file: %s", error)


def _percent(w: PerThruster) -> str:
    return ", ".join(f"{value:.0%}" for value in w)
