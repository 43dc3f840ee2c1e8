"""Telemetry. Only the heartbeat comes unasked."""

import math
from collections.abc import Callable

from sitl.accelerometer import STEP_M_S2
from sitl.ammeter import UNMEASURED, centiamps
from sitl.builtin.board import Board
from sitl.mav import Mode, mavlink
from sitl.vehicle import METRES_PER_DEGREE, ORIGIN_DEG

HEARTBEAT = mavlink.MAVLINK_MSG_ID_HEARTBEAT
HEARTBEAT_MS = 1000
_SLOWEST_MS = 60_000
_UID = b"rov-ftc built-in"
_NO_RSSI = 255
_VOLTAGE_ONLY = 3
"""Of `BATT_MONITOR`."""
_NO_CELL, _NO_TEMPERATURE = 65535, 32767

_GROUPS = {
    mavlink.MAV_DATA_STREAM_RAW_SENSORS: ("RAW_IMU",),
    mavlink.MAV_DATA_STREAM_EXTENDED_STATUS: ("SYS_STATUS",),
    mavlink.MAV_DATA_STREAM_RC_CHANNELS: ("SERVO_OUTPUT_RAW", "RC_CHANNELS"),
    mavlink.MAV_DATA_STREAM_POSITION: ("LOCAL_POSITION_NED", "GLOBAL_POSITION_INT"),
    mavlink.MAV_DATA_STREAM_EXTRA1: ("ATTITUDE",),
    mavlink.MAV_DATA_STREAM_EXTRA2: ("VFR_HUD",),
    mavlink.MAV_DATA_STREAM_EXTRA3: ("EKF_STATUS_REPORT", "BATTERY_STATUS"),
}
_ALWAYS = mavlink.EKF_ATTITUDE | mavlink.EKF_VELOCITY_VERT | mavlink.EKF_POS_VERT_ABS
_AIDED = mavlink.EKF_VELOCITY_HORIZ | mavlink.EKF_POS_HORIZ_REL | mavlink.EKF_PRED_POS_HORIZ_REL
_UNAIDED = mavlink.EKF_CONST_POS_MODE


def _id(name: str) -> int:
    return int(getattr(mavlink, f"MAVLINK_MSG_ID_{name}"))


