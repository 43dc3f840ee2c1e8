"""Retell a `.BIN` as the MAVLink that the autopilot would have sent, so one code reads both."""

import math
import struct
from collections.abc import Callable, Collection, Iterator
from functools import partial
from typing import BinaryIO

from hil.link.framing import Frame, mavlink
from hil.runs.replay.dataflash import Record, read_dataflash
from hil.runs.replay.packing import pack
from hil.vehicle.telemetry import AUTOPILOT

SYSTEM = 1
SAME_MOMENT_US = 4000
"""Records that one turn of the autopilot's loop writes are closer together than this."""

_ARMED_EVENTS = {10: True, 11: False}
_EKF_FLAGS = 0x3FF
_OTHER_FIRMWARE = (b"ArduCopter", b"ArduPlane", b"ArduRover", b"AntennaTracker", b"Blimp")
_MILLI_G_M_S2 = 9.80665e-3
_GPS_EPOCH_S, _WEEK_S = 315_964_800 - 18, 604_800
_CHANNELS = [f"C{number}" for number in range(1, 15)]

Skip = Callable[[int, bool], None]
Reader = Callable[[Collection[str], Skip], Iterator[tuple[str, Record]]]


def transcribe(file: BinaryIO, skip: Skip) -> Iterator[list[Frame]]:
    """Frames in batches, one for each moment. `skip` is as for `read_dataflash`."""
    return retell(partial(read_dataflash, file), skip)


def retell(read: Reader, skip: Skip) -> Iterator[list[Frame]]:
    """The same from any reader of records."""
    teller = _Teller()
    moment = -math.inf
    for name, record in read(teller.readers, skip):
        try:
            if abs(record["TimeUS"] - moment) > SAME_MOMENT_US or teller.full:
                moment = record["TimeUS"]
                if batch := teller.take():
                    yield batch
            teller.readers[name](record)
        except (KeyError, TypeError, ValueError, OverflowError, AttributeError, struct.error):
            skip(1, False)
    if batch := teller.take():
        yield batch


