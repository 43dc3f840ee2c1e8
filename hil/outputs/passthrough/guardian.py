"""The guardian's rules, with no I/O but the journal: the gate's job, done from the companion."""

import math

from hil.link.framing import Frame, Parser, Sender, mavlink, unpack
from hil.link.requests import read_parameter, set_parameter
from hil.outputs import gate
from hil.outputs.gate import GateState
from hil.outputs.gate_output import RELEASE
from hil.outputs.passthrough import GuardianState
from hil.outputs.passthrough.detour import OTHER_MODE, Detour
from hil.outputs.passthrough.journal import Entry, Journal
from hil.outputs.passthrough.restore import Restoration, override
from hil.vehicle.clock import Timer
from hil.vehicle.identity import SERIAL
from hil.vehicle.telemetry import AUTOPILOT, Mode, Telemetry
from hil.vehicle.wiring import (
    FUNCTION_NAMES,
    MOTOR_FUNCTIONS,
    PASSTHROUGH_FUNCTIONS,
    Wiring,
    read_wiring,
)

TOPSIDE_SILENT_S = 2.0
_HEARTBEAT_STALE_S = 0.45
_LINK_QUIET_S = 0.1
_READ_S = 0.2
_HEARTBEAT = mavlink.MAVLINK_MSG_ID_HEARTBEAT
_OVERRIDE = mavlink.MAVLINK_MSG_ID_RC_CHANNELS_OVERRIDE
_STICKS = (mavlink.MAVLINK_MSG_ID_MANUAL_CONTROL, _OVERRIDE)


