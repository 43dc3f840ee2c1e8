"""Who says where to go: the pilot here, or a mission."""

from typing import NamedTuple, Protocol

from ftc.signals import Vec3
from hil.flight.records import Tick
from hil.flight.supervisor import Hazard
from hil.vehicle.telemetry import Mode, Telemetry

DISARMED = Hazard("disarmed", "disarmed")
OTHER_MODE = Hazard("mode", "not in POSHOLD")
PASSIVE = Hazard("passive", "passive: watching only")


class Orders(NamedTuple):
    sticks: Vec3 = (0.0, 0.0, 0.0)
    target: Vec3 | None = None
    speed: float | None = None
    piloted: bool = False
    """A pilot has the sticks, and expects them to act as ArduSub's do."""


class Guidance(Protocol):
    mode: int
    """The flight mode in which rov-ftc may drive."""

    def refusal(self) -> Hazard | None:
        """Why rov-ftc is not wanted now."""

    def orders(self, engaging: bool) -> Orders:
        """Called once for each control step."""

    def follow(
        self, now: float, tick: Tick | None, jump: Vec3 | None, hazard: Hazard | None
    ) -> None:
        """Learn what came of a sample; `tick` is None when there was none."""


class PilotGuidance:
    """Supervised: engage while armed and in POSHOLD, and let the sticks move the held pose."""

    mode: int = Mode.POSHOLD

    def __init__(self, telemetry: Telemetry) -> None:
        self._telemetry = telemetry

    def refusal(self) -> Hazard | None:
        if not self._telemetry.armed:
            return DISARMED
        return None if self._telemetry.mode == self.mode else OTHER_MODE

    def orders(self, engaging: bool) -> Orders:
        return Orders(self._telemetry.sticks, piloted=True)

    def follow(
        self, now: float, tick: Tick | None, jump: Vec3 | None, hazard: Hazard | None
    ) -> None:
        """A pilot needs no telling."""


class PassiveGuidance(PilotGuidance):
    """rov-ftc only watches, whatever the mode."""

    def refusal(self) -> Hazard | None:
        return PASSIVE
