"""What the autopilot has last said. One component of one system is believed, and no other."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable
from enum import IntEnum

from ftc.signals import Vec3
from hil.link.framing import Frame, decode, mavlink, unpack
from hil.outputs import gate
from hil.vehicle import aiding
from hil.vehicle.clock import VehicleClock
from hil.vehicle.identity import SERIAL, identify
from hil.vehicle.motion import Cadence, Motion

AUTOPILOT = mavlink.MAV_COMP_ID_AUTOPILOT1

_PLAUSIBLE_VOLTS = (9.0, 22.0)
_MOST_RATE_RAD_S = 40.0
_MOST_SPEED_M_S = 20.0
_MOST_DISTANCE_M = 1e7
_MILLI_G_M_S2 = 9.80665e-3
_MOST_MILLI_G = 16000
"""The accelerometer's range."""
_MOST_VARIANCE = 0.8
"""ArduSub's own default limit on the EKF's normalised innovations."""
_STICK_DEAD_ZONE_US = 30
_STICK_THROW_US = 400
_STICKS_STALE_S = 0.5
STICK_MAP = {"RCMAP_FORWARD": 5, "RCMAP_LATERAL": 6, "RCMAP_YAW": 4}
"""ArduSub 4.7's parameters, and the channels that earlier releases always use."""
_POSITION_FRESH_S = 0.45
_MISSING_FRESH_S = 1.0
_DVL_FRESH_S = 0.7
_SETTLE_AFTER_JUMP_S = 2.0
_SUBMERGED_HPA = 1200.0
"""Over a metre of water in any weather."""
_PRESSURE_FRESH_S = 3.0
_GATE_NAME = gate.STATUS_NAME.encode()
_MISSING_NAME = gate.MISSING_NAME.encode()
_REMIX_NAME = gate.REMIX_NAME.encode()


class Mode(IntEnum):
    """The ArduSub flight modes."""

    STABILIZE = 0
    ACRO = 1
    ALT_HOLD = 2
    AUTO = 3
    GUIDED = 4
    CIRCLE = 7
    SURFACE = 9
    POSHOLD = 16
    MANUAL = 19
    MOTOR_DETECT = 20
    SURFTRAK = 21


