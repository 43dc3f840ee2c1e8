"""Who has the thrusters. A state machine with no I/O and no clock, fed classified hazards."""

from enum import Enum, StrEnum, auto
from typing import NamedTuple

SETTLE_S = 1.0
"""How long there must have been no hazard before rov-ftc engages."""
RESELECT_S = 0.5
"""How long the pilot must leave the mode to clear a latch. A hand-back leaves it for an instant."""


class Phase(StrEnum):
    STANDBY = "standby"
    """ArduSub has the thrusters, and rov-ftc engages as soon as it may."""
    ENGAGED = "engaged"
    LOCKED_OUT = "locked_out"
    """ArduSub has the thrusters until the pilot selects the mode again."""
    STOPPED = "stopped"
    """The thrusters are held at neutral until the pilot leaves the mode."""


class Response(Enum):
    HAND_BACK = auto()
    LOCK_OUT = auto()
    STOP = auto()
    """For a runaway, which ArduSub's own position hold would only repeat."""


class Hazard(NamedTuple):
    """A reason not to drive the thrusters."""

    code: str
    text: str
    response: Response = Response.HAND_BACK


_PHASE_AFTER = {
    Response.HAND_BACK: Phase.STANDBY,
    Response.LOCK_OUT: Phase.LOCKED_OUT,
    Response.STOP: Phase.STOPPED,
}
SETTLING = Hazard("settling", "waiting for steady data")


class Supervisor:
    def __init__(self) -> None:
        self.phase = Phase.STANDBY
        self.cause: Hazard | None = SETTLING
        """Why it is not engaged."""
        self._clear_since: float | None = None
        self._refused_since: float | None = None

    def step(self, t: float, refusal: Hazard | None, hazard: Hazard | None) -> Phase:
        """Decide for this instant.

        `refusal` is the pilot's or the mission's word against engaging, such as a disarm or
        another mode. `hazard` is the worst thing wrong with the vehicle, the link or the control.
        """
        self._clear_since = _since(self._clear_since, t, hazard is None)
        self._refused_since = _since(self._refused_since, t, refusal is not None)
        if self.phase is Phase.ENGAGED:
            if cause := refusal or hazard:
                self.phase, self.cause = _PHASE_AFTER[cause.response], cause
        elif self.phase is Phase.STANDBY:
            settled = self._clear_since is not None and t - self._clear_since >= SETTLE_S
            self.cause = hazard or refusal or (None if settled else SETTLING)
            if self.cause is None:
                self.phase = Phase.ENGAGED
        elif self._refused_since is not None and t - self._refused_since >= RESELECT_S:
            self.phase, self.cause = Phase.STANDBY, refusal
        return self.phase

    def end(self, cause: Hazard) -> None:
        """The process is ending."""
        self.phase, self.cause = Phase.STANDBY, cause


def _since(start: float | None, t: float, holds: bool) -> float | None:
    """When a condition began to hold without a break; None if it does not hold now."""
    if not holds:
        return None
    return t if start is None else start
