"""When a self-test may start, and what stops it."""

import math

from hil.flight import hazards
from hil.flight.autopilot import Autopilot
from hil.link.framing import mavlink
from hil.outputs.gate_output import PASSTHROUGH, GateOutput, NoOutput
from hil.vehicle.telemetry import Mode, Telemetry

MODES = (Mode.MANUAL, Mode.ALT_HOLD)
LEVEL_RAD, MOST_TILT_RAD = math.radians(20), math.radians(40)
"""To start, and to go on."""
STICK_US = 30
SILENCE_S = 1.0
TAKEN_S = 2.0
"""By then the gate has said that it adds the test's forces."""
_THROTTLE = 2
_SLOWEST_S = 0.045
_FAST_STREAMS = (
    mavlink.MAVLINK_MSG_ID_ATTITUDE,
    mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW,
    mavlink.MAVLINK_MSG_ID_RAW_IMU,
)
_WATCHED_STREAMS = (
    *_FAST_STREAMS,
    mavlink.MAVLINK_MSG_ID_RC_CHANNELS,
    mavlink.MAVLINK_MSG_ID_HEARTBEAT,
)


class Guard:
    """Each method gives its reason in the owner's words, or nothing."""

    def __init__(
        self, telemetry: Telemetry, autopilot: Autopilot, output: GateOutput | NoOutput
    ) -> None:
        self._telemetry, self._autopilot, self._output = telemetry, autopilot, output
        self._mode, self._reboots = -1, 0
        self._channels: tuple[int, ...] = ()
        self._taken_by = math.inf

    def refusal(self) -> str:
        """What no waiting would mend."""
        telemetry = self._telemetry
        if isinstance(self._output, NoOutput):
            return "rov-ftc is only watching (--passive), so it turns no propeller"
        if self._output.remix_hazard() is PASSTHROUGH:
            return "the self-test needs the gate script, and cannot work by passthrough"
        if not (self._autopilot.link_up and telemetry.found):
            return ""
        if not telemetry.armed:
            return "the vehicle is disarmed: put it in the water, and arm it in MANUAL"
        if telemetry.mode not in MODES:
            return "the vehicle is not in MANUAL or depth hold"
        throttle_us = telemetry.channels[_THROTTLE]
        if any(telemetry.sticks) or STICK_US < abs(throttle_us - 1500) <= 500:
            return "the sticks are not centred"
        return "the vehicle is not level" if telemetry.motion.tilt > LEVEL_RAD else ""

    def delay(self) -> str:
        """What may yet come right."""
        telemetry = self._telemetry
        if hazard := self._autopilot.hazard or self._output.remix_hazard():
            return hazard.text
        if telemetry.uid is None:
            return hazards.NO_PARAMETERS.text
        slow = any(telemetry.heard[msgid].interval_s > _SLOWEST_S for msgid in _FAST_STREAMS)
        if slow or self._unheard or self._autopilot.servo is None:
            return hazards.SLOW_STREAMS.text
        return "the depth is not reported" if telemetry.motion.fresh_depth is None else ""

    def begin(self) -> None:
        telemetry = self._telemetry
        self._mode, self._channels = telemetry.mode, telemetry.channels
        self._reboots, self._taken_by = telemetry.clock.reboots, telemetry.clock.t + TAKEN_S

    def interruption(self, now: float) -> str:
        telemetry = self._telemetry
        if telemetry.clock.reboots != self._reboots:
            return "the autopilot rebooted"
        if not telemetry.armed:
            return "the vehicle was disarmed"
        if telemetry.mode != self._mode:
            return "the mode was changed"
        moves = (abs(a - b) for a, b in zip(telemetry.channels, self._channels, strict=True))
        if any(telemetry.sticks) or max(moves) > STICK_US:
            return "a stick was moved"
        if telemetry.motion.tilt > MOST_TILT_RAD:
            advice = "" if self._mode == Mode.MANUAL else ": test in MANUAL after a repair"
            return f"the vehicle tilted over {math.degrees(MOST_TILT_RAD):.0f} deg{advice}"
        if now - self._autopilot.sampled_at > SILENCE_S or self._unheard:
            return "the telemetry stopped"
        if self._output.remixing:
            self._taken_by = math.inf
        if telemetry.clock.t > self._taken_by:
            return "the gate does not add the test's forces: is there an emergency stop?"
        hazard = self._output.remix_hazard()
        return hazard.text if hazard else ""

    @property
    def _unheard(self) -> bool:
        return any(self._telemetry.age(msgid) > SILENCE_S for msgid in _WATCHED_STREAMS)
