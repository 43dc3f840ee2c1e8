"""The RC inputs of a vehicle with no receiver: only the ground station ever writes them."""

from typing import Any

from sitl.builtin.firmware import Firmware
from sitl.builtin.parameters import Parameters
from sitl.mav import NEUTRAL_US

THROTTLE, YAW, FORWARD, LATERAL = 3, 4, 5, 6
THROW_US = 400
_STICKS = {THROTTLE: "THROTTLE", YAW: "YAW", FORWARD: "FORWARD", LATERAL: "LATERAL"}
_LIGHTS_OFF_US = 1100
_IGNORE, _RELEASE = 65535, 65534
_IGNORE_OVERRIDES = 2


class Radio:
    """A channel is 0 until it is first written, and then keeps its last value for ever."""

    def __init__(self, parameters: Parameters, firmware: Firmware) -> None:
        self._parameters = parameters
        self._idle = ([NEUTRAL_US] * 8 + [_LIGHTS_OFF_US] * 3)[: firmware.joystick_channels]
        self.channels = self._idle + [0] * (16 - len(self._idle))
        self._mapped = {n: int(parameters.get(f"RCMAP_{name}", n)) for n, name in _STICKS.items()}

    def on_joystick(self, message: Any) -> None:
        scale = self._parameters["JS_GAIN_DEFAULT"] * THROW_US / 1000
        widths = self._idle.copy()
        axes = (2 * (message.z - 500), message.r, message.x, message.y)
        for channel, axis in zip((THROTTLE, YAW, FORWARD, LATERAL), axes, strict=True):
            widths[channel - 1] = int(NEUTRAL_US + min(max(axis * scale, -THROW_US), THROW_US))
        if self._enabled():
            self.channels[: len(widths)] = widths

    def on_override(self, message: Any) -> None:
        for index in range(16 if self._enabled() else 0):
            width = getattr(message, f"chan{index + 1}_raw")
            if width not in (0, _IGNORE, _RELEASE):
                self.channels[index] = width

    def centre(self) -> None:
        self.channels[:LATERAL] = [NEUTRAL_US] * LATERAL

    def stick(self, channel: int) -> float:
        """From -1 to 1, for the stick that is usually on this channel.

        RCMAP_* moves it at boot, though the joystick goes on writing the usual ones.
        """
        channel = self._mapped.get(channel, channel)
        if not 1 <= channel <= len(self.channels) or not self.channels[channel - 1]:
            return 0.0
        share = (self.channels[channel - 1] - NEUTRAL_US) / THROW_US
        if share and self._parameters[f"RC{channel}_REVERSED"]:
            share = -share
        return min(max(share, -1.0), 1.0) if share else 0.0

    def _enabled(self) -> bool:
        ignored = int(self._parameters["RC_OPTIONS"]) & _IGNORE_OVERRIDES
        return not ignored and self._parameters["RC_OVERRIDE_TIME"] != 0
