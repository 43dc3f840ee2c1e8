"""The one reading of a log: each stream that matters, and how the vehicle was set up."""

import math
from collections import Counter
from collections.abc import Callable

from hil.errors import InputError
from hil.link.framing import Frame, mavlink, unpack
from hil.runs.replay.log import Log
from hil.runs.replay.mixer import mixer_patterns
from hil.runs.replay.packing import pack
from hil.runs.replay.track import Track
from hil.vehicle.telemetry import AUTOPILOT, Telemetry
from hil.vehicle.wiring import (
    ALL_DIRECTION_NAMES,
    ALL_MOTOR_FUNCTIONS,
    DIRECTION_NAMES,
    FUNCTION_NAMES,
    NAMES,
)

STOCK = {
    "FRAME_CONFIG": 2.0,
    "MOT_PWM_MIN": 1100.0,
    "MOT_PWM_MAX": 1900.0,
    **dict.fromkeys(FUNCTION_NAMES, 0.0),
    **dict(zip(FUNCTION_NAMES, ALL_MOTOR_FUNCTIONS, strict=False)),
}
"""Stands in for the parameters that a log lacks."""
MOST_CHANGES = 10_000

_WIRING = {*NAMES, *ALL_DIRECTION_NAMES}
_UNSET_AT_0 = ("MOT_PWM_MIN", "MOT_PWM_MAX")
_PLAUSIBLE_UNIX_S = (1.3e9, 4e9)
_NEAR_US = 2_000_000
_DEPTH_FRESH_S = 3.0
_SIGNS_OF_AN_AUTOPILOT = (mavlink.MAVLINK_MSG_ID_ATTITUDE, mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW)


