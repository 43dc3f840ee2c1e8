"""The simulator's own link to a real autopilot: it prepares each boot and injects trouble."""

import math
from collections.abc import Sequence
from typing import Any

from sitl.mav import AUTOPILOT, NEUTRAL_US, Mode, Outbox, decode, mavlink, message_id, source
from sitl.process import SerialPort
from sitl.vehicle import METRES_PER_DEGREE, ORIGIN_DEG

SOURCE = (1, 200)
CHORES_S = 1.0
VOLTAGE_STEP_V = 0.1
SITL_SAG_V_PER_US = 0.001
"""SITL takes this off the battery's voltage, for each of outputs 1 to 6."""
EXTERNAL_POSITION_ESTIMATE = 43003
RESET_ACCURACY_M = 0.1
ORIGIN_ALTITUDE_MM = 10
"""At exactly 0, 4.5 takes a new zero of depth every second until it is armed."""
_DEGREES_E7 = 1e7

_RATES_HZ = {mavlink.MAVLINK_MSG_ID_HEARTBEAT: 50, mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 2}
_OWN_MODEL_RATES_HZ = {
    mavlink.MAVLINK_MSG_ID_SIM_STATE: 100,
    mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: 100,
}
_HEARD = {*_RATES_HZ, *_OWN_MODEL_RATES_HZ, mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT}


def metres_from_origin(lat_e7: int, lon_e7: int) -> tuple[float, float]:
    north = (lat_e7 / _DEGREES_E7 - ORIGIN_DEG[0]) * METRES_PER_DEGREE
    east = (lon_e7 / _DEGREES_E7 - ORIGIN_DEG[1]) * METRES_PER_DEGREE
    return north, east * math.cos(math.radians(ORIGIN_DEG[0]))


class Rig:
    def __init__(self, port: SerialPort, own_model: bool, aided: bool = True) -> None:
        """Unless `aided`, nothing gives the autopilot a position."""
        self._ready_flag = mavlink.EKF_POS_HORIZ_REL if aided else mavlink.EKF_ATTITUDE
        self.port = port
        self._own_model = own_model
        self._outbox = Outbox(*SOURCE)
        self._stream: object = None
        self._volts = self._yaw_trim = self._chores_due = 0.0
        self._jump = (0.0, 0.0)
        self.truth: Any = None
        """The latest `SIM_STATE`, with SITL's own model."""
        self.outputs: Any = None
        """The latest `SERVO_OUTPUT_RAW`, with SITL's own model."""
        self.is_sub: bool | None = None
        """Unknown until the first heartbeat."""
        self.forget_boot()

    def forget_boot(self) -> None:
        self.armed = self.has_position = self._booted = self._streaming = False
        self.ready = False
        """The EKF has found all that it can."""
        self.mode: int = Mode.MANUAL

    def listen(self) -> None:
        frames = self.port.read()
        if self.port.stream is not self._stream:
            self._stream = self.port.stream
            self.forget_boot()
        for frame in frames:
            wanted = message_id(frame) in _HEARD and source(frame) == AUTOPILOT
            if wanted and (message := decode(frame)):
                self._hear(message)
        self.port.write(self._outbox.take())

    def update(self, t: float, volts: float, pwm: Sequence[int]) -> bool:
        """Do what is due. True once a second after a boot until the autopilot is `ready`."""
        self.listen()
        if t < self._chores_due or not self._booted:
            return False
        self._chores_due = t + CHORES_S
        if not self._own_model:
            self._set_voltage(volts, pwm)
            if not self.ready:
                latitude, longitude = (round(angle * _DEGREES_E7) for angle in ORIGIN_DEG)
                origin = (latitude, longitude, ORIGIN_ALTITUDE_MM)
                self._outbox.mav.set_gps_global_origin_send(AUTOPILOT[0], *origin)
        return not self.ready

    def set_leak(self, wet: bool) -> None:
        self._outbox.set_param("SIM_PIN_MASK", int(wet))

    def reset_estimate(self, north: float, east: float, yaw: float) -> None:
        """The position is reset in the EKF. The yaw is only offset after it, by the level trim."""
        if north or east:
            self._jump = (north, east)
            position = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
            self._outbox.command(mavlink.MAV_CMD_REQUEST_MESSAGE, position)
        if yaw:
            self._yaw_trim -= yaw
            self._outbox.set_param("AHRS_TRIM_Z", self._yaw_trim)

    def _hear(self, message: Any) -> None:
        match message.get_type():
            case "HEARTBEAT":
                self.armed = bool(message.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)
                self.mode = message.custom_mode
                self.is_sub = message.type == mavlink.MAV_TYPE_SUBMARINE
                self._booted = True
                if not self._streaming:
                    self._request_streams()
            case "EKF_STATUS_REPORT":
                self._streaming = True
                self.has_position |= bool(message.flags & mavlink.EKF_POS_HORIZ_REL)
                self.ready |= bool(message.flags & self._ready_flag)
            case "GLOBAL_POSITION_INT":
                self._reset_position(message)
            case "SIM_STATE":
                self.truth = message
            case "SERVO_OUTPUT_RAW" if message.port == 0:
                self.outputs = message

    def _request_streams(self) -> None:
        rates = _RATES_HZ | (_OWN_MODEL_RATES_HZ if self._own_model else {})
        for message, rate in rates.items():
            self._outbox.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message, 1e6 / rate)

    def _reset_position(self, position: Any) -> None:
        north, east = (metres * _DEGREES_E7 / METRES_PER_DEGREE for metres in self._jump)
        latitude = position.lat + round(north)
        longitude = position.lon + round(east / math.cos(math.radians(ORIGIN_DEG[0])))
        self._outbox.mav.command_int_send(
            *AUTOPILOT,
            *(mavlink.MAV_FRAME_GLOBAL, EXTERNAL_POSITION_ESTIMATE, 0, 0),
            *(position.time_boot_ms / 1e3, 0, RESET_ACCURACY_M, 0),
            *(latitude, longitude, math.nan),
        )

    def _set_voltage(self, volts: float, pwm: Sequence[int]) -> None:
        """The JSON back end carries no voltage, so it goes in by a parameter."""
        volts += SITL_SAG_V_PER_US * sum(abs(width - NEUTRAL_US) for width in pwm[:6] if width)
        if abs(volts - self._volts) > VOLTAGE_STEP_V:
            self._volts = volts
            self._outbox.set_param("SIM_BATT_VOLTAGE", volts)
