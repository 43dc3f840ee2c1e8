"""The parameters, in RAM and in storage, and the MAVLink protocol for them."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

from sitl.builtin.firmware import LOOP_MS, Firmware
from sitl.mav import STATION_SYSTEM, Outbox, mavlink

OUTPUTS = 32
MOTOR_FUNCTION = 33
"""Of motor 1; the other seven follow."""
STANDARD_FRAME = 1
"""Of `FRAME_CONFIG`. Any other is flown as a Heavy."""
DOWNLOAD_MS = 4000
"""The real list is ten times as long, so ours is paced to take no less time."""
QUEUED_READS = 20
_NO_INDEX = 65535

# The type of a default is the type of its parameter.
_DEFAULTS: dict[str, float] = {
    "ACRO_YAW_P": 3.375,
    "AHRS_EKF_TYPE": 3,
    "BATT_CRT_VOLT": 0.0,
    "BATT_FS_CRT_ACT": 0,
    "BATT_FS_LOW_ACT": 0,
    "BATT_LOW_TIMER": 10,
    "BATT_LOW_VOLT": 0.0,
    "BATT_MONITOR": 0,
    "BRD_SERIAL_NUM": 0,
    "EK3_SRC1_POSXY": 3,
    "EK3_SRC1_VELXY": 3,
    "FRAME_CONFIG": 1,
    "FS_GCS_ENABLE": 2,
    "FS_LEAK_ENABLE": 1,
    "FS_PILOT_INPUT": 2,
    "FS_PILOT_TIMEOUT": 3.0,
    "JS_GAIN_DEFAULT": 0.5,
    "MOT_BAT_CURR_MAX": 0.0,
    "MOT_BAT_CURR_TC": 5.0,
    "MOT_FV_CPLNG_K": 1.0,
    "MOT_PWM_MAX": 1900,
    "MOT_PWM_MIN": 1100,
    "PILOT_ACCEL_Z": 100,
    "RC4_DZ": 40,
    "RC_OPTIONS": 32,
    "RC_OVERRIDE_TIME": 3.0,
    "SCHED_LOOP_RATE": 400,
    "SCR_DIR_DISABLE": 0,
    "SCR_ENABLE": 0,
    "SCR_HEAP_SIZE": 204800,
    "SCR_VM_I_COUNT": 10000,
    "THR_DZ": 100,
    "VISO_TYPE": 0,
    **{f"MOT_{motor}_DIRECTION": 1 for motor in range(1, 9)},
    **{f"RC{channel}_{key}": 0 for channel in range(1, 17) for key in ("OPTION", "REVERSED")},
    **{f"SERVO{output}_FUNCTION": MOTOR_FUNCTION + output - 1 for output in range(1, 9)},
    **{f"SERVO{output}_FUNCTION": 0 if output <= 16 else -1 for output in range(9, OUTPUTS + 1)},
}


def stored_parameters(firmware: Firmware, changes: Mapping[str, float]) -> dict[str, float]:
    """The defaults, with changes. Like the firmware, it skips the names that it does not know."""
    ids = {firmware.own_id: 1, firmware.station_id: STATION_SYSTEM}
    defaults = sorted({**_DEFAULTS, **firmware.own_parameters, **ids}.items())
    return {name: type(value)(changes.get(name, value)) for name, value in defaults}


class Parameters(dict[str, float]):
    """The values in RAM during one boot."""

    def __init__(self, stored: dict[str, float]) -> None:
        super().__init__(stored)
        self._stored = stored
        self.revision = 0
        """Counts changes, so that what is derived from the values can be kept."""

    def set(self, name: str, value: float, save: bool = False) -> bool:
        if name not in self or not math.isfinite(value):
            return False
        if isinstance(self[name], int):
            value = int(min(max(value, -(2**31)), 2**31 - 1))
        self[name] = type(self[name])(value)
        self.revision += 1
        if save:
            self._stored[name] = self[name]
        return True

    def restore_motors(self) -> None:
        """At boot, a motor that no output has gets its usual one back, if that is disabled."""
        functions = {self[f"SERVO{output}_FUNCTION"] for output in range(1, OUTPUTS + 1)}
        for motor in range(6 if self["FRAME_CONFIG"] == STANDARD_FRAME else 8):
            name = f"SERVO{motor + 1}_FUNCTION"
            if MOTOR_FUNCTION + motor not in functions and not self[name]:
                self.set(name, MOTOR_FUNCTION + motor)


class ParameterServer:
    def __init__(self, parameters: Parameters, outbox: Outbox) -> None:
        self._parameters = parameters
        self._outbox = outbox
        self._names = list(parameters)
        self._reads: deque[tuple[str, int]] = deque()
        self._listed = len(self._names)
        self._listing_ms = 0

    @property
    def downloading(self) -> bool:
        return self._listed < len(self._names)

    def on_list(self, _: Any) -> None:
        self._listed = self._listing_ms = 0

    def on_read(self, message: Any) -> None:
        index = message.param_index
        if len(self._reads) >= QUEUED_READS:
            return
        if index == -1:
            self._reads.append((message.param_id.upper(), _NO_INDEX))
        elif 0 <= index < len(self._names):
            self._reads.append((self._names[index], index))

    def on_set(self, message: Any) -> None:
        name = message.param_id.upper()
        if self._parameters.set(name, message.param_value, save=True):
            self._send(name, _NO_INDEX)

    def update(self) -> None:
        while self._reads:
            name, index = self._reads.popleft()
            if name in self._parameters:
                self._send(name, index)
        if self.downloading:
            self._listing_ms += LOOP_MS
            if self._listing_ms * len(self._names) >= self._listed * DOWNLOAD_MS:
                self._send(self._names[self._listed], self._listed)
                self._listed += 1

    def _send(self, name: str, index: int) -> None:
        value = self._parameters[name]
        whole = isinstance(value, int)
        kind = mavlink.MAV_PARAM_TYPE_INT32 if whole else mavlink.MAV_PARAM_TYPE_REAL32
        self._outbox.mav.param_value_send(name.encode(), value, kind, len(self._names), index)
