"""Watch the readings that give ArduSub its position, where they pass by on the link.

The EKF coasts for seconds after its last reading and still reports itself healthy. It takes these
messages from any sender, and so does this.
"""

import math
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from hil.link.framing import Frame, decode, mavlink
from hil.vehicle.motion import Cadence

PARAMETERS = ("EK3_SRC1_POSXY", "EK3_SRC1_VELXY")
GPS, OPTICAL_FLOW, EXTERNAL = 3, 5, 6
"""Those parameters' values."""

_PROMPT_S = 0.25
"""A source that is slower than this is allowed the rest of its usual interval."""
_SLOWEST_S = 2.0
_VELOCITY_FORGOTTEN_S, _POSITION_FORGOTTEN_S = 7.0, 12.0
"""The EKF gives up 5 and 10 s after the last reading; if it does not, it has another source."""


class _Kind(NamedTuple):
    source: int
    usable: Callable[[Any], bool]
    forgotten_s: float = _POSITION_FORGOTTEN_S


def _is_finite(reading: Any) -> bool:
    return math.isfinite(reading.x + reading.y)


def _has_fix(reading: Any) -> bool:
    return bool(reading.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX)


def _is_odometry(reading: Any) -> bool:
    frames = (mavlink.MAV_FRAME_LOCAL_FRD, mavlink.MAV_FRAME_BODY_FRD)
    failed = getattr(reading, "quality", 0) < 0
    return (
        (reading.frame_id, reading.child_frame_id) == frames and not failed and _is_finite(reading)
    )


KINDS = {
    mavlink.MAVLINK_MSG_ID_VISION_POSITION_DELTA: _Kind(
        EXTERNAL, lambda reading: reading.confidence > 0, _VELOCITY_FORGOTTEN_S
    ),
    mavlink.MAVLINK_MSG_ID_VISION_SPEED_ESTIMATE: _Kind(EXTERNAL, _is_finite),
    mavlink.MAVLINK_MSG_ID_VISION_POSITION_ESTIMATE: _Kind(EXTERNAL, _is_finite),
    mavlink.MAVLINK_MSG_ID_GLOBAL_VISION_POSITION_ESTIMATE: _Kind(EXTERNAL, _is_finite),
    mavlink.MAVLINK_MSG_ID_VICON_POSITION_ESTIMATE: _Kind(EXTERNAL, _is_finite),
    mavlink.MAVLINK_MSG_ID_ATT_POS_MOCAP: _Kind(EXTERNAL, _is_finite),
    mavlink.MAVLINK_MSG_ID_ODOMETRY: _Kind(EXTERNAL, _is_odometry),
    mavlink.MAVLINK_MSG_ID_GPS_INPUT: _Kind(GPS, _has_fix),
    mavlink.MAVLINK_MSG_ID_HIL_GPS: _Kind(GPS, _has_fix),
    mavlink.MAVLINK_MSG_ID_OPTICAL_FLOW: _Kind(
        OPTICAL_FLOW, lambda reading: reading.quality > 0, _VELOCITY_FORGOTTEN_S
    ),
}
"""By message id: all that ArduSub 4.5 or 4.7 takes a horizontal position or velocity from."""


class Gap(NamedTuple):
    seconds: float
    source: int | None


_NO_GAP = Gap(0.0, None)


class Aiding:
    def __init__(self) -> None:
        self._heard: dict[int, Cadence] = {}
        self._asked: object = None
        self._gap = _NO_GAP

    def hear(self, frame: Frame, t: float) -> None:
        """Take a frame of one of `KINDS`."""
        if (reading := decode(frame)) is not None and KINDS[frame.msgid].usable(reading):
            self._heard.setdefault(frame.msgid, Cadence()).mark(t)
            self._asked = None

    def gap(self, t: float, parameters: Mapping[str, float]) -> Gap:
        """How long the EKF has had no reading; 0 where none pass by on this link.

        An acoustic fix is often sent only for the map. It then neither hides the DVL's silence nor
        raises an alarm with its own.
        """
        if not self._heard:
            return _NO_GAP
        chosen = parameters.get(PARAMETERS[0]), parameters.get(PARAMETERS[1])
        if (t, chosen) != self._asked:
            self._asked, self._gap = (t, chosen), self._least_gap(t, chosen)
        return self._gap

    def _least_gap(self, t: float, chosen: tuple[float | None, ...]) -> Gap:
        gaps = []
        for msgid, heard in self._heard.items():
            kind, silent_s = KINDS[msgid], t - heard.t
            used = kind.source == EXTERNAL or kind.source in chosen or None in chosen
            if used and silent_s < kind.forgotten_s:
                usual_s = heard.interval_s if heard.interval_s <= _SLOWEST_S else 0.0
                gaps.append(Gap(max(silent_s - max(usual_s - _PROMPT_S, 0.0), 0.0), kind.source))
        return min(gaps, default=_NO_GAP)
