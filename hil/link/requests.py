"""Ask the autopilot for the streams and parameters that rov-ftc needs, until it has them."""

from collections import Counter
from collections.abc import Mapping

from hil.flight import sticks
from hil.link.framing import Sender, mavlink
from hil.vehicle import aiding, identity, output_limits, wiring
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import AUTOPILOT, STICK_MAP, Telemetry

RATES_HZ = {
    mavlink.MAVLINK_MSG_ID_ATTITUDE: 50,
    mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 50,
    mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: 50,
    mavlink.MAVLINK_MSG_ID_RC_CHANNELS: 10,
    mavlink.MAVLINK_MSG_ID_HEARTBEAT: 10,
    mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 5,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 2,
    mavlink.MAVLINK_MSG_ID_RAW_IMU: 50,
    mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 5,
}
PARAMETERS = (
    *wiring.NAMES,
    *wiring.ALL_DIRECTION_NAMES[4:],
    *aiding.PARAMETERS,
    identity.SERIAL,
    *output_limits.NAMES,
    *("RC4_REVERSED", "RC5_REVERSED", "RC6_REVERSED", "FS_GCS_ENABLE", "FS_PILOT_INPUT"),
)

_POSITION = mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED
_DEPTH = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
_FIRST_RETRY_S = 0.2
_LAST_RETRY_S = 2.0
_REST_S = 0.25
"""With nothing to ask for, it is this long until the next look."""
_EAGER_ROUNDS = 10
_OPTIONAL_TRIES = 4
"""A firmware says nothing of a parameter that it lacks."""
_VERSION = "AUTOPILOT_VERSION"
"""Asked for in turn with the parameters."""


class StreamRequests:
    """Asks again for each stream that is slow or silent, less often while that does not help."""

    def __init__(self, rates_hz: Mapping[int, int] = RATES_HZ) -> None:
        self._rates_hz = rates_hz
        self._timers = {msgid: Timer(0.0) for msgid in rates_hz}
        self._rest = Timer(0.0)

    def poll(self, telemetry: Telemetry, sender: Sender, now: float, stalled: bool) -> bool:
        """Send at most one request, and say whether it did.

        `stalled` says that vehicle time stands still, so that no stream can be judged by it.
        """
        if not self._rest.due(now, telemetry.clock.t):
            return False
        due = []
        # With no position there is none to ask for, and with one it brings the depth.
        idle = _DEPTH if telemetry.ekf_ok else _POSITION
        for msgid, rate in self._rates_hz.items():
            timer = self._timers[msgid]
            slow = msgid != idle and (
                telemetry.heard[msgid].interval_s > 1.5 / rate or telemetry.age(msgid) > 2.5 / rate
            )
            if not (stalled or slow or timer.period_s == 0):
                timer.period_s = _FIRST_RETRY_S
            elif timer.expired(now, telemetry.clock.t):
                due.append(msgid)
        self._rest.period_s = 0.0 if due else _REST_S
        if not due:
            return False
        msgid = min(due, key=lambda msgid: self._timers[msgid].period_s)
        timer, interval_us = self._timers[msgid], 1e6 / self._rates_hz[msgid]
        timer.due(now, telemetry.clock.t)
        timer.period_s = min(max(2 * timer.period_s, _FIRST_RETRY_S), _LAST_RETRY_S)
        command(sender, telemetry, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, msgid, interval_us)
        return True


class ParameterRequests:
    """Reads parameters by name: a full download would slow every stream fourfold."""

    def __init__(self) -> None:
        self._pause = Timer(0.0)
        self._rounds = 0
        self._asked: set[str] = set()
        self._tries: Counter[str] = Counter()

    def poll(self, telemetry: Telemetry, sender: Sender, now: float) -> bool:
        """Send at most one request, and say whether it did."""
        if not self._pause.expired(now, telemetry.clock.t):
            return False
        wanted = (*PARAMETERS, *_stick_parameters(telemetry))
        missing = [name for name in wanted if name not in telemetry.parameters]
        if telemetry.gcs_system is None:
            missing += ["SYSID_MYGCS", "MAV_GCS_SYSID"]
        if telemetry.uid is None:
            missing.append(_VERSION)
        if missing:
            self._tries.clear()
        optional = (name for name in sticks.NAMES if name not in telemetry.parameters)
        missing += [name for name in optional if self._tries[name] < _OPTIONAL_TRIES]
        if not missing:
            self._rounds = 0
            self._asked.clear()
            self._pause.postpone(now, telemetry.clock.t, _REST_S)
            return False
        name = next((name for name in missing if name not in self._asked), None)
        if name is None:
            self._asked.clear()
            self._rounds += 1
            pause_s = _FIRST_RETRY_S if self._rounds < _EAGER_ROUNDS else _LAST_RETRY_S
            self._pause.postpone(now, telemetry.clock.t, pause_s)
            return False
        self._asked.add(name)
        self._tries[name] += 1
        if name == _VERSION:
            request_version(sender, telemetry)
        else:
            read_parameter(sender, telemetry, name)
        return True


def _stick_parameters(telemetry: Telemetry) -> list[str]:
    """RCMAP_* came with the release that renamed the station's id."""
    if "MAV_GCS_SYSID" not in telemetry.parameters:
        return []
    return [*STICK_MAP, *(f"RC{n}_REVERSED" for n in telemetry.stick_channels if 1 <= n <= 16)]


def command(sender: Sender, telemetry: Telemetry, number: int, *values: float) -> None:
    padded = (*values, 0, 0, 0, 0, 0, 0, 0)[:7]
    sender.mav.command_long_send(telemetry.system, AUTOPILOT, number, 0, *padded)


def request_version(sender: Sender, telemetry: Telemetry) -> None:
    version = mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION
    command(sender, telemetry, mavlink.MAV_CMD_REQUEST_MESSAGE, version)


def set_mode(sender: Sender, telemetry: Telemetry, mode: int) -> None:
    custom = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
    command(sender, telemetry, mavlink.MAV_CMD_DO_SET_MODE, custom, mode)


def read_parameter(sender: Sender, telemetry: Telemetry, name: str) -> None:
    sender.mav.param_request_read_send(telemetry.system, AUTOPILOT, name.encode(), -1)


def set_parameter(sender: Sender, telemetry: Telemetry, name: str, value: float) -> None:
    kind = mavlink.MAV_PARAM_TYPE_REAL32
    sender.mav.param_set_send(telemetry.system, AUTOPILOT, name.encode(), value, kind)
