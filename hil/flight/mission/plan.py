"""The mission file."""

import math
from dataclasses import dataclass

from ftc.setting import setting


@dataclass(frozen=True)
class Leg:
    north_m: float = setting(
        0.0, doc="North of where the mission starts.", unit="m", low=-2000, high=2000
    )
    east_m: float = setting(
        0.0, doc="East of where the mission starts.", unit="m", low=-2000, high=2000
    )
    heading_deg: float | None = setting(
        None, doc="From north. Without it, the heading is kept.", unit="°", low=-360, high=360
    )
    hold_s: float = setting(0.0, doc="How long to stay on arrival.", unit="s", low=0, high=86400)
    speed_m_s: float | None = setting(
        None, doc="Speed of travel. Without it, the config's.", unit="m/s", low=0.02, high=1.0
    )
    depth_m: float | None = setting(
        None, doc="Below the surface. Without it, the depth is kept.", unit="m", low=0, high=300
    )


@dataclass(frozen=True)
class Mission:
    version: int = setting(1, doc="The version of this format.", low=1)
    arm: bool = setting(False, doc="Arm the vehicle. Otherwise wait for someone else to.")
    fence_m: float = setting(
        50.0, doc="Stop if this far from the start.", unit="m", low=0.5, high=5000
    )
    time_limit_s: float = setting(
        3600.0, doc="Stop this long after the start.", unit="s", low=1, high=86400
    )
    on_fault: str = setting(
        "continue",
        doc="When a thruster fault is confirmed: go on, go back to the start and end, or stop.",
        choices=("continue", "return", "stop"),
    )
    at_end: str = setting(
        "disarm",
        doc="After the last leg: disarm, hold until the time limit, or surface and disarm.",
        choices=("disarm", "hold", "surface"),
    )
    leg: tuple[Leg, ...] = setting((), doc="The stations, in order.")
    selftest: bool = setting(
        False, doc="Test the thrusters once armed, and fly only if all are healthy."
    )

    def __post_init__(self) -> None:
        if not self.leg:
            raise ValueError("a mission needs at least one [[leg]]")
        for number, leg in enumerate(self.leg, 1):
            if (distance := math.hypot(leg.north_m, leg.east_m)) >= self.fence_m:
                raise ValueError(
                    f"leg {number} is {distance:.1f} m from the start, outside fence_m = "
                    f"{self.fence_m:g}: move the leg or widen the fence"
                )
        if (held := sum(leg.hold_s for leg in self.leg)) >= self.time_limit_s:
            raise ValueError(
                f"the legs hold for {held:g} s in all, past time_limit_s = "
                f"{self.time_limit_s:g}: raise the limit"
            )
