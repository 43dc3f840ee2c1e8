"""Give rov-ftc and the bare loop the same messages, and compare what they cost."""

import time
from typing import Any

import numpy as np

from sitl.bench.cost.subject import Subject
from sitl.bench.cost.traffic import Traffic
from sitl.mav import Splitter, mavlink, message_id


class Meter:
    """A peer of the simulator's router. Only rov-ftc's answers reach the vehicle."""

    def __init__(self, ours: Subject, bare: Subject) -> None:
        self._ours, self._bare = ours, bare
        self._order = [ours, bare]
        self._splitter = Splitter()
        self._traffic: Traffic | None = None
        self._began = 0.0
        self._cpu_s: dict[Subject, float] = {}

    def exchange(self, data: bytes, now: float) -> bytes:
        frames = self._traffic.take(now) if self._traffic else []
        attitude = None
        for frame in self._splitter.feed(data):
            if message_id(frame) == mavlink.MAVLINK_MSG_ID_ATTITUDE:
                attitude = len(frames)
            frames.append(frame)
        if attitude is not None:
            self._order.reverse()  # Whoever is second finds the machine awake.
        return {subject: subject.offer(frames, attitude) for subject in self._order}[self._ours]

    def start(self, traffic: Traffic | None) -> None:
        self._traffic, self._began = traffic, time.monotonic()
        for subject in self._order:
            subject.latencies_s.clear()
            self._cpu_s[subject] = subject.cpu_s

    def read(self) -> dict[str, Any]:
        """The figures since `start`."""
        ours, bare = self._figures(self._ours), self._figures(self._bare)
        return {
            "rov_ftc": ours,
            "bare": bare,
            "cpu_ratio": ours["cpu_percent"] / bare["cpu_percent"],
            "p99_extra_ms": ours["p99_ms"] - bare["p99_ms"],
        }

    def _figures(self, subject: Subject) -> dict[str, float]:
        if not subject.latencies_s:
            raise subject.failure("did not answer")
        median, p99, most = np.percentile(subject.latencies_s, (50, 99, 100)) * 1e3
        share = (subject.cpu_s - self._cpu_s[subject]) / (time.monotonic() - self._began)
        return {
            "answers": len(subject.latencies_s),
            "cpu_percent": 100 * share,
            "median_ms": float(median),
            "p99_ms": float(p99),
            "most_ms": float(most),
            "peak_mb": subject.memory_mb(peak=True),
        }
