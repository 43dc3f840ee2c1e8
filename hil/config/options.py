"""The companion's own sections of the config file."""

from dataclasses import dataclass

from ftc.setting import Checked, setting


@dataclass(frozen=True)
class LinkOptions(Checked):
    system: int = setting(
        0, doc="The vehicle's MAVLink system id; 0 takes the first ArduSub heard.", low=0, high=254
    )


@dataclass(frozen=True)
class OutputOptions(Checked):
    path: str = setting(
        "gate",
        doc="How PWM reaches the thrusters. Read the safety page before choosing passthrough.",
        choices=("gate", "passthrough"),
    )
    remix: bool = setting(
        True,
        doc="After a confirmed fault, the gate redistributes ArduSub's own outputs in every mode "
        "but MANUAL. Off, nothing is remixed or probed but the four thrusters of a hold.",
    )


@dataclass(frozen=True)
class SafetyOptions(Checked):
    position_gap_s: float = setting(
        2.0,
        doc="The longest gap in position or DVL data to ride through before handing back.",
        unit="s",
        low=0.5,
        high=10.0,
    )
    spin_deg_s: float = setting(
        150.0,
        doc="A turn that stays faster than this is a runaway, and stops the thrusters.",
        unit="°/s",
        low=60.0,
        high=360.0,
    )
    runaway_m: float = setting(
        3.0,
        doc="A position error beyond this, unless thrust is known to be short, is a runaway.",
        unit="m",
        low=0.5,
        high=50.0,
    )
