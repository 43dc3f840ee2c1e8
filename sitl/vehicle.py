"""What every simulated vehicle offers, whichever autopilot flies it."""

import secrets
from typing import Protocol, Self

from sitl.hulls import LAYOUTS
from sitl.mav import Outbox
from sitl.scenario import Scenario
from sitl.world import DvlReading, World

GATE_NAME = "rov_ftc_gate.lua"
DVL_SOURCE = (1, 197)
DVL_CONFIDENCE = 100.0
ORIGIN_DEG = (55.0, 3.0)
"""Latitude and longitude of the EKF's origin: open water in the North Sea."""
METRES_PER_DEGREE = 111318.845


class SimulatorError(Exception):
    """The autopilot did not start, or stopped."""


class BinaryError(SimulatorError):
    """What was named as ArduSub's SITL build is missing, or is something else."""


class Vehicle(Protocol):
    """A BlueROV2 that moves only when it is stepped.

    It starts booted, disarmed and sure of any position. `world.held` keeps it still, with the
    scenario's clock stopped, until it is first armed.
    """

    world: World
    t: float
    """Simulated seconds. Unlike the autopilot's clock, it runs on over a reboot."""
    pwm: tuple[int, ...]
    """What outputs 1 to 8 give the speed controllers now, µs."""

    @property
    def armed(self) -> bool: ...

    @property
    def mode(self) -> int: ...

    def __enter__(self) -> Self: ...

    def __exit__(self, *_: object) -> None: ...

    def step(self) -> None:
        """Advance one frame, of at most 10 ms."""

    def send(self, data: bytes) -> None:
        """Give the autopilot MAVLink."""

    def receive(self) -> bytes:
        """Take the MAVLink that the autopilot and the DVL have sent."""

    def reboot(self) -> None:
        """Cut the autopilot's power and restore it. Saved parameters and scripts stay."""

    def set_leak(self, wet: bool) -> None: ...

    def reset_estimate(self, north: float = 0.0, east: float = 0.0, yaw: float = 0.0) -> None:
        """Make the reported position (m) and heading (rad) jump, while the vehicle stays put."""

    def kill_gate(self) -> None:
        """Hang the thread that runs scripts until a reboot, so that the gate cannot clean up."""


def heavy_parameters(scenario: Scenario, scripting: bool) -> dict[str, float]:
    """How the scenario's vehicle and its Navigator are set up, in names that 4.5 and 4.7 share."""
    layout = LAYOUTS[scenario.frame]
    dvl = {"VISO_TYPE": 1, "EK3_SRC1_POSXY": 6, "EK3_SRC1_VELXY": 6}
    directions = enumerate(scenario.thrusters.directions, 1)
    return {
        **{f"MOT_{motor}_DIRECTION": direction for motor, direction in directions},
        "FRAME_CONFIG": layout.frame_config,
        **{f"SERVO{output}_FUNCTION": 0 for output in range(layout.thrusters + 1, 9)},
        "SCHED_LOOP_RATE": 200,
        "SCR_ENABLE": int(scripting),
        **(dvl if scenario.dvl.fitted else {}),
        "FS_GCS_ENABLE": 2,
        "FS_PILOT_INPUT": 2,
        "FS_PILOT_TIMEOUT": 3,
        "FS_LEAK_ENABLE": 1,
        "BATT_MONITOR": 4 if scenario.battery.current_sensor else 3,
        "SERVO9_FUNCTION": 0,
        "SERVO10_FUNCTION": 0,
        "SERVO13_FUNCTION": 59,
        "SERVO14_FUNCTION": 60,
        "SERVO16_FUNCTION": 7,
    }


def new_serial() -> dict[str, float]:
    """Each simulated vehicle is a new one, though its uid is that of all the others."""
    return {"BRD_SERIAL_NUM": 1 + secrets.randbelow(2**23 - 1)}


def dvl_frame(dvl: Outbox, reading: DvlReading, t: float) -> bytes:
    """A reading as the DVL's driver sends it."""
    dvl.mav.vision_position_delta_send(
        round(t * 1e6),
        round(reading.dt * 1e6),
        reading.angle_delta,
        reading.position_delta,
        DVL_CONFIDENCE,
    )
    return dvl.take()
