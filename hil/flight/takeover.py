"""The place for a job that is asked for and moves the thrusters itself, such as a self-test."""

from typing import Protocol

from ftc.control.remix import Remix
from hil.flight.records import Tick
from hil.flight.supervisor import Hazard


class Takeover(Protocol):
    """While the companion has one, it neither holds nor remixes nor probes of its own accord."""

    cause: Hazard
    """What the status gives as the reason for that."""

    def step(self, now: float, tick: Tick | None) -> Remix | None:
        """What the gate is to do, in MANUAL too. None ends the takeover.

        `tick` is the last one recorded; None if there is none, or the attitude is stale.
        """

    def stop(self, reason: str) -> None:
        """End it now."""
