"""One self-test, from the asking to its outcome. It has no I/O, and never arms or sets a mode."""

import math
from collections.abc import Callable
from typing import Any

from ftc.control.remix import Remix
from ftc.selftest.procedure import SelfTest
from ftc.selftest.reading import Reading
from ftc.selftest.verdict import Verdict
from hil.flight.alerts import Alerts
from hil.flight.autopilot import Autopilot
from hil.flight.records import Severity, Tick
from hil.flight.selftest.guard import Guard
from hil.flight.selftest.outcome import Outcome
from hil.flight.supervisor import Hazard
from hil.link.framing import mavlink
from hil.link.requests import RATES_HZ, command
from hil.link.session import Session
from hil.outputs.gate_output import GateOutput, NoOutput
from hil.vehicle.clock import Timer
from hil.vehicle.sampler import Sampler
from hil.vehicle.telemetry import Mode, Telemetry

PHASE = "selftest"
"""What the status calls the time for which it runs."""
WAIT_S = 10.0
"""For a vehicle that is not ready."""
LONGEST_S = 45.0
BATTERY_HZ = 10
"""As often as ArduSub measures it."""
_BATTERY = mavlink.MAVLINK_MSG_ID_SYS_STATUS


class SelfTestRun:
    """A `Takeover` for the companion, and a `Job` for whoever asked.

    `ended` gets its outcome, if it turned a propeller.
    """

    cause = Hazard(PHASE, "testing the thrusters")

    def __init__(
        self,
        telemetry: Telemetry,
        autopilot: Autopilot,
        session: Session,
        output: GateOutput | NoOutput,
        alerts: Alerts,
        ended: Callable[[Outcome], None],
    ) -> None:
        self.outcome: Outcome | None = None
        self.text = "Waiting for the vehicle"
        self._telemetry, self._autopilot, self._session = telemetry, autopilot, session
        self._output, self._alerts, self._ended = output, alerts, ended
        self._guard, self._sampler = Guard(telemetry, autopilot, output), Sampler(telemetry)
        self._test: SelfTest | None = None
        self._vehicle: str | None = None
        """Its name at the start, since a lost link forgets it."""
        self._remix = Remix.healthy(len(autopilot.frame))
        self._asked_at = self._began_t = self._last_t = self._battery_t = math.nan
        self._battery_timer = Timer(1.0)
        if refusal := self._guard.refusal():
            self.stop(refusal)

    @property
    def progress(self) -> float:
        return 1.0 if self.outcome else self._test.progress if self._test else 0.0

    @property
    def result(self) -> dict[str, Any] | None:
        return self.outcome and self.outcome.as_json()

    def stop(self, reason: str) -> None:
        """End it now, with no verdict."""
        if self.outcome is None:
            self._end(Verdict.none(self._autopilot.frame, reason))

    def step(self, now: float, tick: Tick | None) -> Remix | None:
        if self.outcome is None and self._test is None:
            self._wait(now)
        if self.outcome is None and (test := self._test):
            self._go_on(now, test)
        return None if self.outcome else self._remix

    def _wait(self, now: float) -> None:
        telemetry, frame = self._telemetry, self._autopilot.frame
        if math.isnan(self._asked_at):
            self._asked_at = now
        if refusal := self._guard.refusal():
            self.stop(refusal)
        elif delay := self._guard.delay():
            self.text = f"Waiting: {delay}"
            if now - self._asked_at > WAIT_S:
                self.stop(delay)
        else:
            self._guard.begin()
            self._vehicle = telemetry.identity
            self._test = SelfTest(frame, stabilised=telemetry.mode != Mode.MANUAL)
            self._remix, self._began_t = Remix.healthy(len(frame)), telemetry.clock.t
            self._alerts.say("selftest_start", "Self-test: any stick stops it", Severity.NOTICE)

    def _go_on(self, now: float, test: SelfTest) -> None:
        if self._telemetry.clock.t - self._began_t >= LONGEST_S:
            test.stop("it ran out of time: the link or this computer is too slow")
        elif not test.pulsing:
            test.work()
        elif interruption := self._guard.interruption(now):
            test.stop(interruption)
        elif self._autopilot.sampled and (reading := self._read()):
            self._last_t = self._telemetry.clock.t
            self._remix = self._remix._replace(probe=test.step(reading))
            slow = self._telemetry.heard[_BATTERY].interval_s > 1.5 / BATTERY_HZ
            if slow and reading.amps is not None and self._battery_timer.due(now, self._last_t):
                self._ask_for_battery(BATTERY_HZ)
        self.text = test.stage
        if test.verdict:
            self._end(test.verdict)

    def _read(self) -> Reading | None:
        telemetry, autopilot, motion = self._telemetry, self._autopilot, self._telemetry.motion
        if (servo := autopilot.servo) is None or autopilot.thrusters is None:
            return None
        state = motion.any_state()
        if not (
            sample := self._sampler.take(state, servo, autopilot.thrusters, "", autopilot.missing)
        ):
            return None
        before, self._battery_t = self._battery_t, telemetry.heard[_BATTERY].t
        amps = telemetry.amps if self._battery_t != before else None
        depth = math.nan if motion.fresh_depth is None else motion.depth
        return Reading(sample, (motion.roll, motion.pitch, state.eta[2]), depth, amps)

    def _ask_for_battery(self, rate_hz: int) -> None:
        number = mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
        command(self._session.sender, self._telemetry, number, _BATTERY, 1e6 / rate_hz)

    def _end(self, verdict: Verdict) -> None:
        autopilot, test = self._autopilot, self._test
        self.outcome = outcome = Outcome(
            verdict,
            autopilot.frame if autopilot.wiring else None,
            self._vehicle or self._telemetry.identity,
            autopilot.wiring.directions if autopilot.wiring else (),
            autopilot.missing,
            self._last_t - self._began_t if self._last_t > self._began_t else 0.0,
            tuple(test.running_s.round(1).tolist()) if test else (),
        )
        if test:
            self._output.release()
            self._ask_for_battery(RATES_HZ[_BATTERY])
        self._tell(outcome)
        if any(outcome.running_s):
            self._ended(outcome)

    def _tell(self, outcome: Outcome) -> None:
        verdict, faults = outcome.verdict, []
        for told, found in zip(outcome.conditions, verdict.thrusters, strict=False):
            faults += [told.sentence] * found.faulty
        text, severity = "Self-test: all thrusters healthy", Severity.NOTICE
        if faults:
            text, severity = f"Self-test: {'; '.join(faults)}", Severity.WARNING
        elif verdict.reason:
            text = f"Self-test, no verdict: {verdict.reason}"
            severity = Severity.WARNING if self._test else Severity.INFO
        self._alerts.say("selftest", text, severity, result=outcome.as_json())
