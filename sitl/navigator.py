"""The way into a Navigator's autopilot: one frame each 10 ms, from everyone together."""

from collections import deque

from sitl.mav import Splitter, source
from sitl.vehicle import DVL_SOURCE

READ_S = 0.01
OTHER_TRAFFIC_HZ = 45.0
"""What a real dive with a DVL and a joystick sent."""
MOST_QUEUED = 256
"""About what a socket's buffer holds. Later frames are lost."""
ROV_FTC_COMPONENTS = frozenset({25, 26, 191, 193})
_MOST_AHEAD = 3.0
"""Frames. The made-up traffic does not pause for longer to make up for somebody's burst."""
_TURN = b""
"""A frame that only takes its turn: made-up traffic, or a DVL reading."""


class NavigatorLink:
    """Made-up frames bring all that is not rov-ftc's to `other_hz`, which may change in a run.

    A DVL reading takes its turn in the queue, but the vehicle has already given it to the EKF.
    """

    def __init__(self, other_hz: float = OTHER_TRAFFIC_HZ) -> None:
        if not 0 <= other_hz < float("inf"):
            raise ValueError(f"the other traffic is {other_hz} frames a second: give 0 or more")
        self.other_hz = other_hz
        self.longest = 0
        """The most frames that have waited at once. Set it to 0 to measure afresh."""
        self._queue: deque[bytes] = deque()
        self._owed = self._unread_s = 0.0

    @property
    def queued(self) -> int:
        return len(self._queue)

    def put(self, data: bytes) -> None:
        """Queue a peer's frames."""
        for frame in Splitter().feed(data):
            self._add(frame, other=source(frame)[1] not in ROV_FTC_COMPONENTS)

    def overhear(self, telemetry: bytes) -> None:
        """Count the DVL's readings, among what the vehicle has sent."""
        if bytes(DVL_SOURCE) in telemetry:
            for frame in Splitter().feed(telemetry):
                if source(frame) == DVL_SOURCE:
                    self._add(_TURN, other=True)

    def take(self, dt: float) -> bytes:
        """What the autopilot reads in this much time."""
        self._owed = max(self._owed, -_MOST_AHEAD) + self.other_hz * dt
        while self._owed >= 1:
            self._add(_TURN, other=True)
        self.longest = max(self.longest, len(self._queue))
        reads = int((self._unread_s + dt) / READ_S + 1e-6)
        self._unread_s += dt - reads * READ_S
        return b"".join([self._queue.popleft() for _ in range(min(reads, len(self._queue)))])

    def _add(self, frame: bytes, other: bool) -> None:
        self._owed -= other
        if len(self._queue) < MOST_QUEUED:
            self._queue.append(frame)
