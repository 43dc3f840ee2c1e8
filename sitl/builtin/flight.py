"""Arming, the flight modes and the mixer."""

import math
from collections.abc import Callable
from enum import IntEnum

from ftc.signals import wrap
from sitl.builtin.firmware import LOOP_S, Firmware
from sitl.builtin.holds import DepthHold, PositionHold, clip, heading_hold, tilt_hold
from sitl.builtin.navigation import Navigation
from sitl.builtin.parameters import STANDARD_FRAME, Parameters
from sitl.builtin.radio import FORWARD, LATERAL, THROTTLE, YAW, Radio
from sitl.mav import NEUTRAL_US, Mode, mavlink

Say = Callable[[int, str], None]
"""Sends a `STATUSTEXT` of a severity."""

STOPPED = (NEUTRAL_US,) * 8
SURFACE_M = 0.1
_YAW_DEAD_ZONE, _PUSH_DEAD_ZONE, _THROTTLE_DEAD_ZONE = 0.05, 0.1, 0.1
_SPEED_DEAD_ZONE = 0.25
"""At a pilot gain of 1."""
_FULL_TURN_RAD_S = math.radians(150)
_FULL_CLIMB_M_S = 1.0
_TURN_SETTLES_S = 0.25
_SLEW_RAD_S, _SLEW_GAIN = math.radians(60), 6.0
_MOST_HEADING_ERROR = math.radians(45)
_DIRECTIONS = [f"MOT_{motor}_DIRECTION" for motor in range(1, 9)]


class Reason(IntEnum):
    """Why the mode last changed. Scripts can read it."""

    STATION = 2
    FAILSAFE = 5
    SURFACED = 18
    SCRIPT = 32


def _beyond(stick: float, dead_zone: float) -> float:
    if -dead_zone <= stick <= dead_zone:
        return 0.0
    return (stick - math.copysign(dead_zone, stick)) / (1.0 - dead_zone)