class Survey:
    """Times are the vehicle's. `close` frees the tracks."""

    def __init__(self, log: Log, system: int, progress: Callable[[float], None]) -> None:
        self.parameters: dict[str, float] = {}
        """The first value of each parameter of the wiring, however late it was logged."""
        self.changes: list[tuple[float, str, float]] = []
        """The time, name and value of each later one that differs."""
        self.set_at: dict[str, float] = {}
        """When a parameter was set whose earlier value the log does not have."""
        self.attitude = Track(6)
        """Roll, pitch and yaw, and the three rates."""
        self.imu = Track(6)
        """Specific force, and the three rates."""
        self.outputs = Track(16)
        self.position = Track(6)
        """North, east, 1 if the velocity is fit to diagnose by, and that velocity."""
        self.depth, self.volts, self.armed = Track(1), Track(1), Track(1)
        self.started_unix_s: float | None = None
        system, self.has_heartbeat = _find_autopilot(log, system)
        telemetry = self._telemetry = Telemetry(system)
        telemetry.found = True
        self._latest: dict[str, float] = {}
        self._estimated_at = -math.inf
        self._read(log, progress)
        self.vehicle = telemetry.identity
        self._date((log.first_stamp_us or 0) / 1e6)
        needed = {
            "attitude (ATTITUDE, or ATT)": self.attitude.rows,
            "outputs (SERVO_OUTPUT_RAW, or RCOU)": telemetry.outputs,
        }
        self.missing = [name for name, heard in needed.items() if not heard]

    def close(self) -> None:
        for track in vars(self).values():
            if isinstance(track, Track):
                track.close()

    @property
    def has_directions(self) -> bool:
        return all(name in self.parameters for name in DIRECTION_NAMES)

    def relative_directions(self) -> tuple[int, ...] | None:
        """Of outputs 1 to 4, or their opposites; None if the outputs do not show them."""
        only, *others = mixer_patterns(rows[:, 1:5] for rows in self.outputs.chunks())
        return None if others else only

    def _read(self, log: Log, progress: Callable[[float], None]) -> None:
        telemetry = self._telemetry
        keepers: dict[int, Callable[[Frame], None]] = {
            mavlink.MAVLINK_MSG_ID_ATTITUDE: self._attitude,
            mavlink.MAVLINK_MSG_ID_RAW_IMU: self._imu,
            mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: self._outputs,
            mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._position,
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._depth,
            mavlink.MAVLINK_MSG_ID_VFR_HUD: self._display,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._battery,
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mavlink.MAVLINK_MSG_ID_PARAM_VALUE: self._parameter,
            mavlink.MAVLINK_MSG_ID_SYSTEM_TIME: self._time,
        }
        for batch in log.batches(progress):
            for frame in batch:
                telemetry.feed(frame)
                if frame.component == AUTOPILOT and frame.system == telemetry.system:
                    if keep := keepers.get(frame.msgid):
                        keep(frame)
                elif frame.msgid == mavlink.MAVLINK_MSG_ID_PARAM_SET:
                    self._setting(frame)

    def _attitude(self, frame: Frame) -> None:
        telemetry = self._telemetry
        stamp, roll, pitch, yaw, *rates = unpack(frame)
        if math.isnan(sum(rates)):  # The angles are still of use. Rates that stay 0 are absent.
            rates = [0.0] * 3
            telemetry.feed(
                pack(frame.msgid, frame.system, AUTOPILOT, stamp, roll, pitch, yaw, *rates)
            )
        if stamp == telemetry.clock.stamp_ms:
            self.attitude.append(telemetry.clock.t, roll, pitch, yaw, *rates)

    def _imu(self, frame: Frame) -> None:
        telemetry = self._telemetry
        if telemetry.specific_force and telemetry.specific_force_t > self.imu.end:
            p, q, r = unpack(frame)[4:7]
            self.imu.append(
                telemetry.specific_force_t, *telemetry.specific_force, p / 1e3, q / 1e3, r / 1e3
            )

    def _outputs(self, _: Frame) -> None:
        telemetry, clock = self._telemetry, self._telemetry.clock
        if telemetry.outputs and clock.stamp_ms is not None:
            ahead_us = (telemetry.outputs_stamp_us - 1000 * clock.stamp_ms + 2**31) % 2**32 - 2**31
            if abs(ahead_us) < _NEAR_US:
                self.outputs.append(round(clock.t + ahead_us / 1e6, 4), *telemetry.outputs)

    def _position(self, frame: Frame) -> None:
        telemetry = self._telemetry
        if (t := telemetry.motion.position.t) > self.position.end:
            _, north, east, depth, *velocity = unpack(frame)
            if not telemetry.ekf_ok:
                north = east = math.nan
            self.position.append(t, north, east, telemetry.fit_to_diagnose, *velocity)
            self.depth.append(t, depth)
            self._estimated_at = t

    def _depth(self, frame: Frame) -> None:
        t = self._telemetry.clock.t
        if t - self.position.end > _DEPTH_FRESH_S:
            self.depth.append(t, -unpack(frame)[4] / 1000)
            self._estimated_at = t

    def _display(self, frame: Frame) -> None:
        t, height = self._telemetry.clock.t, unpack(frame)[2]
        if t - self._estimated_at > _DEPTH_FRESH_S and math.isfinite(height):
            self.depth.append(t, -height)

    def _battery(self, _: Frame) -> None:
        self.volts.append(self._telemetry.clock.t, self._telemetry.volts or math.nan)

    def _heartbeat(self, _: Frame) -> None:
        # The later of two at one time must count.
        t = max(self._telemetry.clock.t, math.nextafter(self.armed.end, math.inf))
        self.armed.append(t, self._telemetry.armed)

    def _parameter(self, frame: Frame) -> None:
        value, _, _, text, _ = unpack(frame)
        if (name := _name(text)) not in _WIRING or not math.isfinite(value):
            return
        if name in _UNSET_AT_0 and not value:
            value = STOCK[name]
        self.parameters.setdefault(name, value)
        if self._latest.setdefault(name, value) != value and len(self.changes) < MOST_CHANGES:
            self._latest[name] = value
            self.changes.append((self._telemetry.clock.t, name, value))

    def _setting(self, frame: Frame) -> None:
        _, system, _, text, _ = unpack(frame)
        name = _name(text)
        if system == self._telemetry.system and name in _WIRING and name not in self.parameters:
            self.set_at.setdefault(name, self._telemetry.clock.t)

    def _time(self, frame: Frame) -> None:
        clock = self._telemetry.clock
        if self.started_unix_s is None and clock.stamp_ms is not None:
            self._date(unpack(frame)[0] / 1e6 - (clock.t - clock.first_t))

    def _date(self, unix_s: float) -> None:
        if _PLAUSIBLE_UNIX_S[0] < unix_s < _PLAUSIBLE_UNIX_S[1]:
            self.started_unix_s = round(unix_s, 1)


def _name(text: bytes) -> str:
    return text.split(b"\0")[0].decode("ascii", "replace")


def _find_autopilot(log: Log, system: int) -> tuple[int, bool]:
    """Its system id, and whether a heartbeat says that it is an ArduSub."""
    telemetry = Telemetry(system)
    heard: Counter[int] = Counter()
    others = {0}
    for batch in log.batches(lambda _: None):
        for frame in batch:
            if frame.component != AUTOPILOT or system not in (0, frame.system):
                continue
            if frame.msgid == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                telemetry.feed(frame)
                if telemetry.found:
                    return telemetry.system, True
                others.add(frame.system)
            elif frame.msgid in _SIGNS_OF_AN_AUTOPILOT:
                heard[frame.system] += 1
    candidates = sorted(heard.keys() - others)
    if len(candidates) > 1:
        raise InputError(
            f"{log.source} has no heartbeat, and holds systems {candidates[0]} and "
            f"{candidates[1]}: give the vehicle's as link.system in a config"
        )
    if not candidates:
        whose = f" from system {system}" if system else ""
        raise InputError(
            f"{log.source} holds nothing from ArduSub{whose}: it is another kind of vehicle's "
            "log, or is cut before the autopilot's first record"
        )
    return candidates[0], False