class Guardian:
    """Sits between the vehicle and the controller, and passes on everything but gate commands."""

    def __init__(self, journal: Journal, url: str, system: int = 0) -> None:
        self._journal = journal
        self._url = url
        self._telemetry = Telemetry(system)
        self._vehicle_parser, self._controller_parser = Parser(), Parser()
        self._station = Sender(255, gate.COMPONENT)
        self._reporter = Sender(system, AUTOPILOT)
        self._entry: Entry | None = None
        self._wiring: Wiring | None = None
        self._problem: int | None = GateState.STARTING
        self._restoration: Restoration | None = None
        self._detour: Detour | None = None
        self._mode: Mode | None = None
        """The mode that it drives in; None while it does not drive."""
        self._reported: int | None = None
        self._commanded_at = self._heartbeat_at = self._topside_at = -math.inf
        self._commanded_t = self._heard_at = -math.inf
        self._sticks_at: float | None = None
        self._report_timer, self._take_timer = Timer(0.2), Timer(0.25)
        self._read_timer = Timer(_READ_S)

    @property
    def vehicle_is_changed(self) -> bool:
        return self._mode is not None or self._handing_back

    @property
    def _handing_back(self) -> bool:
        return self._restoration is not None or self._detour is not None

    def exchange(self, vehicle: bytes, controller: bytes, now: float) -> tuple[bytes, bytes]:
        """Take bytes from each side. Returns those for the vehicle and for the controller."""
        up = [f.raw for f in self._vehicle_parser.feed(vehicle) if self._from_vehicle(f, now)]
        frames = self._controller_parser.feed(controller)
        down = [frame.raw for frame in frames if self._from_controller(frame, now)]
        if self._mode is not None and not self._may_drive(self._mode, now):
            self.let_go()
        heard = now - self._heard_at <= _HEARTBEAT_STALE_S
        if self._restoration and self._restoration.poll(now, heard):
            self._restoration = None
        answered = self._restoration is None
        if self._detour and self._hears_vehicle(now) and self._detour.poll(now, answered):
            self._detour = None
        self._report(now)
        return b"".join(down + self._station.take()), b"".join(up + self._reporter.take())

    def let_go(self) -> None:
        mode, self._mode, telemetry = self._mode, None, self._telemetry
        if mode is None or self._entry is None:
            return
        self._restoration = Restoration(self._entry, telemetry, self._station)
        self._detour = Detour(mode, telemetry, self._station)

    def close(self) -> None:
        """Drop the journal, unless the vehicle still needs it."""
        if self._entry and not self.vehicle_is_changed:
            self._journal.clear(self._entry.vehicle)
        self._journal.close()

    def _from_vehicle(self, frame: Frame, now: float) -> bool:
        telemetry = self._telemetry
        telemetry.feed(frame)
        if frame.component != gate.COMPONENT:  # Our own, echoed, or BlueOS's mavlink-server.
            self._watch_topside(frame, now)
        if (frame.system, frame.component) != (telemetry.system, AUTOPILOT):
            return True
        self._heard_at = now
        if frame.msgid == _HEARTBEAT:
            self._heartbeat_at = now
        # A gate script may be installed as well; the controller must hear only the guardian.
        named = frame.msgid == mavlink.MAVLINK_MSG_ID_NAMED_VALUE_FLOAT
        names = gate.STATUS_NAME, gate.MISSING_NAME, gate.REMIX_NAME
        return not (named and any(name.encode() in frame.raw for name in names))

    def _from_controller(self, frame: Frame, now: float) -> bool:
        if frame.msgid != _OVERRIDE:
            self._watch_topside(frame, now)  # In a mission, the controller is the topside.
            return True
        *_, one, two, three, four, tag, stamp = unpack(frame)
        pwm, mode = (one, two, three, four), tag & 0xFF
        age_s = ((self._telemetry.clock.stamp_ms or 0) - stamp) % 65536 / 1000
        if pwm == RELEASE:
            self.let_go()
        elif tag == gate.tag(mode) and mode in OTHER_MODE and age_s < gate.TIMEOUT_S:
            self._commanded_at, self._commanded_t = now, self._telemetry.clock.t
            self._drive(Mode(mode), pwm, now)
        return False

    def _watch_topside(self, frame: Frame, now: float) -> None:
        """Our overrides count as the station's heartbeat and sticks, so ArduSub cannot tell."""
        station = self._telemetry.gcs_system
        if frame.system != station or (frame.msgid != _HEARTBEAT and frame.msgid not in _STICKS):
            return
        self._topside_at = now
        if frame.msgid in _STICKS:
            self._sticks_at = now

    def _topside_is_silent(self, now: float) -> bool:
        watched = self._telemetry.parameters.get("FS_PILOT_INPUT") != 0
        sticks_at = self._sticks_at if watched and self._sticks_at is not None else now
        return now - min(self._topside_at, sticks_at) > TOPSIDE_SILENT_S

    def _hears_vehicle(self, now: float) -> bool:
        heard = now - self._heard_at <= _LINK_QUIET_S
        return heard and now - self._heartbeat_at <= _HEARTBEAT_STALE_S

    def _is_selected(self, mode: Mode, now: float) -> bool:
        fresh = now - self._heartbeat_at <= _HEARTBEAT_STALE_S
        return fresh and self._telemetry.armed and self._telemetry.mode == mode

    def _may_drive(self, mode: Mode, now: float) -> bool:
        waited_s = max(now - self._commanded_at, self._telemetry.clock.t - self._commanded_t)
        commanded = waited_s <= gate.TIMEOUT_S
        return commanded and self._is_selected(mode, now) and not self._topside_is_silent(now)

    def _drive(self, mode: Mode, pwm: tuple[int, ...], now: float) -> None:
        entry, wiring, telemetry = self._entry, self._wiring, self._telemetry
        if self._handing_back or self._problem is not None or entry is None or wiring is None:
            return
        if not self._may_drive(mode, now):
            return
        if self._mode is None:
            self._read_timer = Timer(_READ_S)
            for name in entry.functions:
                telemetry.parameters.pop(name, None)
        self._mode = mode
        override(self._station, telemetry, tuple(_clamp(value, wiring) for value in pwm))
        if not self._passing():
            self._take(entry, now)

    def _take(self, entry: Entry, now: float) -> None:
        """Pass the outputs through, once each is freshly known to be its motor's still."""
        telemetry, parameters = self._telemetry, self._telemetry.parameters
        if unknown := [name for name in entry.functions if name not in parameters]:
            for name in unknown if self._read_timer.due(now, telemetry.clock.t) else ():
                read_parameter(self._station, telemetry, name)
            return
        wanted = dict(zip(entry.functions, PASSTHROUGH_FUNCTIONS, strict=True))
        intact = all(parameters[n] in (entry.functions[n], wanted[n]) for n in wanted)
        if intact and self._take_timer.due(now, telemetry.clock.t):
            for name, function in wanted.items():
                set_parameter(self._station, telemetry, name, function)

    def _passing(self) -> bool:
        names = self._entry.functions if self._entry else ()
        return tuple(self._telemetry.parameters.get(n) for n in names) == PASSTHROUGH_FUNCTIONS

    def _prepare(self) -> int | None:
        """Journal the outputs as they are. Returns what stands in the way of driving them."""
        telemetry = self._telemetry
        try:
            self._wiring = read_wiring(telemetry.parameters)
        except (KeyError, ValueError):
            return GateState.STARTING
        name = telemetry.identity or (telemetry.vehicle if SERIAL in telemetry.parameters else None)
        if name is None or telemetry.gcs_system is None:
            return GateState.STARTING
        passed = {n for n in FUNCTION_NAMES if telemetry.parameters[n] in PASSTHROUGH_FUNCTIONS}
        if passed and self._entry and passed <= self._entry.functions.keys():
            # An answer to a read can overtake a later change, or a change come late: check again.
            self._restoration = Restoration(self._entry, telemetry, self._station)
            return None
        if passed:
            return GuardianState.CONFLICT
        names = self._wiring.function_names
        functions = dict(zip(names, MOTOR_FUNCTIONS, strict=True))
        entry = Entry(name, self._url, telemetry.gcs_system, functions)
        if entry != self._entry:
            try:
                self._journal.write(entry)
                if self._entry and self._entry.vehicle != name:
                    self._journal.clear(self._entry.vehicle)
            except OSError:
                return GuardianState.NO_JOURNAL
            self._entry, self._station.mav.srcSystem = entry, entry.gcs_system
        return None

    def _report(self, now: float) -> None:
        telemetry = self._telemetry
        due = self._report_timer.due(now, telemetry.clock.t)
        if due and not self.vehicle_is_changed:
            self._problem = self._prepare()
        if self._problem is not None:
            state = self._problem
        elif telemetry.armed and self._topside_is_silent(now):
            state = GuardianState.NO_TOPSIDE
        elif self._handing_back:
            state = GateState.RESETTING
        elif self._mode is not None and self._passing():
            state = GateState.DRIVING
        else:
            state = GateState.READY
        if telemetry.found and (due or state != self._reported):
            self._reported, self._reporter.mav.srcSystem = state, telemetry.system
            self._reporter.mav.named_value_float_send(
                telemetry.clock.stamp_ms or 0, gate.STATUS_NAME.encode(), 100 * gate.VERSION + state
            )


def _clamp(pwm: int, wiring: Wiring) -> int:
    return min(max(pwm, wiring.pwm_min), wiring.pwm_max)
