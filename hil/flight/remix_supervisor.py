"""Whether the gate may change ArduSub's own outputs. State machines with no I/O and no clock."""

import math
from enum import StrEnum

from hil.flight.supervisor import SETTLE_S, SETTLING, Hazard

LONGEST_WAIT_S = 16.0
FORGIVEN_S = 60.0


class Mixing(StrEnum):
    STOCK = "stock"
    """ArduSub's outputs go to the motors as they are: all is well, or the pilot wants it so."""
    REMIX = "remix"
    """The gate is to redistribute them by Ŵ."""
    SUSPENDED = "suspended"
    """It should, and a hazard stands in the way."""


class Permit:
    """Given once all has been clear for a while, and for twice as long after each loss in a row.

    Trouble, or a gap between steps, that is over within `grace_s` does not take it away.
    """

    def __init__(self, grace_s: float) -> None:
        self.given = False
        self._grace_s, self._wait_s = grace_s, SETTLE_S
        self._clear_t = self._lost_t = -math.inf
        self._clear_since = math.inf

    def step(self, t: float, clear: bool, in_use: bool) -> bool:
        """Only a loss while it is `in_use` lengthens the wait."""
        if t - self._clear_t > self._grace_s or not (clear or self.given):
            if self.given and in_use:
                again = t - self._lost_t < FORGIVEN_S
                self._wait_s = min(2 * self._wait_s, LONGEST_WAIT_S) if again else SETTLE_S
                self._lost_t = t
            self.given, self._clear_since = False, math.inf
        if clear:
            self._clear_t, self._clear_since = t, min(self._clear_since, t)
            self.given |= t - self._clear_since >= self._wait_s
        return self.given


class RemixSupervisor:
    """`lifetime_s` is how long the gate keeps a remix that is not renewed."""

    def __init__(self, lifetime_s: float) -> None:
        self.mixing = Mixing.STOCK
        self.cause: Hazard | None = None
        """Why a fault is not remixed for."""
        self._permit = Permit(lifetime_s)

    def step(self, t: float, needed: bool, refusal: Hazard | None, hazard: Hazard | None) -> Mixing:
        """Decide for this instant, on fresh data only. `needed`: there is a fault to make up for.

        `refusal` is the pilot's or the config's word against it, and counts at once.
        """
        given = self._permit.step(t, hazard is None, in_use=self.mixing is Mixing.REMIX)
        if refusal or not needed:
            self.mixing, self.cause = Mixing.STOCK, refusal if needed else None
        elif given:
            self.mixing, self.cause = Mixing.REMIX, None
        else:
            self.mixing, self.cause = Mixing.SUSPENDED, hazard or SETTLING
        return self.mixing
