"""Tell what only the simulator knows: the faults as they strike, and where the vehicle truly is."""

import math
from collections.abc import Callable

from sitl.mav import Mode
from sitl.scenario import Scenario
from sitl.vehicle import Vehicle

POSE_S = 10.0
_MODE_NAMES = {int(mode): mode.name for mode in Mode}


class Narrator:
    """A router peer that sends nothing. Its times are the scenario's."""

    def __init__(self, vehicle: Vehicle, say: Callable[[str], None]) -> None:
        self._vehicle, self._say = vehicle, say
        self._news = _news(vehicle.world.scenario)
        self._state = (vehicle.armed, vehicle.mode)
        self._pose_due = POSE_S

    def exchange(self, data: bytes, now: float) -> bytes:
        vehicle, world = self._vehicle, self._vehicle.world
        if (state := (vehicle.armed, vehicle.mode)) != self._state:
            self._state = state
            mode = _MODE_NAMES.get(vehicle.mode, f"mode {vehicle.mode}")
            self._tell(f"{'Armed' if vehicle.armed else 'Disarmed'}, {mode}")
        while self._news and self._news[0][0] < world.t:
            self._tell(self._news.pop(0)[1])
        if world.t >= self._pose_due:
            self._pose_due += POSE_S
            north, east, depth = world.position
            self._tell(
                f"  north {north:.2f} m, east {east:.2f} m, depth {depth:.2f} m, "
                f"heading {math.degrees(world.attitude[2]):.1f} deg"
            )
        return b""

    def _tell(self, text: str) -> None:
        self._say(f"{self._vehicle.world.t:7.1f} s  {text}")


def _news(scenario: Scenario) -> list[tuple[float, str]]:
    news = []
    for fault in scenario.fault:
        left = f" to {fault.w:.0%}" if fault.kind in ("step", "fouling", "stutter") else ""
        news.append((fault.at_s, f"Thruster {fault.thruster}: {fault.kind}{left}"))
    for events, begins, ends in (
        (scenario.wall, "A wall is near", "The wall is gone"),
        (scenario.bottom, "The bottom is near", "The bottom is gone"),
        (scenario.snag, "The tether snags", "The tether comes free"),
        (scenario.load, "The gripper takes a load", "The load is dropped"),
        (scenario.grip, "The hull is held still", "The hull is let go"),
    ):
        for event in events:
            news += [(event.at_s, begins), (event.at_s + event.duration_s, ends)]
    return sorted(news, key=lambda item: item[0])