class _Teller:
    def __init__(self) -> None:
        self._frames: list[Frame] = []
        self._angles: tuple[float, ...] = ()
        self._rates = (0.0, 0.0, 0.0)
        self._core = 0
        self._high_outputs = (0, 0)
        self._is_sub = True
        # A log is mostly written while armed, and a trimmed one may not say so.
        self._armed: bool = True
        self._announced = self._dated = self._has_position = False
        self.readers: dict[str, Callable[[Record], None]] = {
            "ATT": self._attitude,
            "RATE": self._rate,
            "IMU": self._imu,
            "XKF1": self._position,
            "NKF1": self._position,
            "XKF4": self._filter,
            "NKF4": self._filter,
            "CTUN": self._depth,
            "RCOU": self._outputs,
            "RCO2": self._more_outputs,
            "BAT": self._battery,
            "GPS": self._date,
            "PARM": self._parameter,
            "ARM": lambda record: self._arm(bool(record["ArmState"])),
            "EV": self._event,
            "MSG": self._message,
        }

    @property
    def full(self) -> bool:
        """The clock has stopped."""
        return len(self._frames) > 5000

    def take(self) -> list[Frame]:
        """ATT and RATE come in either order, so the attitude waits for the end of its moment."""
        if self._angles:
            self._send(mavlink.MAVLINK_MSG_ID_ATTITUDE, *self._angles, *self._rates)
        frames, self._frames = self._frames, []
        self._angles, self._rates = (), (0.0, 0.0, 0.0)
        return frames

    def _send(self, msgid: int, *fields: object) -> None:
        self._frames.append(pack(msgid, SYSTEM, AUTOPILOT, *fields))

    def _arm(self, armed: bool) -> None:
        self._armed, self._announced = armed, True
        kind = mavlink.MAV_TYPE_SUBMARINE if self._is_sub else mavlink.MAV_TYPE_GENERIC
        flags = armed * mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        autopilot = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
        self._send(mavlink.MAVLINK_MSG_ID_HEARTBEAT, 0, kind, autopilot, flags, 0, 3)

    def _event(self, record: Record) -> None:
        if record["Id"] in _ARMED_EVENTS:
            self._arm(_ARMED_EVENTS[record["Id"]])

    def _message(self, record: Record) -> None:
        self._is_sub &= not record["Message"].startswith(_OTHER_FIRMWARE)

    def _parameter(self, record: Record) -> None:
        name, kind = record["Name"].split(b"\0")[0], mavlink.MAV_PARAM_TYPE_REAL32
        self._send(mavlink.MAVLINK_MSG_ID_PARAM_VALUE, record["Value"], 0, 0, name, kind)

    def _attitude(self, record: Record) -> None:
        # Not sooner: the firmware's name comes after the parameters.
        if not self._announced:
            self._arm(self._armed)
        degrees = (record["Roll"], record["Pitch"], (record["Yaw"] + 180) % 360 - 180)
        self._angles = (_stamp_ms(record), *map(_radians, degrees))

    def _rate(self, record: Record) -> None:
        self._rates = (_radians(record["R"]), _radians(record["P"]), _radians(record["Y"]))

    def _imu(self, record: Record) -> None:
        if not record.get("I"):
            force = [_short(record[axis] / _MILLI_G_M_S2) for axis in ("AccX", "AccY", "AccZ")]
            gyro = [_short(1000 * record[axis]) for axis in ("GyrX", "GyrY", "GyrZ")]
            self._send(mavlink.MAVLINK_MSG_ID_RAW_IMU, record["TimeUS"], *force, *gyro)

    def _position(self, record: Record) -> None:
        if record.get("C", self._core) == self._core:
            self._has_position = True
            terms = (record[name] for name in ("PN", "PE", "PD", "VN", "VE", "VD"))
            self._send(mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED, _stamp_ms(record), *terms)

    def _depth(self, record: Record) -> None:
        if not self._has_position:
            self._send(mavlink.MAVLINK_MSG_ID_VFR_HUD, 0, 0, record["Alt"])

    def _filter(self, record: Record) -> None:
        self._core = max(record.get("PI", 0), 0)
        if record.get("C", self._core) == self._core:
            flags = record["SS"] & _EKF_FLAGS
            self._send(mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT, record["SV"], 0, 0, 0, 0, flags)

    def _outputs(self, record: Record) -> None:
        pwm = [record.get(name, 0) for name in _CHANNELS]
        fields = (record["TimeUS"] % 2**32, *pwm[:8], 0, *pwm[8:], *self._high_outputs)
        self._send(mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW, *fields)

    def _more_outputs(self, record: Record) -> None:
        self._high_outputs = (int(record["C15"]), int(record["C16"]))

    def _battery(self, record: Record) -> None:
        if not record.get("Inst", record.get("Instance")) and 0 <= record["Volt"] < 65:
            millivolts = round(1000 * record["Volt"])
            self._send(mavlink.MAVLINK_MSG_ID_SYS_STATUS, 0, 0, 0, 0, millivolts, -1)

    def _date(self, record: Record) -> None:
        if not self._dated and record.get("GWk"):
            self._dated = True
            unix_ms = 1000 * (_GPS_EPOCH_S + _WEEK_S * record["GWk"]) + record["GMS"]
            self._send(mavlink.MAVLINK_MSG_ID_SYSTEM_TIME, 1000 * unix_ms, _stamp_ms(record))


def _stamp_ms(record: Record) -> int:
    return int(record["TimeUS"]) // 1000 % 2**32


def _radians(degrees: float) -> float:
    return math.radians(degrees) if abs(degrees) < 1e6 else math.nan


def _short(value: float) -> int:
    """0, as for an absent sensor, if it is out of range or NaN."""
    return round(value) if abs(value) < 32767 else 0
