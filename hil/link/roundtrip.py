"""Measure the round trip that a command makes, on the vehicle's clock.

It runs from the taking of an attitude sample to the autopilot's reading of our answer, which is
the age that the gate judges. The answer here is a `TIMESYNC`, whose echo says when it was read.
"""

import statistics
from collections import deque

from hil.link.framing import Frame, Sender, unpack
from hil.vehicle.clock import stamp_difference
from hil.vehicle.telemetry import AUTOPILOT, Telemetry

_MARK = 0xF7C << 48
"""Above the sample's stamp, to tell our pings from other programs'."""
_MOST_UNANSWERED = 128
_SHOWN = 5


class RoundTrip:
    def __init__(self, telemetry: Telemetry, sender: Sender) -> None:
        self._telemetry = telemetry
        self._sender = sender
        self._unanswered: dict[int, float] = {}
        self._latest: deque[float] = deque(maxlen=_SHOWN)

    @property
    def seconds(self) -> float | None:
        """The median of the last few; None until one has been measured."""
        return statistics.median(self._latest) if self._latest else None

    def ping(self) -> None:
        """Call it only in answer to a fresh attitude sample."""
        clock = self._telemetry.clock
        token = _MARK | (clock.stamp_ms or 0)
        self._unanswered[token] = clock.t
        if len(self._unanswered) > _MOST_UNANSWERED:
            del self._unanswered[next(iter(self._unanswered))]
        self._sender.mav.timesync_send(0, token)

    def hear(self, frame: Frame) -> tuple[float, float] | None:
        """Take a `TIMESYNC`. If it answers a ping: when that left, and its round trip."""
        read_ns, token = unpack(frame)[:2]
        ours = (frame.system, frame.component) == (self._telemetry.system, AUTOPILOT)
        return self.answer(read_ns, token) if ours else None

    def answer(self, read_ns: int, token: int) -> tuple[float, float] | None:
        """As `hear`, from the `tc1` and `ts1` of the autopilot's `TIMESYNC`."""
        if (sent_t := self._unanswered.pop(token, None)) is None:
            return None
        # The autopilot backdates a frame by its time on the wire, so a quick trip can be negative.
        trip_s = max(stamp_difference(read_ns // 1_000_000, token - _MARK), 0) / 1000
        self._latest.append(trip_s)
        return sent_t, trip_s

    def forget(self) -> None:
        """The autopilot's clock may have started again."""
        self._unanswered.clear()
