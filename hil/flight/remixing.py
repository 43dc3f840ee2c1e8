"""What the gate is asked to do with the motors that ArduSub drives: remix them, or probe them."""

import math

from ftc.control.remix import Remix
from ftc.frame import HORIZONTAL
from hil.config import Config
from hil.flight.alerts import Alerts
from hil.flight.autopilot import Autopilot
from hil.flight.faults import Faults
from hil.flight.guidance import DISARMED, PASSIVE
from hil.flight.records import RemixStatus
from hil.flight.remix_alerts import RemixAlerts
from hil.flight.remix_supervisor import Mixing, Permit, RemixSupervisor
from hil.flight.supervisor import Hazard, Phase
from hil.flight.thruster_health import ThrusterHealth
from hil.link.uplink import OVERLOADED, Uplink
from hil.outputs import gate
from hil.outputs.gate_output import GateOutput, NoOutput
from hil.vehicle.telemetry import Mode, Telemetry

ASSISTED = frozenset(Mode) - {Mode.MANUAL, Mode.MOTOR_DETECT}
TURNED_OFF = Hazard("remix_off", "output.remix is off")
UNASSISTED = Hazard("remix_mode", "this mode is always ArduSub's own")
NOT_TAKEN = Hazard("remix_not_taken", "gate refuses the remix: run rov-ftc check")
MOST_ROUND_TRIP_S = gate.REMIX_TIMEOUT_S / 2
MOST_PROBE_TILT_RAD = math.radians(35)
"""Beyond what one dead vertical thruster leaves."""

_REVIEW_S = 0.095
_CONFIRM_S = 2.0
_HELD = len(HORIZONTAL)


class Remixing:
    """Call `step` for each attitude sample. In a hold it has only the vertical thrusters."""

    def __init__(
        self,
        config: Config,
        telemetry: Telemetry,
        autopilot: Autopilot,
        output: GateOutput | NoOutput,
        uplink: Uplink,
        alerts: Alerts,
    ) -> None:
        self._telemetry, self._autopilot = telemetry, autopilot
        self._output, self._uplink = output, uplink
        self._dead_below = config.thrusters.dead_below
        self._barred = None if config.output.remix else TURNED_OFF
        if isinstance(output, NoOutput):
            self._barred = PASSIVE
        self._supervisor = RemixSupervisor(gate.REMIX_TIMEOUT_S)
        self._probe_permit = Permit(gate.TIMEOUT_S)
        self._alerts = RemixAlerts(alerts)
        self._correction: Remix | None = None
        self._motors: tuple[int, ...] = ()
        """The faulty ones that a remix is for."""
        self._may_probe = self._probing = False
        self._review_t = self._confirmed_t = -math.inf
        self._situation: object = None

    def step(self, health: ThrusterHealth, phase: Phase) -> Remix | None:
        """None leaves ArduSub's outputs alone."""
        telemetry = self._telemetry
        t, situation = telemetry.clock.t, (telemetry.armed, telemetry.mode, phase)
        held = phase is Phase.ENGAGED or phase is Phase.STOPPED
        if t >= self._review_t or situation != self._situation:
            self._review_t, self._situation = t + _REVIEW_S, situation
            self._review(t, health, held)
        elif not self._probing:
            return self._correction
        allowed = (
            self._may_probe
            and phase is not Phase.STOPPED
            and telemetry.motion.tilt < MOST_PROBE_TILT_RAD
        )
        probe = health.probe(self._autopilot.thrusters, allowed, _HELD if held else 0)
        self._probing = probe is not None
        if probe is None:
            return self._correction
        remix = self._correction or Remix.healthy(len(probe))
        return remix._replace(w=health.relieved(remix.w), probe=probe)

    def end(self, cause: Hazard) -> None:
        """The process is ending."""
        self._alerts.last_word(cause)

    def status(self) -> RemixStatus:
        mixing, cause = self._supervisor.mixing, self._supervisor.cause
        if not self._autopilot.link_up:
            return RemixStatus(Mixing.SUSPENDED if self._motors else Mixing.STOCK, "no link")
        if self._refused_by_gate:
            mixing, cause = Mixing.SUSPENDED, NOT_TAKEN
        cause = cause or self._barred or self._output.remix_hazard()
        numbers = tuple([motor + 1 for motor in self._motors])
        return RemixStatus(mixing, cause.text if cause else "", numbers, self._probing)

    @property
    def _refused_by_gate(self) -> bool:
        return self._telemetry.clock.t - self._confirmed_t > _CONFIRM_S and bool(self._correction)

    def _review(self, t: float, health: ThrusterHealth, held: bool) -> None:
        w_hat, confidence = health.believed(self._autopilot.missing)
        faults = Faults.of(health.frame, w_hat, confidence, self._dead_below)
        self._motors = tuple([motor for motor in faults.remixed if motor >= _HELD or not held])
        refusal, hazard, supervisor = self._refusal(), self._hazard(), self._supervisor
        remixing = supervisor.step(t, bool(self._motors), refusal, hazard) is Mixing.REMIX
        if self._correction is None or self._output.remixing:
            self._confirmed_t = t
        self._correction = health.remix(w_hat, faults.remixed) if remixing else None
        clear = hazard is None and not self._uplink.backed_off
        self._may_probe = self._probe_permit.step(t, clear, self._probing) and clear and not refusal

        self._alerts.record(remixing, w_hat, supervisor.cause)
        cause = supervisor.cause if supervisor.mixing is Mixing.SUSPENDED else None
        confirmed = remixing and bool(self._output.remixing)
        self._alerts.tell(t, faults, confirmed, NOT_TAKEN if self._refused_by_gate else cause)

    def _refusal(self) -> Hazard | None:
        if self._barred:
            return self._barred
        if not self._telemetry.armed:
            return DISARMED
        return None if self._telemetry.mode in ASSISTED else UNASSISTED

    def _hazard(self) -> Hazard | None:
        """A remix needs no position, and a far slower link than a hold does."""
        if hazard := self._autopilot.misconfigured or self._output.remix_hazard():
            return hazard
        return OVERLOADED if self._uplink.slower_than(MOST_ROUND_TRIP_S) else None
