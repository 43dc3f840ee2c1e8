"""Fly a mission, standing in for the ground station so that ArduSub disarms if rov-ftc dies."""

from collections.abc import Callable
from enum import Enum, auto

from ftc.signals import Step, Vec3
from hil.flight.alerts import Alerts
from hil.flight.guidance import Orders
from hil.flight.mission import depth
from hil.flight.mission.plan import Mission
from hil.flight.mission.route import Route
from hil.flight.records import Severity, Tick
from hil.flight.selftest.run import SelfTestRun
from hil.flight.supervisor import RESELECT_S, Hazard, Response
from hil.link.framing import Sender, mavlink
from hil.link.requests import command, set_mode
from hil.outputs import gate
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import Mode, Telemetry

_ARMING_S = 10.0
_PAUSE_S = 20.0
"""A mission stops when rov-ftc has not had the thrusters for this long."""
_SURFACING_S = 600.0
_SURFACED_M = 0.3
_DISARMING_S = 5.0
_FAILSAFE_DISARM = 2
_DEPTH_FRESH_S = 0.5

_NOT_FLYING = Hazard("mission", "no mission under way")


class Stage(Enum):
    WAITING = auto()
    ARMING = auto()
    TESTING = auto()
    FLYING = auto()
    SURFACING = auto()
    DISARMING = auto()
    OVER = auto()


