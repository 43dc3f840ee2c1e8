"""A pilot who flies a scenario's `[[pilot]]` inputs from a ground station."""

from sitl.mav import Mode
from sitl.station import RETRY_S, Station
from sitl.world import World


class Pilot(Station):
    """Arms once, in the first input's mode, and then works the sticks by the scenario's clock.

    With no inputs it holds position, or depth if there is no DVL. A mode is asked for until the
    vehicle takes it, and not again: a failsafe's choice stands until the next input.
    """

    def __init__(self, world: World) -> None:
        super().__init__()
        self._world = world
        self._inputs = sorted(world.scenario.pilot, key=lambda move: move.at_s)
        holding = Mode.POSHOLD if world.scenario.dvl.fitted else Mode.ALT_HOLD
        self.first_mode = Mode[self._inputs[0].mode] if self._inputs else holding
        self._wanted: Mode | None = self.first_mode
        self._has_armed = False
        self._ask_due = 0.0

    def exchange(self, data: bytes, now: float) -> bytes:
        self._has_armed |= self.armed or not self._world.held
        while self._has_armed and self._inputs and self._inputs[0].at_s <= self._world.t:
            move = self._inputs.pop(0)
            self.sticks(move.forward, move.right, move.yaw, move.up)
            self._wanted, self._ask_due = Mode[move.mode], now
        if self.mode == self._wanted:
            self._wanted = None
        if now >= self._ask_due:
            self._ask_due = now + RETRY_S
            if self._wanted is not None:
                self.set_mode(self._wanted)
            elif not self._has_armed:
                self.arm()
        return super().exchange(data, now)
