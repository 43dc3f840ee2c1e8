"""Classify telemetry into the hazards that the supervisor decides on. Each names its fix."""

import math

from hil.config.options import SafetyOptions
from hil.flight.supervisor import Hazard, Response
from hil.link.framing import mavlink
from hil.outputs import gate
from hil.outputs.gate import GateState
from hil.outputs.passthrough import GuardianState
from hil.vehicle import aiding
from hil.vehicle.telemetry import Telemetry

ATTITUDE_STALE_S = 0.3
GATE_SILENT_S = 0.7
SLOWEST_ATTITUDE_S = 0.05
SLOWEST_POSITION_S = 0.15
_STATUS_STALE_S = 2.0
_MOST_TILT_RAD = math.radians(45)

NO_VEHICLE = Hazard("no_vehicle", "waiting for ArduSub")
LISTENING = Hazard("listening", "listening for another rov-ftc")
SHUT_DOWN = Hazard("shut_down", "rov-ftc was stopped")
MISSION_OVER = Hazard("mission", "the mission is over")
NO_PARAMETERS = Hazard("parameters", "reading parameters")
ATTITUDE_STALE = Hazard("attitude_stale", "attitude stale: check the link")
SLOW_STREAMS = Hazard("slow_streams", "telemetry too slow; asking again")
POSITION_STALE = Hazard("position_stale", "no position: check the DVL")
NO_POSITION = Hazard("position_stale", "no position to hold")
"""No fault on a vehicle that dives without one, until someone asks for a hold."""
DVL_SILENT = Hazard("dvl_silent", "DVL silent: check bottom lock")
FIX_SILENT = Hazard("fix_silent", "position fix silent: check acoustics or GPS")
EKF_UNHEALTHY = Hazard("ekf_unhealthy", "EKF unhealthy: check the DVL")
TILTED = Hazard("tilted", "tilted over 45 deg: level it, reselect mode", Response.LOCK_OUT)
"""A hull that tumbles passes through level, and must not be taken back each time it does."""
GATE_AWAITED = Hazard("gate_awaited", "waiting for the gate")
GATE_SILENT = Hazard("gate_silent", "gate missing or dead: run rov-ftc setup, or reboot")
GATE_VERSION = Hazard("gate_version", "gate of another version: run rov-ftc setup")
GATE_BUSY = Hazard("gate_busy", "gate still driving for an earlier sender")

_GATE_PROBLEMS: dict[int, str] = {
    GateState.STARTING: "gate starting",
    GateState.RESETTING: "gate let go: commands came late",
    GateState.NO_MOTORS: "gate finds no motors 1-4: run rov-ftc check",
    GateState.NO_SPARES: "gate needs outputs 29-32 free: run rov-ftc check",
    GateState.NO_QUEUE: "gate cannot receive: remove other MAVLink scripts",
    GateState.FAILED: "gate script failed: reboot the autopilot",
    GuardianState.NO_TOPSIDE: "topside or joystick silent",
    GuardianState.CONFLICT: "an output already passes RC 13-16: run rov-ftc check",
    GuardianState.NO_JOURNAL: "cannot write the passthrough journal: check the disk",
}
_STATUS_STREAMS = (
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
    mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW,
    mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT,
)


def gate_is_silent(telemetry: Telemetry) -> bool:
    return telemetry.clock.t - telemetry.gate_t > GATE_SILENT_S


def gate_hazard(telemetry: Telemetry, engaged: bool) -> Hazard | None:
    state = telemetry.gate_state
    if gate_is_silent(telemetry):
        awaited = telemetry.clock.t - telemetry.clock.first_t <= GATE_SILENT_S
        return GATE_AWAITED if awaited else GATE_SILENT
    if telemetry.gate_version != gate.VERSION:
        return GATE_VERSION
    if state == GateState.DRIVING:
        return None if engaged else GATE_BUSY
    if state == GateState.READY:
        return None
    return Hazard("gate_state", _GATE_PROBLEMS.get(state, GATE_VERSION.text))


def sensing_hazard(
    telemetry: Telemetry, options: SafetyOptions, wanted: bool = True
) -> Hazard | None:
    """The first thing that makes the state unfit to steer by. `wanted`: a hold is asked for."""
    t, motion = telemetry.clock.t, telemetry.motion
    if motion.attitude.interval_s > SLOWEST_ATTITUDE_S:
        return SLOW_STREAMS
    for msgid in _STATUS_STREAMS:
        if t - telemetry.heard[msgid].t > _STATUS_STALE_S:
            return SLOW_STREAMS
    if t - motion.position.t > options.position_gap_s:
        return POSITION_STALE if wanted or motion.placed else NO_POSITION
    if not telemetry.ekf_ok:
        return EKF_UNHEALTHY
    if (gap := telemetry.aiding_gap).seconds > options.position_gap_s:
        return FIX_SILENT if gap.source == aiding.GPS else DVL_SILENT
    if motion.position.interval_s > SLOWEST_POSITION_S:
        return SLOW_STREAMS
    return TILTED if motion.tilt > _MOST_TILT_RAD else None
