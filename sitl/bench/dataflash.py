"""Fly a piloted dive, and write the `.BIN` that a stock ArduSub would have."""

import math
import struct
from collections.abc import Iterator
from pathlib import Path

from ftc.sample import GRAVITY
from sitl.piloted import PilotedSim
from sitl.scenario import Scenario
from sitl.vehicle import heavy_parameters

BOOT_S = 20.0
"""The vehicle's time at the scenario's start."""

_MARKER = b"\xa3\x95"
_FORMATS = {
    "PARM": ("Nf", "Name,Value"),
    "ATT": ("fff", "Roll,Pitch,Yaw"),
    "RATE": ("fff", "R,P,Y"),
    "IMU": ("ffffff", "GyrX,GyrY,GyrZ,AccX,AccY,AccZ"),
    "CTUN": ("f", "Alt"),
    "BAT": ("f", "Volt"),
    "RCOU": ("HHHHHHHH", "C1,C2,C3,C4,C5,C6,C7,C8"),
}
_TICKS_PER_IMU, _TICKS_PER_ATTITUDE = 2, 5
"""25 Hz and 10 Hz."""

Record = tuple[str, float, tuple[object, ...]]


def write_dive(scenario: Scenario, *copies: tuple[Path, int]) -> None:
    """To each path, the dive that many times over."""
    records = list(_Logged(scenario).records(scenario))
    layouts = {
        name: struct.Struct("<BQ" + codes.replace("N", "16s"))
        for name, (codes, _) in _FORMATS.items()
    }
    kinds = {name: kind for kind, name in enumerate(_FORMATS)}
    for path, repeats in copies:
        with path.open("wb") as file:
            for name, (codes, labels) in _FORMATS.items():
                texts = (text.encode() for text in (name, "Q" + codes, "TimeUS," + labels))
                size = len(_MARKER) + layouts[name].size
                file.write(_MARKER + struct.pack("<BBB4s16s64s", 128, kinds[name], size, *texts))
            for turn in range(repeats):
                start = BOOT_S + turn * math.ceil(records[-1][1] + 1)
                for name, t, values in records:
                    us = round(1e6 * (start + t))
                    file.write(_MARKER + layouts[name].pack(kinds[name], us, *values))


class _Logged(PilotedSim):
    def records(self, scenario: Scenario) -> Iterator[Record]:
        for name, value in heavy_parameters(scenario, False).items():
            yield "PARM", 0.0, (name.encode(), value)
        navigation = self._navigation
        while self.world.t < scenario.pilot[-1].at_s:
            t, _, acceleration, gyro, _, _ = self.tick()
            roll, pitch = navigation.roll, navigation.pitch
            if acceleration and self._ticks % _TICKS_PER_IMU == 0:
                x, y, z = acceleration
                level = GRAVITY * math.cos(pitch)
                x, y = x + GRAVITY * math.sin(pitch), y - level * math.sin(roll)
                yield "IMU", t, (*gyro, x, y, z - level * math.cos(roll))
            if self._ticks % _TICKS_PER_ATTITUDE == 0:
                yield "ATT", t, tuple(map(math.degrees, (roll, pitch, navigation.yaw)))
                yield "RATE", t, tuple(map(math.degrees, gyro))
                yield "CTUN", t, (-navigation.depth,)
                yield "BAT", t, (self.world.volts,)
                yield "RCOU", t, (*self.pwm, 0, 0)[:8]
