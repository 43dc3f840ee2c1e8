"""Whether the autopilot is there, how fresh its samples are, and how its motors are wired."""

import math

from ftc.settings import ThrusterSettings
from ftc.thrust import Thrusters
from hil.flight import hazards
from hil.flight.alerts import Alerts
from hil.flight.supervisor import Hazard
from hil.link.framing import mavlink
from hil.link.requests import RATES_HZ
from hil.vehicle.telemetry import Telemetry
from hil.vehicle.wiring import Wiring, read_wiring

_LINK_LOST_S = 2.0


class Autopilot:
    def __init__(self, telemetry: Telemetry, settings: ThrusterSettings, alerts: Alerts) -> None:
        self.sampled = False
        """The last bytes held a new attitude sample."""
        self.stale = False
        """There is, or has just been, a gap in the samples."""
        self.sampled_at = -math.inf
        self.link_up = False
        self.wiring: Wiring | None = None
        self.thrusters: Thrusters | None = None
        self._telemetry = telemetry
        self._settings = settings
        self._alerts = alerts
        self._setup_hazard: Hazard | None = hazards.NO_VEHICLE
        self._sample_t = telemetry.clock.t
        self._reboots = 0

    @property
    def hazard(self) -> Hazard | None:
        return self._setup_hazard or (hazards.ATTITUDE_STALE if self.stale else None)

    @property
    def servo(self) -> tuple[int, ...] | None:
        """The PWM that the horizontal motors have now, whoever sent it."""
        outputs = self._telemetry.outputs
        return self.wiring.motor_pwm(outputs) if self.wiring and outputs else None

    def note_sample(self, now: float) -> None:
        """Call it whenever the telemetry has been fed."""
        t = self._telemetry.clock.t
        self.sampled = t != self._sample_t
        # A gap on either clock means that the gate has let go, even if this sample is fresh.
        self.stale = max(now - self.sampled_at, t - self._sample_t) > hazards.ATTITUDE_STALE_S
        if self.sampled:
            self._sample_t, self.sampled_at = t, now

    def wait(self) -> None:
        """Another rov-ftc may have the vehicle, so nothing is read from it yet."""
        self._setup_hazard = hazards.LISTENING if self._telemetry.found else hazards.NO_VEHICLE

    def watch_link(self, now: float) -> bool:
        """True after a silence or a reboot, when nothing that it said before is relied on."""
        telemetry, up = self._telemetry, now - self.sampled_at < _LINK_LOST_S
        rebooted = telemetry.clock.reboots != self._reboots
        if rebooted:
            self._reboots = telemetry.clock.reboots
            self._alerts.say("reboot", "The autopilot rebooted")
        if up != self.link_up:
            self._alerts.say(*(("link_up", "Link up") if up else ("link_lost", "Link lost")))
        if forget := rebooted or (self.link_up and not up):
            telemetry.parameters.clear()
            telemetry.uid = None
        self.link_up = up
        return forget

    def read_setup(self) -> None:
        try:
            wiring = read_wiring(self._telemetry.parameters)
        except KeyError:
            self._setup_hazard = hazards.NO_PARAMETERS if self.link_up else hazards.NO_VEHICLE
        except ValueError as problem:
            self._setup_hazard = Hazard("parameters", str(problem))
        else:
            self._setup_hazard = None
            if wiring != self.wiring:
                self.wiring = wiring
                self.thrusters = Thrusters(
                    self._settings, wiring.directions, wiring.pwm_min, wiring.pwm_max
                )

    def rates_hz(self) -> dict[str, float]:
        """Of each stream that rov-ftc asks for."""
        return {mavlink.mavlink_map[msgid].msgname: self._rate_hz(msgid) for msgid in RATES_HZ}

    def _rate_hz(self, msgid: int) -> float:
        telemetry = self._telemetry
        interval = max(telemetry.heard[msgid].interval_s, telemetry.age(msgid), 0.001)
        return round(1 / interval, 1) if self.link_up else 0.0
