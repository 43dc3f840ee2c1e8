"""The parts of the status that are read off the vehicle and the link, and decide nothing."""

import math
from typing import Any

from hil.flight.autopilot import Autopilot
from hil.link.framing import mavlink
from hil.link.session import Session
from hil.vehicle.telemetry import Mode, Telemetry

_FRESH_S = 2.0
_MODES = {mode.value: mode.name for mode in Mode}


class Gauges:
    def __init__(self, telemetry: Telemetry, autopilot: Autopilot, session: Session) -> None:
        self._telemetry, self._autopilot, self._session = telemetry, autopilot, session
        self._running_s: list[float] = []
        self._t = math.inf

    def count_running_time(self) -> None:
        """Call it several times a second."""
        t = self._telemetry.clock.t
        dt, self._t = t - self._t, t
        forces = self._forces()
        if forces and len(forces) != len(self._running_s):
            self._running_s = [0.0] * len(forces)
        if self._telemetry.armed and 0 < dt < _FRESH_S:
            for motor, force in enumerate(forces):
                self._running_s[motor] += dt * (force != 0)

    def read(self) -> dict[str, Any]:
        """By the names of `Status`."""
        telemetry, uplink = self._telemetry, self._session.uplink
        up, t, motion = self._autopilot.link_up, telemetry.clock.t, telemetry.motion
        heard = up and telemetry.age(mavlink.MAVLINK_MSG_ID_HEARTBEAT) < _FRESH_S
        return {
            "t": None if telemetry.clock.stamp_ms is None else t,
            "vehicle": telemetry.identity,
            "link_up": up,
            "rates_hz": self._autopilot.rates_hz(),
            "ignored": {**telemetry.ignored, "damaged": self._session.parser.damaged},
            "command_hz": uplink.commands.hz(t) if up else 0.0,
            "sent_hz": uplink.frames.hz(t) if up else 0.0,
            "round_trip_s": uplink.round_trip.seconds if up else None,
            "backed_off": uplink.backed_off,
            "armed": telemetry.armed if heard else None,
            "mode": _MODES.get(telemetry.mode, f"mode {telemetry.mode}") if heard else None,
            "heading": motion.any_state().eta[2] if up else None,
            "depth": motion.fresh_depth if up else None,
            "volts": telemetry.volts if up else None,
            "directions": self._autopilot.wiring.directions if self._autopilot.wiring else (),
            "effort": self._effort() if up else (),
            "running_s": tuple(self._running_s),
        }

    def _forces(self) -> tuple[float, ...]:
        thrusters, servo = self._autopilot.thrusters, self._autopilot.servo
        return thrusters.to_force(servo, self._telemetry.volts) if thrusters and servo else ()

    def _effort(self) -> tuple[float, ...]:
        if not (thrusters := self._autopilot.thrusters):
            return ()
        limits = zip(self._forces(), *thrusters.limits(self._telemetry.volts), strict=False)
        return tuple([f and f / (high if f > 0 else -low) for f, low, high in limits])