class Streams:
    """The rates belong to the link, so every client behind a router shares them."""

    def __init__(self, board: Board) -> None:
        self._board = board
        self._mav = board.outbox.mav
        self.senders: dict[int, Callable[[], None]] = {
            HEARTBEAT: self._heartbeat,
            _id("ATTITUDE"): self._attitude,
            _id("RAW_IMU"): self._imu,
            _id("LOCAL_POSITION_NED"): self._local_position,
            _id("GLOBAL_POSITION_INT"): self._global_position,
            _id("SERVO_OUTPUT_RAW"): self._outputs,
            _id("RC_CHANNELS"): self._channels,
            _id("EKF_STATUS_REPORT"): self._ekf,
            _id("SYS_STATUS"): self._status,
            _id("BATTERY_STATUS"): self._battery,
            _id("VFR_HUD"): self._hud,
            _id("AUTOPILOT_VERSION"): self._version,
        }
        self.intervals_ms = {HEARTBEAT: HEARTBEAT_MS}
        self._sent_ms = {HEARTBEAT: board.now_ms - HEARTBEAT_MS}

    def set_interval(self, msgid: int, interval_ms: int) -> None:
        """0 stops the stream."""
        if interval_ms:
            self.intervals_ms[msgid] = min(interval_ms, _SLOWEST_MS)
            self._sent_ms.setdefault(msgid, self._board.now_ms)
        else:
            self.intervals_ms.pop(msgid, None)
            self._sent_ms.pop(msgid, None)

    def set_group_rate(self, group: int, rate_hz: int) -> None:
        """The old way to ask, which ground stations repeat, and which undoes the new way."""
        for number, names in _GROUPS.items():
            for name in names if group in (number, mavlink.MAV_DATA_STREAM_ALL) else ():
                self.set_interval(_id(name), rate_hz and max(1000 // rate_hz, 1))

    def update(self, slowdown: int) -> None:
        now_ms, flight = self._board.now_ms, self._board.flight
        if flight.mode_changed:
            flight.mode_changed = False
            self._heartbeat()
        for msgid, interval_ms in self.intervals_ms.items():
            if msgid != HEARTBEAT:
                interval_ms *= slowdown
            late_ms = now_ms - self._sent_ms[msgid] - interval_ms
            if late_ms >= 0:
                self._sent_ms[msgid] = now_ms - late_ms if late_ms < interval_ms else now_ms
                self.senders[msgid]()

    def _heartbeat(self) -> None:
        flight = self._board.flight
        flags = (
            mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
            | mavlink.MAV_MODE_FLAG_STABILIZE_ENABLED
            | mavlink.MAV_MODE_FLAG_MANUAL_INPUT_ENABLED
            | mavlink.MAV_MODE_FLAG_GUIDED_ENABLED * (flight.mode is Mode.POSHOLD)
            | mavlink.MAV_MODE_FLAG_SAFETY_ARMED * flight.armed
        )
        state = mavlink.MAV_STATE_ACTIVE if flight.armed else mavlink.MAV_STATE_STANDBY
        unshown = set() if self._board.firmware.leak_is_critical else {"leak"}
        if self._board.failsafes.active - unshown:
            state = mavlink.MAV_STATE_CRITICAL
        kind = (mavlink.MAV_TYPE_SUBMARINE, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA)
        self._mav.heartbeat_send(*kind, flags, flight.mode, state)

    def _attitude(self) -> None:
        nav = self._board.navigation
        self._mav.attitude_send(self._board.stamp_ms, nav.roll, nav.pitch, nav.yaw, *nav.gyro)

    def _imu(self) -> None:
        nav = self._board.navigation
        force = (value / STEP_M_S2 for value in nav.accelerometer.read())
        readings = (*force, *(1000 * rate for rate in nav.gyro))
        counts = (min(max(round(value), -32768), 32767) for value in readings)
        self._mav.raw_imu_send(self._board.now_ms * 1000, *counts, 0, 0, 0)

    def _local_position(self) -> None:
        nav = self._board.navigation
        if nav.has_position:
            self._mav.local_position_ned_send(
                self._board.stamp_ms,
                *(nav.position.real, nav.position.imag, nav.depth),
                *(nav.velocity.real, nav.velocity.imag, nav.sink),
            )

    def _global_position(self) -> None:
        nav = self._board.navigation
        offset = nav.position / METRES_PER_DEGREE
        latitude = ORIGIN_DEG[0] + offset.real
        longitude = ORIGIN_DEG[1] + offset.imag / math.cos(math.radians(ORIGIN_DEG[0]))
        altitude_mm = round(-1000 * nav.depth)
        self._mav.global_position_int_send(
            self._board.stamp_ms,
            *(round(latitude * 1e7), round(longitude * 1e7), altitude_mm, altitude_mm),
            *(round(100 * speed) for speed in (nav.velocity.real, nav.velocity.imag, nav.sink)),
            round(100 * math.degrees(nav.yaw)) % 36000,
        )

    def _outputs(self) -> None:
        outputs, stamp_us = self._board.outputs, self._board.now_ms * 1000 % 2**32
        self._mav.servo_output_raw_send(stamp_us, 0, *outputs.pwm[:16])
        if max(outputs.functions[16:]) >= 0:
            self._mav.servo_output_raw_send(stamp_us, 1, *outputs.pwm[16:])

    def _channels(self) -> None:
        channels = self._board.radio.channels
        self._mav.rc_channels_send(self._board.stamp_ms, 0, *channels, 0, 0, _NO_RSSI)

    def _ekf(self) -> None:
        flags = _ALWAYS | (_AIDED if self._board.navigation.has_position else _UNAIDED)
        self._mav.ekf_status_report_send(flags, 0, 0, 0, 0, 0)

    def _status(self) -> None:
        self._mav.sys_status_send(0, 0, 0, 0, *self._power(), -1, 0, 0, 0, 0, 0, 0)

    def _battery(self) -> None:
        millivolts, current = self._power()
        if millivolts:
            cells = [millivolts, *[_NO_CELL] * 9]
            self._mav.battery_status_send(0, 0, 0, _NO_TEMPERATURE, cells, current, -1, -1, -1)

    def _power(self) -> tuple[int, int]:
        """Millivolts and centiamps."""
        monitor, world = self._board.parameters["BATT_MONITOR"], self._board.world
        if not monitor:
            return 0, UNMEASURED
        return round(1000 * world.volts), UNMEASURED if monitor == _VOLTAGE_ONLY else centiamps(
            world
        )

    def _hud(self) -> None:
        nav = self._board.navigation
        speed, heading = abs(nav.velocity), round(math.degrees(nav.yaw)) % 360
        self._mav.vfr_hud_send(speed, speed, heading, 0, -nav.depth, -nav.sink)

    def _version(self) -> None:
        capabilities = (
            mavlink.MAV_PROTOCOL_CAPABILITY_MAVLINK2
            | mavlink.MAV_PROTOCOL_CAPABILITY_PARAM_FLOAT
            | mavlink.MAV_PROTOCOL_CAPABILITY_FTP
        )
        version = int.from_bytes(bytes((*self._board.firmware.version, 0)), "big")
        hashes = (bytes(8),) * 3
        uid = _UID.ljust(18, b"\0")
        self._mav.autopilot_version_send(capabilities, version, 0, 0, 0, *hashes, 0, 0, 0, uid)
