"""Where the two ArduSub releases differ, as far as a companion can tell."""

from collections.abc import Mapping
from dataclasses import dataclass

LOOP_MS = 10
LOOP_S = LOOP_MS / 1000


@dataclass(frozen=True)
class Firmware:
    version: tuple[int, int, int]
    own_id: str
    """The parameter with the vehicle's system id."""
    station_id: str
    """The parameter with the ground station's."""
    own_parameters: Mapping[str, float]
    joystick_channels: int
    leak_is_critical: bool
    """Whether a leak shows in the heartbeat's state."""
    hold_speed_m_s: float
    """The fastest that POSHOLD returns to its target."""
    hold_braking_m_s2: float
    sticks_set_speed: bool
    """In POSHOLD; otherwise they set thrust."""
    overrides_expire: bool
    """Whether a script's timed override of an output ever ends."""
    passthrough_ms: int
    """How often the outputs that are not the mixer's are written: RC passthrough, and scripts'."""
    transfer_slows_ms: int
    """How long streams stay slow after each MAVFTP reply."""
    init_wipes_registrations: bool
    """Whether a second `mavlink:init` makes the other scripts deaf."""
    arming_checks_sticks: bool
    """Whether it refuses to arm with the throttle or the yaw stick off centre."""


FIRMWARES = {
    "4.5": Firmware(
        version=(4, 5, 0),
        own_id="SYSID_THISMAV",
        station_id="SYSID_MYGCS",
        own_parameters={"RC3_TRIM": 1100},
        joystick_channels=11,
        leak_is_critical=False,
        hold_speed_m_s=1.0,
        hold_braking_m_s2=2.5,
        sticks_set_speed=False,
        overrides_expire=False,
        passthrough_ms=20,
        transfer_slows_ms=500,
        init_wipes_registrations=False,
        arming_checks_sticks=False,
    ),
    "4.7": Firmware(
        version=(4, 7, 0),
        own_id="MAV_SYSID",
        station_id="MAV_GCS_SYSID",
        own_parameters={
            "RC3_TRIM": 1500,
            "FS_GCS_TIMEOUT": 5.0,
            "PILOT_SPEED": 200,
            **{"RCMAP_THROTTLE": 3, "RCMAP_YAW": 4, "RCMAP_FORWARD": 5, "RCMAP_LATERAL": 6},
        },
        joystick_channels=8,
        leak_is_critical=True,
        hold_speed_m_s=2.0,
        hold_braking_m_s2=1.0,
        sticks_set_speed=True,
        overrides_expire=True,
        passthrough_ms=LOOP_MS,
        transfer_slows_ms=1000,
        init_wipes_registrations=True,
        arming_checks_sticks=True,
    ),
}
