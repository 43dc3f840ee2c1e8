"""The whole companion on a simulated vehicle, in lock-step: no sockets and no wall clock."""

import math
from dataclasses import replace

from ftc.signals import wrap
from hil.config import Config
from hil.config.options import OutputOptions
from hil.flight.companion import Companion
from hil.outputs.passthrough.guardian import Guardian
from hil.outputs.passthrough.journal import Journal
from hil.resources import state_dir
from sitl.router import Router
from sitl.station import Station


class Log:
    """A sink that keeps everything."""

    def __init__(self):
        self.events, self.ticks, self.sent = [], [], []
        self.pwms = set()
        self.engaged = False

    def frames(self, frames, outbound):
        if outbound:
            self.sent += frames

    def tick(self, tick):
        self.ticks.append(tick)
        self.pwms.add(tick.pwm)

    def event(self, event):
        self.events.append(event)
        if event.event in ("engaged", "released", "stopped"):
            self.engaged = event.event == "engaged"

    def named(self, name):
        return [event for event in self.events if event.event == name]

    def causes(self, name="released"):
        return [event.fields["cause"] for event in self.named(name)]


class Process:
    """A router peer that stands for `rov-ftc run`, with its guardian on the passthrough path."""

    def __init__(self, config, log, mission=None, passive=False):
        self.companion = Companion(config, log, mission, passive)
        guarded = config.output.path == "passthrough"
        self.guardian = Guardian(Journal(state_dir()), "tcp:127.0.0.1:1") if guarded else None
        self.frozen = False
        """True stops the controller, and leaves the guardian running."""
        self.inbound = self.outbound = lambda data: data
        """What the link does to the bytes."""

    def exchange(self, data, now):
        data = self.inbound(data)
        if self.guardian is None:
            return self.outbound(self._control(data, now))
        down, up = self.guardian.exchange(data, b"", now)
        more, report = self.guardian.exchange(b"", self._control(up, now), now)
        if report:
            more += self.guardian.exchange(b"", self._control(report, now), now)[0]
        return self.outbound(down + more)

    def _control(self, data, now):
        return b"" if self.frozen else self.companion.exchange(data, now)


class Rig:
    """A vehicle, rov-ftc, and a pilot who arms in POSHOLD. A mission flies with no topside.

    `link` is for the `Router`: `other_hz` or `navigator`.
    """

    def __init__(
        self, vehicle, config=None, mission=None, passive=False, path=None, pilot=True, **link
    ):
        self.vehicle, self.world, self.log = vehicle, vehicle.world, Log()
        self.config = config or Config()
        if path:
            self.config = replace(self.config, output=OutputOptions(path))
        self.station = Station(pilot=pilot and mission is None)
        self.station.connected = mission is None
        self.process = Process(self.config, self.log, mission, passive)
        self.router = Router(vehicle, self.station, self.process, **link)
        self.run, self.run_until = self.router.run, self.router.run_until

    @property
    def companion(self):
        return self.process.companion

    @property
    def engaged(self):
        return self.log.engaged

    @property
    def pose(self):
        """The true north, east and heading."""
        return (*self.world.position[:2], self.world.attitude[2])

    def engage(self, settle_s=0.0):
        assert self.run_until(lambda: self.engaged, 20), self.companion.status().reason
        self.run(settle_s)
        return self

    def strays(self, seconds, origin=None):
        """Run, and return the farthest that the vehicle truly got from a pose: (m, degrees)."""
        origin, worst = origin or self.pose, [0.0, 0.0]

        def measure():
            pose = self.pose
            worst[0] = max(worst[0], math.dist(pose[:2], origin[:2]))
            worst[1] = max(worst[1], math.degrees(abs(wrap(pose[2] - origin[2]))))

        self.run_until(measure, seconds)
        return tuple(worst)
