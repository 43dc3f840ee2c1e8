"""Retell a `.BIN` as the MAVLink that the autopilot would have sent, so one code reads both."""

import math
import struct
from collections.abc import Callable, Iterator
from typing import BinaryIO

from hil.link.framing import Frame, Sender, mavlink
from hil.runs.replay.dataflash import Record, read_dataflash
from hil.vehicle.telemetry import AUTOPILOT

SYSTEM = 1
SAME_MOMENT_US = 4000
"""Records that one turn of the autopilot's loop writes are closer together than this."""

_ARMED_EVENTS = {10: True, 11: False}
_EKF_FLAGS = 0x3FF
_OTHER_FIRMWARE = (b"ArduCopter", b"ArduPlane", b"ArduRover", b"AntennaTracker", b"Blimp")


def transcribe(file: BinaryIO, skip: Callable[[int, bool], None]) -> Iterator[list[Frame]]:
    """Frames in batches, one for each moment. `skip` is as for `read_dataflash`."""
    teller = _Teller()
    moment = -math.inf
    for name, record in read_dataflash(file, teller.readers, skip):
        try:
            if abs(record["TimeUS"] - moment) > SAME_MOMENT_US:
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
        self._sender = Sender(SYSTEM, AUTOPILOT)
        self._mav = self._sender.mav
        self._angles: list[float] | None = None
        self._core = 0
        self._high_outputs = (0, 0)
        self._is_sub = True
        # A log is mostly written while armed, and a trimmed one may not say so.
        self._armed: bool = True
        self._announced = False
        self.readers: dict[str, Callable[[Record], None]] = {
            "ATT": self._attitude,
            "RATE": self._rate,
            "XKF1": self._position,
            "NKF1": self._position,
            "XKF4": self._filter,
            "NKF4": self._filter,
            "RCOU": self._outputs,
            "RCO2": self._more_outputs,
            "BAT": self._battery,
            "PARM": self._parameter,
            "ARM": lambda record: self._arm(bool(record["ArmState"])),
            "EV": lambda record: self._arm(_ARMED_EVENTS.get(record["Id"], self._armed)),
            "MSG": self._message,
        }

    def take(self) -> list[Frame]:
        return [
            Frame(int.from_bytes(raw[7:10], "little"), SYSTEM, AUTOPILOT, raw[4], raw)
            for raw in self._sender.take()
        ]

    def _arm(self, armed: bool) -> None:
        self._armed, self._announced = armed, True
        kind = mavlink.MAV_TYPE_SUBMARINE if self._is_sub else mavlink.MAV_TYPE_GENERIC
        flags = armed * mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        self._mav.heartbeat_send(kind, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, flags, 0, 0)

    def _announce(self) -> None:
        if not self._announced:
            self._arm(self._armed)

    def _message(self, record: Record) -> None:
        self._is_sub &= not record["Message"].startswith(_OTHER_FIRMWARE)

    def _parameter(self, record: Record) -> None:
        self._announce()
        name = record["Name"].split(b"\0")[0]
        self._mav.param_value_send(name, record["Value"], mavlink.MAV_PARAM_TYPE_REAL32, 0, 0)

    def _attitude(self, record: Record) -> None:
        self._announce()
        degrees = (record["Roll"], record["Pitch"], (record["Yaw"] + 180) % 360 - 180)
        self._angles = [math.radians(angle) for angle in degrees]

    def _rate(self, record: Record) -> None:
        if self._angles:
            rates = (math.radians(record[axis]) for axis in "RPY")
            self._mav.attitude_send(_stamp_ms(record), *self._angles, *rates)
        self._angles = None

    def _position(self, record: Record) -> None:
        if record.get("C", self._core) == self._core:
            terms = (record[name] for name in ("PN", "PE", "PD", "VN", "VE", "VD"))
            self._mav.local_position_ned_send(_stamp_ms(record), *terms)

    def _filter(self, record: Record) -> None:
        self._core = max(record.get("PI", 0), 0)
        if record.get("C", self._core) == self._core:
            self._mav.ekf_status_report_send(record["SS"] & _EKF_FLAGS, record["SV"], 0, 0, 0, 0)

    def _outputs(self, record: Record) -> None:
        pwm = [record.get(f"C{number}", 0) for number in range(1, 15)]
        self._mav.servo_output_raw_send(record["TimeUS"] % 2**32, 0, *pwm, *self._high_outputs)

    def _more_outputs(self, record: Record) -> None:
        self._high_outputs = (int(record["C15"]), int(record["C16"]))

    def _battery(self, record: Record) -> None:
        if not record.get("Inst", record.get("Instance")) and 0 <= record["Volt"] < 65:
            self._mav.sys_status_send(0, 0, 0, 0, round(1000 * record["Volt"]), *[0] * 8)


def _stamp_ms(record: Record) -> int:
    return int(record["TimeUS"]) // 1000 % 2**32