class Telemetry:
    """Feed it frames in the order they came. Only the newest sample of each kind is kept."""

    def __init__(self, system: int = 0) -> None:
        self.system = system
        """The vehicle's system id; 0 until an ArduSub is heard, unless one was given."""
        self.found = False
        self.clock = VehicleClock()
        self.motion = Motion()
        self.heard: defaultdict[int, Cadence] = defaultdict(Cadence)
        """By message id."""
        self.ignored: Counter[str] = Counter()
        self.armed = False
        self.mode = -1
        self.ekf_ok = False
        self.volts: float | None = None
        self.outputs: tuple[int, ...] | None = None
        """The PWM of outputs 1 to 16."""
        self.outputs_stamp_us = 0
        self.specific_force: Vec3 | None = None
        """The accelerometer along the hull's x, y and z, m/s². Level and at rest, z reads -g."""
        self.specific_force_t = -math.inf
        self.parameters: dict[str, float] = {}
        self.gate_version = self.gate_state = 0
        self.gate_t = -math.inf
        self.remix_report: gate.RemixReport | None = None
        self.remix_t = -math.inf
        self._missing: tuple[int, ...] | None = None
        self._missing_t = -math.inf
        self.uid: str | None = None
        self.amps: float | None = None
        self.pilot_gain: float | None = None
        self.channels: tuple[int, ...] = (0,) * 6
        """RC channels 1 to 6, µs: as a rule pitch, roll, throttle, yaw, forward and lateral."""
        self._sticks = self._deflections = (0.0, 0.0, 0.0)
        self._water_hpa = 0.0
        self._aiding = aiding.Aiding()
        self._stamps: dict[int, float] = {}
        self._readers: dict[int, Callable[[Frame], str | None]] = {
            mavlink.MAVLINK_MSG_ID_ATTITUDE: self._attitude,
            mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._position,
            mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._depth,
            mavlink.MAVLINK_MSG_ID_SERVO_OUTPUT_RAW: self._outputs,
            mavlink.MAVLINK_MSG_ID_RAW_IMU: self._imu,
            mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE2: self._pressure,
            mavlink.MAVLINK_MSG_ID_RC_CHANNELS: self._channels,
            mavlink.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mavlink.MAVLINK_MSG_ID_EKF_STATUS_REPORT: self._ekf,
            mavlink.MAVLINK_MSG_ID_SYS_STATUS: self._battery,
            mavlink.MAVLINK_MSG_ID_NAMED_VALUE_FLOAT: self._named_value,
            mavlink.MAVLINK_MSG_ID_PARAM_VALUE: self._parameter,
            mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION: self._version,
        }

    def feed(self, frame: Frame) -> None:
        if not self.found:
            self._look_for_vehicle(frame)
        if self.found and frame.component == AUTOPILOT and frame.system == self.system:
            if reader := self._readers.get(frame.msgid):
                if flaw := reader(frame):
                    self.ignored[flaw] += 1
                else:
                    self.heard[frame.msgid].mark(self.clock.t)
        elif frame.msgid in aiding.KINDS:
            self._aiding.hear(frame, self.clock.t)
        else:
            self.ignored["foreign"] += 1

    def age(self, msgid: int) -> float:
        """Vehicle seconds since a message was last accepted."""
        return self.clock.t - self.heard[msgid].t

    @property
    def vehicle(self) -> str | None:
        """A name for this vehicle that outlasts a reboot, and is safe in a file name."""
        return self.uid and f"{self.system}-{self.uid}"

    @property
    def identity(self) -> str | None:
        """Like `vehicle`, but None unless no other has it: the name to keep health under."""
        return self.uid and identify(self.system, self.uid, self.parameters.get(SERIAL))

    @property
    def submerged(self) -> bool:
        """The water's own pressure shows it. ArduSub's depth is 0 wherever it was started."""
        high = self._water_hpa > _SUBMERGED_HPA
        return high and self.age(mavlink.MAVLINK_MSG_ID_SCALED_PRESSURE2) < _PRESSURE_FRESH_S

    @property
    def missing_motors(self) -> tuple[int, ...] | None:
        """Those that the gate finds no output for, counted from 0. None if it has never said."""
        if self._missing and self.gate_t - self._missing_t > _MISSING_FRESH_S:
            return ()
        return self._missing

    def forget_missing_motors(self) -> None:
        self._missing = None

    @property
    def stick_channels(self) -> list[int]:
        """The RC channels that ArduSub takes for the forward, lateral and yaw sticks."""
        return [int(self.parameters.get(name, usual)) for name, usual in STICK_MAP.items()]

    @property
    def gcs_system(self) -> int | None:
        """The system id that the autopilot takes for its ground station."""
        value = self.parameters.get("MAV_GCS_SYSID", self.parameters.get("SYSID_MYGCS"))
        return None if value is None else int(value) % 256

    @property
    def sticks(self) -> Vec3:
        """Forward, right and turn from -1 to 1; centred when they are no longer reported."""
        fresh = self.age(mavlink.MAVLINK_MSG_ID_RC_CHANNELS) < _STICKS_STALE_S
        return self._sticks if fresh else (0.0, 0.0, 0.0)

    @property
    def deflections(self) -> Vec3:
        """The same with no dead zone."""
        fresh = self.age(mavlink.MAVLINK_MSG_ID_RC_CHANNELS) < _STICKS_STALE_S
        return self._deflections if fresh else (0.0, 0.0, 0.0)

    @property
    def aiding_gap(self) -> aiding.Gap:
        return self._aiding.gap(self.clock.t, self.parameters)

    @property
    def dvl_gap_s(self) -> float:
        """How long the DVL, or whatever else gives the position, has been silent."""
        return self.aiding_gap.seconds

    @property
    def fit_to_diagnose(self) -> bool:
        """The state is measured, not coasted, and has not just jumped."""
        t = self.clock.t
        return (
            self.ekf_ok
            and t - self.motion.position.t < _POSITION_FRESH_S
            and self.dvl_gap_s < _DVL_FRESH_S
            and t - self.motion.jumped_at > _SETTLE_AFTER_JUMP_S
        )

    def _look_for_vehicle(self, frame: Frame) -> None:
        if frame.msgid == mavlink.MAVLINK_MSG_ID_HEARTBEAT and frame.component == AUTOPILOT:
            _, kind, autopilot, *_ = unpack(frame)
            ardusub = (mavlink.MAV_TYPE_SUBMARINE, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA)
            if (kind, autopilot) == ardusub and frame.system and self.system in (0, frame.system):
                self.system, self.found = frame.system, True

    def _in_order(self, key: int, stamp_ms: int) -> float | None:
        """The vehicle time of a stamp, if it is newer than the last of its stream."""
        t = self.clock.time_of(stamp_ms)
        if t is None or t <= self._stamps.get(key, -math.inf):
            return None
        self._stamps[key] = t
        return t

    # Each reader returns None, or the cause for ignoring the frame.

    def _attitude(self, frame: Frame) -> str | None:
        stamp, roll, pitch, yaw, p, q, r = unpack(frame)
        # Comparisons with NaN are false, so these sums catch it too.
        angles, rates = abs(roll) + abs(pitch) + abs(yaw), abs(p) + abs(q) + abs(r)
        if not (angles < 2 * math.tau and rates < _MOST_RATE_RAD_S):
            return "invalid"
        if not self.clock.advance(stamp):
            return "old"
        self.motion.on_attitude(self.clock.t, roll, pitch, yaw, q, r, p)
        return None

    def _position(self, frame: Frame) -> str | None:
        stamp, north, east, down, v_north, v_east, v_down = unpack(frame)
        distance = abs(north) + abs(east) + abs(down)
        speed = abs(v_north) + abs(v_east) + abs(v_down)
        if not (distance < _MOST_DISTANCE_M and speed < _MOST_SPEED_M_S):
            return "invalid"
        if (t := self._in_order(frame.msgid, stamp)) is None:
            return "old"
        self.motion.on_position(t, (north, east, down), (v_north, v_east, v_down))
        return None

    def _depth(self, frame: Frame) -> str | None:
        """With no horizontal position, ArduSub sends no `LOCAL_POSITION_NED` and so no depth."""
        if self.clock.t - self.motion.position.t < _POSITION_FRESH_S:
            return None
        stamp, _, _, _, height_mm, _, _, sink_cm_s, _ = unpack(frame)
        if (t := self._in_order(frame.msgid, stamp)) is None:
            return "old"
        self.motion.on_depth(t, -height_mm / 1000, sink_cm_s / 100)
        return None

    def _pressure(self, frame: Frame) -> None:
        self._water_hpa = unpack(frame)[1]

    def _outputs(self, frame: Frame) -> str | None:
        fields = unpack(frame)
        if fields[9] != 0:
            return "other outputs"
        # This stamp is in µs and wraps every 72 minutes, so it is compared on its own.
        behind_us = (self.outputs_stamp_us - fields[0]) % 2**32
        if behind_us < 1e6 and self.age(frame.msgid) < 1.0:
            return "old"
        self.outputs_stamp_us = fields[0]
        self.outputs = fields[1:9] + fields[10:18]
        return None

    def _imu(self, frame: Frame) -> str | None:
        stamp_us, x, y, z, *rest = unpack(frame)
        if rest[6] != 0:
            return "other IMUs"
        if not 0 < max(abs(x), abs(y), abs(z)) < _MOST_MILLI_G:
            return "invalid"
        if (t := self._in_order(frame.msgid, stamp_us // 1000 % 2**32)) is None:
            return "old"
        self.specific_force_t = t
        self.specific_force = (x * _MILLI_G_M_S2, y * _MILLI_G_M_S2, z * _MILLI_G_M_S2)
        return None

    def _channels(self, frame: Frame) -> str | None:
        fields = unpack(frame)
        if self._in_order(frame.msgid, fields[0]) is None:
            return "old"
        self.channels, channels = fields[1:7], self.stick_channels
        forward, lateral, yaw = [self._stick(fields, n) for n in channels]
        self._sticks = (forward, lateral, yaw)
        forward, lateral, yaw = [self._stick(fields, n, 0) for n in channels]
        self._deflections = (forward, lateral, yaw)
        return None

    def _stick(
        self, fields: tuple[int, ...], channel: int, dead_us: int = _STICK_DEAD_ZONE_US
    ) -> float:
        offset = fields[channel] - 1500 if 1 <= channel <= 16 else 0
        if not dead_us < abs(offset) <= 600:  # 0 and 65535 mean "no input".
            return 0.0
        share = (abs(offset) - dead_us) / (_STICK_THROW_US - dead_us)
        flipped = self.parameters.get(f"RC{channel}_REVERSED")
        return math.copysign(min(share, 1.0), -offset if flipped else offset)

    def _heartbeat(self, frame: Frame) -> None:
        self.mode, _, _, base_mode, *_ = unpack(frame)
        self.armed = bool(base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED)

    def _ekf(self, frame: Frame) -> None:
        velocity_variance, _, _, _, _, flags, _ = unpack(frame)
        self.ekf_ok = bool(
            flags & mavlink.EKF_ATTITUDE
            and flags & mavlink.EKF_VELOCITY_HORIZ
            and flags & (mavlink.EKF_POS_HORIZ_REL | mavlink.EKF_POS_HORIZ_ABS)
            and not flags & (mavlink.EKF_CONST_POS_MODE | mavlink.EKF_UNINITIALIZED)
            and velocity_variance < _MOST_VARIANCE
        )

    def _battery(self, frame: Frame) -> None:
        millivolts, centiamps = unpack(frame)[4:6]
        volts, self.amps = millivolts / 1000, centiamps / 100 if centiamps >= 0 else None
        self.volts = volts if _PLAUSIBLE_VOLTS[0] <= volts <= _PLAUSIBLE_VOLTS[1] else None

    def _named_value(self, frame: Frame) -> str | None:
        if b"PilotGain" in frame.raw and 0 < (gain := unpack(frame)[1]) <= 1:
            self.pilot_gain = gain
        if b"FTC_" not in frame.raw:
            return None
        stamp, value, name = unpack(frame)
        if (name := name.rstrip(b"\0")) not in (_GATE_NAME, _MISSING_NAME, _REMIX_NAME):
            return None
        if not 0 <= value < 1e6:
            return "invalid"
        t = self.clock.time_of(stamp)
        if t is None or t < self.gate_t:
            return "old"
        if name == _REMIX_NAME:
            self.remix_report, self.remix_t = gate.RemixReport.read(value), t
            return None
        if name == _MISSING_NAME:
            self._missing = gate.motors_in(round(value))
            self._missing_t = t
            return None
        self.gate_version, self.gate_state = divmod(round(value), 100)
        self.gate_t = t
        return None

    def _parameter(self, frame: Frame) -> str | None:
        value, _, _, name, _ = unpack(frame)
        if not math.isfinite(value):
            return "invalid"
        self.parameters[name.split(b"\0")[0].decode("ascii", "replace")] = value
        return None

    def _version(self, frame: Frame) -> str | None:
        if (message := decode(frame)) is None:
            return "invalid"
        self.uid = bytes(message.uid2).rstrip(b"\0").hex() or f"{message.uid:x}"
        return None