class Flight:
    def __init__(
        self,
        firmware: Firmware,
        parameters: Parameters,
        navigation: Navigation,
        radio: Radio,
        say: Say,
    ) -> None:
        self._firmware, self._parameters, self._navigation = firmware, parameters, navigation
        self._radio, self._say = radio, say
        self._standard = parameters["FRAME_CONFIG"] == STANDARD_FRAME
        self.armed = self._running = False
        self.mode = Mode.MANUAL
        self.reason = Reason.STATION
        self.mode_changed = False
        """Set at each change, for whoever sends the heartbeat that announces it."""
        self.position_hold = PositionHold(navigation, firmware)
        self._depth_hold = DepthHold(navigation)
        self._roll, self._pitch, self._yaw = tilt_hold(), tilt_hold(), heading_hold()
        self._heading = self._aim = navigation.yaw
        """The heading to hold, and the one that it steers for on the way there."""
        self._turning_s = 0.0

    def arm(self, armed: bool) -> None:
        if armed != self.armed:
            self.armed = armed
            self._say(mavlink.MAV_SEVERITY_INFO, f"{'Arming' if armed else 'Disarming'} motors")
            self._restart()

    def set_mode(self, number: int, reason: Reason) -> bool:
        if number not in set(Mode):
            self._say(mavlink.MAV_SEVERITY_WARNING, f"No such mode {number}")
            return False
        if number != self.mode:
            if number == Mode.POSHOLD and not self._navigation.has_position:
                self._say(
                    mavlink.MAV_SEVERITY_WARNING, "Mode change failed: POSH requires position"
                )
                return False
            self.mode, self.mode_changed = Mode(number), True
            self._restart()
        self.reason = reason
        return True

    def step(self) -> tuple[int, ...]:
        """One loop: the PWM of motors 1 to 8."""
        # SURFACE does not start the motors: it only keeps them running.
        self._running = self.armed and (self._running or self.mode is not Mode.SURFACE)
        if not self._running or self.mode is Mode.MANUAL:
            self._aim = self._navigation.yaw
        if not self._running:
            self.position_hold.rest()
            return STOPPED
        stick, navigation = self._radio.stick, self._navigation
        push = self._push(complex(stick(FORWARD), stick(LATERAL)))
        if self.mode is Mode.MANUAL:
            return self._mix(push, stick(YAW), stick(THROTTLE), 0.0, 0.0)
        p, q, r = navigation.gyro
        roll, pitch = self._roll.step(-navigation.roll, p), self._pitch.step(-navigation.pitch, q)
        return self._mix(push, self._turn(stick(YAW), r), self._lift(stick(THROTTLE)), roll, pitch)

    def _restart(self) -> None:
        self._heading = self._navigation.yaw
        self._depth_hold.restart()
        self.position_hold.restart()
        if not self.armed or self.mode is Mode.POSHOLD:
            self._aim = self._heading
            for hold in (self._roll, self._pitch, self._yaw):
                hold.relax()

    def _push(self, sticks: complex) -> complex:
        navigation, hold = self._navigation, self.position_hold
        if self.mode is not Mode.POSHOLD or not navigation.has_position:
            hold.rest()
            hold.restart()
            return sticks
        if self._firmware.sticks_set_speed:
            dead = _SPEED_DEAD_ZONE * self._parameters["JS_GAIN_DEFAULT"]
            pushed = sticks - complex(clip(sticks.real, dead), clip(sticks.imag, dead))
            speed = self._parameters["PILOT_SPEED"] / 100
            return hold.step(speed * pushed / navigation.to_body(1.0))
        if max(abs(sticks.real), abs(sticks.imag)) > _PUSH_DEAD_ZONE:
            hold.rest()
            hold.restart()
            return sticks
        return hold.step(0j)

    def _turn(self, stick: float, rate: float) -> float:
        wanted = _FULL_TURN_RAD_S * _beyond(stick, _YAW_DEAD_ZONE)
        yaw = self._navigation.yaw
        self._turning_s = _TURN_SETTLES_S if wanted else self._turning_s - LOOP_S
        if self._turning_s > 0.0:
            self._heading = yaw
        else:
            wanted = clip(_SLEW_GAIN * wrap(self._heading - self._aim), _SLEW_RAD_S)
        error = clip(wrap(self._aim + wanted * LOOP_S - yaw), _MOST_HEADING_ERROR)
        self._aim = yaw + error
        return self._yaw.step(error, rate, wanted)

    def _lift(self, stick: float) -> float:
        if self.mode is Mode.STABILIZE:
            return stick
        surfaced = self._navigation.depth < SURFACE_M
        if self.mode is Mode.SURFACE and not surfaced:
            return self._depth_hold.step(_FULL_CLIMB_M_S)
        if self.mode is Mode.SURFACE:
            self.set_mode(Mode.ALT_HOLD, Reason.SURFACED)
        climb = _FULL_CLIMB_M_S * _beyond(stick, _THROTTLE_DEAD_ZONE)
        if surfaced and not climb:
            self._depth_hold.target = max(self._depth_hold.target, SURFACE_M)
        return self._depth_hold.step(climb)

    def _mix(
        self, push: complex, yaw: float, up: float, roll: float, pitch: float
    ) -> tuple[int, ...]:
        parameters = self._parameters
        if self._standard:
            shares = _standard_shares(push, yaw, up, roll, parameters["MOT_FV_CPLNG_K"])
        else:
            shares = _heavy_shares(push, yaw, up, roll, pitch)
        above = parameters["MOT_PWM_MAX"] - NEUTRAL_US
        below = NEUTRAL_US - parameters["MOT_PWM_MIN"]
        widths = []
        for share, direction in zip(shares, _DIRECTIONS, strict=True):
            share = min(max(share * parameters[direction], -1.0), 1.0)
            widths.append(int(NEUTRAL_US + share * (above if share > 0 else below)) & 0xFFFF)
        return tuple(widths)


def _heavy_shares(push: complex, yaw: float, up: float, roll: float, pitch: float) -> list[float]:
    x, y = push.real, push.imag
    horizontal = (yaw - x + y, -yaw - x - y, -yaw + x + y, yaw + x - y)
    vertical = (roll - pitch - up, -roll - pitch - up, roll + pitch - up, -roll + pitch - up)
    shares = []
    for group in (horizontal, vertical):
        most = max(1.0, max(group), -min(group))
        shares += [share / most for share in group]
    return shares


def _standard_shares(
    push: complex, yaw: float, up: float, roll: float, coupling: float
) -> list[float]:
    """Nothing is scaled to fit. Heave limits the forward thrust of the pair that trails."""
    x, y = push.real, push.imag
    limited = clip(x, max(0.0, 1.0 - coupling * abs(up)))
    front, rear = (limited, x) if x < 0.0 else (x, limited)
    horizontal = [yaw - front + y, -yaw - front - y, -yaw + rear + y, yaw + rear - y]
    return [*horizontal, roll - up, -roll - up, 0.0, 0.0]