class MissionGuidance:
    """Its stages only go forward, so nothing that happens to the vehicle can make it arm twice."""

    mode: int = Mode.ALT_HOLD

    def __init__(
        self,
        mission: Mission,
        telemetry: Telemetry,
        announcer: Alerts,
        begin_test: Callable[[], SelfTestRun] | None = None,
    ) -> None:
        if mission.selftest and begin_test is None:
            raise ValueError("this mission asks for a self-test, and needs a way to begin one")
        self.stage = Stage.WAITING
        self.complete = False
        self.started = False
        """It has begun to command the vehicle."""
        self.sender = Sender(255, gate.COMPONENT)
        self._mission = mission
        self._telemetry = telemetry
        self._say = announcer.say
        self._begin_test = begin_test if mission.selftest else None
        self._test: SelfTestRun | None = None
        self._route: Route | None = None
        self._throttle = depth.Throttle()
        self._returning = False
        self._stage_since = self._in_control_at = self._in_mode_at = 0.0
        self._started_t = 0.0
        self._reboots = 0
        self._waiting_since: float | None = None
        self._heartbeat, self._sticks, self._commands = Timer(1.0), Timer(0.25), Timer(0.5)

    def refusal(self) -> Hazard | None:
        telemetry = self._telemetry
        flying = self.stage is Stage.FLYING and telemetry.armed and telemetry.mode == self.mode
        return None if flying else _NOT_FLYING

    def orders(self, engaging: bool) -> Orders:
        return self._route.orders(engaging) if self._route else Orders()

    def follow(
        self, now: float, tick: Tick | None, jump: Vec3 | None, hazard: Hazard | None
    ) -> None:
        if self._route and jump:
            self._route.shift(jump)
        if self.stage is Stage.WAITING:
            self._wait(now, hazard)
        elif self.stage is Stage.ARMING:
            self._arm(now, tick)
        elif self.stage in (Stage.TESTING, Stage.FLYING) and self._route:
            self._fly(now, self._route, tick, hazard)
        elif self.stage is Stage.SURFACING:
            self._surface(now)
        elif self.stage is Stage.DISARMING:
            self._disarm(now)

    def act_as_station(self, now: float) -> bool:
        """Send the station's heartbeat or sticks if either is due, and say whether it did."""
        mav, t = self.sender.mav, self._telemetry.clock.t
        if self.stage in (Stage.WAITING, Stage.OVER):
            return False
        if self._sticks.due(now, t):
            mav.manual_control_send(self._telemetry.system, 0, 0, self._throttle_stick(), 0, 0)
        elif self._heartbeat.due(now, t):
            active = mavlink.MAV_STATE_ACTIVE
            mav.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, active)
        else:
            return False
        return True

    def abandon(self) -> None:
        """The process is ending: disarm now, and not only when the failsafe notices."""
        if self.stage not in (Stage.WAITING, Stage.OVER):
            self._command_arming(False)
            self._end(0.0, Stage.OVER, "rov-ftc was stopped")

    def _wait(self, now: float, hazard: Hazard | None) -> None:
        telemetry = self._telemetry
        failsafe, station = telemetry.parameters.get("FS_GCS_ENABLE"), telemetry.gcs_system
        if self._waiting_since is None:
            self._waiting_since = now
        if now - self._waiting_since > self._mission.time_limit_s:
            # Arming long after anyone expects it would be worse than not flying.
            self._end(now, Stage.OVER, hazard.text if hazard else "nobody armed the vehicle")
        elif hazard or failsafe is None or station is None:
            return
        elif failsafe != _FAILSAFE_DISARM:
            self._end(now, Stage.OVER, "set FS_GCS_ENABLE to 2, so that a crash disarms")
        elif self._mission.arm or telemetry.armed:
            self.started, self.sender.mav.srcSystem = True, station
            self._reboots = telemetry.clock.reboots
            self._enter(now, Stage.ARMING)
            self._say("mission_start", "Mission starting", Severity.NOTICE)

    def _arm(self, now: float, tick: Tick | None) -> None:
        telemetry = self._telemetry
        if telemetry.armed and telemetry.mode == self.mode and tick:
            self._route = Route(self._mission.leg, tick.state.eta)
            self._started_t = telemetry.clock.t
            self._in_control_at = self._in_mode_at = now
            self._test = self._begin_test() if self._begin_test else None
            self._enter(now, Stage.TESTING if self._test else Stage.FLYING)
        elif now - self._stage_since > _ARMING_S or telemetry.clock.reboots != self._reboots:
            self._end(now, Stage.DISARMING, "ArduSub would not arm in depth hold")
        elif telemetry.mode != self.mode:
            if self._commands.due(now, telemetry.clock.t):
                set_mode(self.sender, telemetry, self.mode)
        elif self._mission.arm and self._commands.due(now, telemetry.clock.t):
            self._command_arming(True)

    def _fly(self, now: float, route: Route, tick: Tick | None, hazard: Hazard | None) -> None:
        telemetry, mission = self._telemetry, self._mission
        if telemetry.mode == self.mode:
            self._in_mode_at = now
        if self.stage is Stage.TESTING or (tick and tick.step):
            self._in_control_at = now
        if not telemetry.armed or telemetry.clock.reboots != self._reboots:
            self._end(now, Stage.OVER, "the vehicle was disarmed")
        elif now - self._in_mode_at > RESELECT_S:
            self._end(now, Stage.OVER, "the mode was changed")
        elif hazard and hazard.response is not Response.HAND_BACK:
            self._end(now, Stage.DISARMING, hazard.text)
        elif now - self._in_control_at > _PAUSE_S:
            self._stop(now, hazard.text if hazard else "could not engage")
        elif tick and route.distance_from_start(tick.state.eta) > mission.fence_m:
            self._stop(now, "outside the fence")
        elif telemetry.clock.t - self._started_t > mission.time_limit_s:
            self._stop(now, None if self._holding_at_end(route) else "out of time")
        elif self.stage is Stage.TESTING:
            self._await_verdict(now)
        elif tick and tick.step:
            self._progress(now, route, tick.step)

    def _await_verdict(self, now: float) -> None:
        """In another mode the vehicle is somebody else's, and is not to be disarmed."""
        if not (self._test and self._test.outcome) or self._telemetry.mode != self.mode:
            return
        match self._test.outcome.verdict.outcome:
            case "healthy":
                self._enter(now, Stage.FLYING)
            case "fault":
                self._end(now, Stage.DISARMING, "the self-test found a fault")
            case _:
                self._end(now, Stage.DISARMING, "the self-test gave no verdict")

    def _progress(self, now: float, route: Route, step: Step) -> None:
        t, on_fault = self._telemetry.clock.t, self._mission.on_fault
        fault = any(finding.kind == "fault" for finding in step.findings)
        if fault and on_fault == "stop":
            self._stop(now, "a thruster fault")
        elif fault and on_fault == "return" and not self._returning:
            self._returning = True
            route.go_home()
            self._say("mission_return", "Returning to the start", Severity.WARNING)
        elif route.arrive(t, step, self._telemetry.motion.depth):
            leg = 0 if self._returning else route.index + 1
            self._say("arrived", f"On station {leg}" if leg else "Back at the start", leg=leg)
        elif route.held(t) and not route.advance() and self._mission.at_end != "hold":
            self._stop(now, None)

    def _holding_at_end(self, route: Route) -> bool:
        return route.leg is route.legs[-1] and route.held(self._telemetry.clock.t)

    def _surface(self, now: float) -> None:
        telemetry = self._telemetry
        if not telemetry.armed or telemetry.mode not in (self.mode, Mode.SURFACE):
            self._enter(now, Stage.OVER)
        elif telemetry.motion.depth < _SURFACED_M or now - self._stage_since > _SURFACING_S:
            self._enter(now, Stage.DISARMING)
        elif telemetry.mode != Mode.SURFACE and self._commands.due(now, telemetry.clock.t):
            # ArduSub goes back to depth hold by itself when it finds the surface.
            if now - self._stage_since > _ARMING_S:
                self._enter(now, Stage.DISARMING)
            else:
                set_mode(self.sender, telemetry, Mode.SURFACE)

    def _disarm(self, now: float) -> None:
        if not self._telemetry.armed or now - self._stage_since > _DISARMING_S:
            self._enter(now, Stage.OVER)
        elif self._commands.due(now, self._telemetry.clock.t):
            self._command_arming(False)

    def _stop(self, now: float, failure: str | None) -> None:
        if failure is None and self._returning:
            failure = "returned after a thruster fault"
        surface = self._mission.at_end == "surface"
        self._end(now, Stage.SURFACING if surface else Stage.DISARMING, failure)

    def _end(self, now: float, stage: Stage, failure: str | None) -> None:
        if self._test:
            self._test.stop(failure or "the mission is over")
        if self.stage in (Stage.WAITING, Stage.ARMING, Stage.TESTING, Stage.FLYING):
            self.complete = failure is None
            if failure:
                self._say("mission_end", f"Mission ended: {failure}", Severity.WARNING, ok=False)
            else:
                self._say("mission_end", "Mission complete", Severity.NOTICE, ok=True)
        self._enter(now, stage)

    def _enter(self, now: float, stage: Stage) -> None:
        self.stage, self._stage_since = stage, now
        self._commands = Timer(self._commands.period_s)

    def _command_arming(self, arm: bool) -> None:
        command(self.sender, self._telemetry, mavlink.MAV_CMD_COMPONENT_ARM_DISARM, arm)

    def _throttle_stick(self) -> int:
        motion, t = self._telemetry.motion, self._telemetry.clock.t
        wanted_m = self._route.leg.depth_m if self._route else None
        if wanted_m is None or self.refusal() or t - motion.position.t > _DEPTH_FRESH_S:
            return depth.MIDDLE
        return self._throttle.step(motion.depth - wanted_m, motion.sink_rate, self._sticks.period_s)
