"""Step a vehicle and pass everyone's MAVLink to everyone else, as BlueOS's router does."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol, Self, TypeVar

from sitl.endpoints import SerialEndpoint, TcpEndpoint, UdpEndpoint
from sitl.navigator import OTHER_TRAFFIC_HZ, NavigatorLink
from sitl.vehicle import Vehicle

CATCH_UP_S = 0.02
"""A paced run that falls further behind the wall clock than this does not hurry to make it up."""


class Peer(Protocol):
    def exchange(self, data: bytes, now: float) -> bytes:
        """Take what the others have sent, and answer with whole frames. `now` is vehicle time."""


AnyPeer = TypeVar("AnyPeer", bound=Peer)
Endpoint = TypeVar("Endpoint", TcpEndpoint, UdpEndpoint, SerialEndpoint)


class Router:
    """Runs at `speedup` times real time, or as fast as it can without one.

    The peers reach the autopilot by a Navigator's link, on which everything but rov-ftc sends
    `other_hz` frames a second. With `navigator=False`, it reads all that is sent at once.
    """

    def __init__(
        self,
        vehicle: Vehicle,
        *peers: Peer,
        speedup: float | None = None,
        navigator: bool = True,
        other_hz: float = OTHER_TRAFFIC_HZ,
    ) -> None:
        self.link = NavigatorLink(other_hz) if navigator else None
        self.vehicle = vehicle
        self.speedup = speedup
        self._inboxes: list[tuple[Peer, list[bytes]]] = [(peer, []) for peer in peers]
        self._closers: list[Callable[[], None]] = []
        self._deadline = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add(self, peer: AnyPeer) -> AnyPeer:
        self._inboxes.append((peer, []))
        return peer

    def remove(self, peer: Peer) -> None:
        """The peer falls silent at once, like a killed process."""
        self._inboxes = [entry for entry in self._inboxes if entry[0] is not peer]

    def tcp(self, port: int = 0) -> TcpEndpoint:
        return self._own(TcpEndpoint(port))

    def udp(self, port: int = 0, server: bool = False) -> UdpEndpoint:
        return self._own(UdpEndpoint(port, server))

    def serial(self, path: Path) -> SerialEndpoint:
        return self._own(SerialEndpoint(path))

    def step(self) -> None:
        """One frame of the vehicle, then one exchange with each peer."""
        vehicle = self.vehicle
        before = vehicle.t
        vehicle.step()
        now, telemetry = vehicle.t, vehicle.receive()
        link = self.link
        if link:
            link.overhear(telemetry)
        for peer, inbox in self._inboxes:
            data = telemetry + b"".join(inbox)
            inbox.clear()
            if answer := peer.exchange(data, now):
                (link.put if link else vehicle.send)(answer)
                for other, other_inbox in self._inboxes:
                    if other is not peer:
                        other_inbox.append(answer)
        if link and (read := link.take(now - before)):
            vehicle.send(read)
        if self.speedup:
            self._pace((now - before) / self.speedup)

    def run(self, seconds: float) -> None:
        """Run for this much vehicle time."""
        self.run_until(lambda: False, seconds)

    def run_until(self, condition: Callable[[], object], timeout_s: float) -> bool:
        """Run until the condition holds, checking every frame. False if vehicle time ran out."""
        end = self.vehicle.t + timeout_s - 1e-9
        while not condition():
            if self.vehicle.t >= end:
                return False
            self.step()
        return True

    def close(self) -> None:
        """Close the endpoints that it opened. The vehicle is its owner's to close."""
        while self._closers:
            self._closers.pop()()

    def _own(self, endpoint: Endpoint) -> Endpoint:
        self._closers.append(endpoint.close)
        return self.add(endpoint)

    def _pace(self, wall_s: float) -> None:
        now = time.monotonic()
        self._deadline = max(self._deadline + wall_s, now - CATCH_UP_S)
        if self._deadline > now:
            time.sleep(self._deadline - now)
