"""rov-ftc as one party on the MAVLink network: what it hears, and whose turn it is to speak."""

import secrets

from hil.flight.records import Sink
from hil.link.framing import Parser, Sender, mavlink
from hil.link.heartbeat import Heartbeat
from hil.link.requests import ParameterRequests, StreamRequests
from hil.link.uplink import Uplink
from hil.outputs import gate
from hil.vehicle.telemetry import AUTOPILOT, Telemetry


class Session:
    """Every frame that comes or goes is also given to `sink`."""

    def __init__(self, system: int, telemetry: Telemetry, sink: Sink) -> None:
        self.parser = Parser()
        self.sender = Sender(system, gate.COMPONENT)
        self.uplink = Uplink(telemetry, self.sender)
        self.heartbeat = Heartbeat(system, secrets.randbits(32))
        self.streams = StreamRequests()
        self.parameters = ParameterRequests()
        self.senders = [self.sender, self.heartbeat.hello]
        """One for each identity that rov-ftc speaks under."""
        self._telemetry = telemetry
        self._sink = sink

    def receive(self, data: bytes) -> None:
        """Raises RunError if another rov-ftc has this vehicle."""
        if frames := self.parser.feed(data):
            self._sink.frames([frame.raw for frame in frames], False)
        for frame in frames:
            self._telemetry.feed(frame)
            if frame.msgid == mavlink.MAVLINK_MSG_ID_HEARTBEAT and frame.component != AUTOPILOT:
                self.heartbeat.hear(frame, self._telemetry.system)
            elif frame.msgid == mavlink.MAVLINK_MSG_ID_TIMESYNC:
                self.uplink.hear(frame)

    def listen(self, now: float) -> bool:
        """True once it is sure that no other rov-ftc has the vehicle."""
        telemetry = self._telemetry
        self.heartbeat.listen(now, telemetry.system if telemetry.found else None, self.sender)
        return self.heartbeat.alone

    def take(self) -> bytes:
        """All that is waiting to be sent."""
        frames: list[bytes] = []
        for sender in self.senders:
            frames += sender.take()
        if frames:
            self._sink.frames(frames, True)
            self.uplink.frames.count(self._telemetry.clock.t, len(frames))
        return b"".join(frames)
