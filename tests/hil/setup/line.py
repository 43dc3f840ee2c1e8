"""`check` and `setup` on a simulated vehicle in lock-step: waiting on the link steps it."""

import functools
from collections import deque
from unittest import mock

from hil.cli import check, setup
from hil.cli.main import main
from hil.link.framing import Parser
from hil.setup import parameters
from hil.setup.client import Client


def keeping(wanted):
    """A link that passes only some frames."""
    parser = Parser()
    return lambda data: b"".join(frame.raw for frame in parser.feed(data) if wanted(frame))


class Line:
    """A router peer on one side, and a client's link on the other."""

    url, problem = "tcp:simulated:1", ""

    def __init__(self, router):
        self.router, self.vehicle = router, router.vehicle
        self.delay_s = 0.0
        self.inbound = self.outbound = lambda data: data
        """What the link does to the bytes."""
        self._heard, self._said = b"", deque()
        router.add(self)

    def exchange(self, data, now):
        self._heard += self.inbound(data)
        due = b""
        while self._said and self._said[0][0] + self.delay_s <= now:
            due += self.outbound(self._said.popleft()[1])
        return due

    def read(self, timeout_s):
        self.router.run_until(lambda: self._heard, timeout_s)
        data, self._heard = self._heard, b""
        return data

    def write(self, data):
        if data:
            self._said.append((self.vehicle.t, data))

    def close(self):
        self._heard = b""
        self._said.clear()

    def client(self):
        self.close()
        client = Client(self, clock=lambda: self.vehicle.t)
        client.connect()
        return client

    def parameter(self, name):
        return parameters.read_named(self.client(), [name])[name]

    def main(self, command, *options):
        """The exit status of `rov-ftc COMMAND --connect ...` on this line."""
        self.close()
        client = functools.partial(Client, clock=lambda: self.vehicle.t)
        module = {"check": check, "setup": setup}[command]
        with mock.patch.multiple(module, Link=lambda _: self, Client=client):
            return main([command, "--connect", self.url, *map(str, options)])
