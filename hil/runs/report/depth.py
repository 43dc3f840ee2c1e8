"""The depth of a run that was recorded before ticks held it, from the run's telemetry."""

import contextlib
from array import array
from pathlib import Path

import numpy as np

from hil.link.framing import mavlink, unpack
from hil.runs.replay.tlog import read_tlog
from hil.runs.report.envelope import Floats

_EVERY_S, _FRESH_S = 0.19, 1.0


class LoggedDepth:
    def __init__(self, tlog: Path) -> None:
        self._t, self._depth = array("d"), array("d")
        with contextlib.suppress(OSError), tlog.open("rb") as file:
            for batch in read_tlog(file, lambda *_: None):
                for frame in batch:
                    if frame.msgid == mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED:
                        stamp_ms, _, _, down, *_ = unpack(frame)
                        if self._t and stamp_ms / 1000 < self._t[-1] - _FRESH_S:
                            return  # A reboot: these stamps are no longer the run's time.
                        if not self._t or stamp_ms / 1000 > self._t[-1] + _EVERY_S:
                            self._t.append(stamp_ms / 1000)
                            self._depth.append(down)

    def at(self, t: Floats) -> Floats:
        """NaN where the telemetry has none."""
        if not self._t:
            return np.full(len(t), np.nan)
        known, depth = np.frombuffer(self._t), np.frombuffer(self._depth)
        before = np.maximum(np.searchsorted(known, t, "right") - 1, 0)
        return np.where(np.abs(t - known[before]) < _FRESH_S, depth[before], np.nan)
