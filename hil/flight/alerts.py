"""Tell the log and the pilot: events, alarms as STATUSTEXT, and health as named values."""

import textwrap
from collections import deque
from collections.abc import Sequence
from typing import Any

from ftc.frame import HEAVY
from ftc.signals import Authority, Finding
from hil.flight.records import Event, Severity, Sink, finding_event
from hil.flight.supervisor import Hazard, Phase
from hil.link.framing import Sender
from hil.vehicle.clock import Timer, VehicleClock

_PREFIX = "FTC: "
_TEXT_BYTES = 50
_VALUE_S, _NEWS_S = 0.5, 0.2
_NEWS = 0.05
"""A change in health that does not wait for its turn."""
_QUIET_CAUSE_S = 1.5
"""A cause for standing by is told once it has lasted this long, so that flicker is not."""
_AUTHORITY: dict[Authority, tuple[str, Severity]] = {
    "full": ("Holding position and heading again", Severity.NOTICE),
    "heading_released": ("Too little thrust: heading given up", Severity.WARNING),
    "drifting": ("Too little thrust: cannot hold position", Severity.CRITICAL),
}


class Alerts:
    def __init__(self, sink: Sink, sender: Sender, clock: VehicleClock) -> None:
        self.frame = HEAVY
        self.directions: tuple[int, ...] = ()
        """Each motor's `MOT_n_DIRECTION`, which the advice for a reversed one depends on."""
        self._sink = sink
        self._sender = sender
        self._clock = clock
        self._texts: deque[tuple[Severity, str]] = deque(maxlen=16)
        self._text_timer = Timer(0.25)
        self._health_timer = Timer(_VALUE_S)
        self._look_timer = Timer(_NEWS_S / 2)
        self._values_sent: dict[bytes, float] = {}
        """Oldest first."""
        self._phase = Phase.STANDBY
        self._authority: Authority = "full"
        self._cause: tuple[Hazard | None, bool] = (None, False)
        self._told: tuple[Hazard | None, bool] = self._cause
        self._cause_since = 0.0

    def say(self, event: str, text: str, severity: Severity = Severity.INFO, **fields: Any) -> None:
        self._emit(Event(self._clock.t, event, text, severity, fields))

    def findings(self, findings: tuple[Finding, ...], holding: bool = True) -> None:
        for finding in findings:
            self._emit(finding_event(self._clock.t, finding, holding, self.frame, self.directions))

    def authority(self, authority: Authority) -> None:
        if authority != self._authority:
            self._authority = authority
            self.say("authority", *_AUTHORITY[authority], authority=authority)

    def phase(self, now: float, phase: Phase, cause: Hazard | None, wanted: bool) -> None:
        """Tell each change of phase, and why it stands by. `wanted`: the pilot expects a hold."""
        before, self._phase = self._phase, phase
        if (cause, wanted) != self._cause:
            self._cause, self._cause_since = (cause, wanted), now
        if cause is None:
            if before is not phase:
                self._authority = "full"
                self.say("engaged", "Engaged", Severity.NOTICE)
        elif before is Phase.ENGAGED:
            self._told = self._cause
            if phase is Phase.STOPPED:
                self.say("stopped", cause.text, Severity.CRITICAL, cause=cause.code)
            else:
                severity = Severity.WARNING if wanted else Severity.INFO
                self.say("released", f"Released: {cause.text}", severity, cause=cause.code)
        elif self._cause != self._told and now - self._cause_since >= _QUIET_CAUSE_S:
            self._told = self._cause
            severity = Severity.WARNING if wanted else Severity.INFO
            self.say("standby", f"Standby: {cause.text}", severity, cause=cause.code)

    def last_word(self, cause: Hazard) -> None:
        """The process is ending. If it had the thrusters, tell the log and the pilot at once."""
        before, self._phase = self._phase, Phase.STANDBY
        if before in (Phase.ENGAGED, Phase.STOPPED):
            self.say_last("released", f"Released: {cause.text}", Severity.WARNING, cause=cause.code)

    def say_last(self, event: str, text: str, severity: Severity, **fields: Any) -> None:
        """Its first line goes to the pilot at once, in place of all that were waiting."""
        self._texts.clear()
        self.say(event, text, severity, **fields)
        self._send_line()

    def send_text(self, now: float) -> bool:
        """Send the next line for the pilot if one is due, and say whether it did."""
        if not (self._texts and self._text_timer.due(now, self._clock.t)):
            return False
        self._send_line()
        return True

    def value_may_be_due(self, now: float) -> bool:
        """A cheap look ahead for `send_value`, so that it need not be asked on every tick."""
        return self._look_timer.due(now, self._clock.t)

    def send_value(self, now: float, w_hat: Sequence[float], residual: float) -> bool:
        """Send one named value if one is due, and say whether it did.

        They take turns, however many thrusters there are. Health that is news goes first.
        """
        health = {b"FTC_W%d" % number: w for number, w in enumerate(w_hat, 1)}
        sent = self._values_sent
        news = [name for name, w in health.items() if abs(w - sent.get(name, 1.0)) > _NEWS]
        news = news or [name for name in health if name not in sent]
        self._health_timer.period_s = _NEWS_S if news else _VALUE_S
        if not self._health_timer.due(now, self._clock.t):
            return False
        values = health | {b"FTC_RES": residual}
        order = [name for name in values if name not in sent] + [n for n in sent if n in values]
        name = next(name for name in order if name in news or not news)
        sent.pop(name, None)
        sent[name] = values[name]
        self._sender.mav.named_value_float_send(self._clock.stamp_ms or 0, name, values[name])
        return True

    def poll(self, now: float, w_hat: Sequence[float], residual: float) -> bool:
        """Send at most one frame, a text before a value, and say whether it did."""
        return self.send_text(now) or self.send_value(now, w_hat, residual)

    def _send_line(self) -> None:
        severity, text = self._texts.popleft()
        self._sender.mav.statustext_send(severity, text.encode("ascii", "replace"))

    def _emit(self, event: Event) -> None:
        self._sink.event(event)
        if event.severity <= Severity.NOTICE:
            for line in textwrap.wrap(event.text, _TEXT_BYTES - len(_PREFIX)):
                self._texts.append((event.severity, _PREFIX + line))
