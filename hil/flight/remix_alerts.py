"""Tell the pilot who makes up for a faulty thruster, once and briefly."""

from ftc.signals import PerThruster
from hil.flight.alerts import Alerts
from hil.flight.faults import Faults
from hil.flight.records import Severity
from hil.flight.supervisor import SETTLING, Hazard
from hil.runs.recording import layout

_QUIET_S = 1.5
"""A cause is told once it has lasted this long, so that flicker is not."""
_NO_SPARE = ": no spare. Use the sticks gently, and surface"
_TOO_FEW = ": too few are left to take over fully. Surface"


class RemixAlerts:
    def __init__(self, alerts: Alerts) -> None:
        self._alerts = alerts
        self._active = False
        self._faults: Faults | None = None
        self._hazard: tuple[Hazard | None, float] = (None, 0.0)
        self._told = self._advised = ""

    def record(self, active: bool, w_hat: PerThruster, cause: Hazard | None) -> None:
        """Each start and end of a remix, for the log alone."""
        if active != self._active:
            self._active, reason = active, "" if active or not cause else cause.text
            text = "Remixing" if active else f"Remix ended: {reason or 'not needed'}"
            w = [round(share, 3) for share in w_hat]
            self._alerts.say(layout.REMIX_EVENT, text, active=active, w=w, reason=reason)

    def tell(self, t: float, faults: Faults, confirmed: bool, hazard: Hazard | None) -> None:
        """`confirmed`: the gate says that it remixes. `hazard` is what keeps it from doing so."""
        if hazard != self._hazard[0]:
            self._hazard = hazard, t
        before, self._faults = self._faults, faults
        if not faults.named:
            self._told = self._advised = ""
        if not faults.named or faults != before:
            return  # The finding itself goes first.
        lone = [motor for motor in faults.unspared if motor in faults.named]
        self._advised = self._say(self._advised, "no_spare", lone, _NO_SPARE, Severity.WARNING)
        motors = [motor for motor in faults.remixed if motor in faults.named]
        if (confirmed or hazard) and faults.short:
            self._told = self._say(self._told, "no_spare", motors, _TOO_FEW, Severity.CRITICAL)
        elif confirmed:
            text = ": the others have taken over" if faults.stopped else ": made up for"
            self._told = self._say(self._told, "taken_over", motors, text, Severity.NOTICE)
        elif hazard and hazard is not SETTLING and t - self._hazard[1] >= _QUIET_S:
            text = f" not made up for: {hazard.text}"
            self._told = self._say(self._told, "no_remix", motors, text, Severity.WARNING)

    def last_word(self, cause: Hazard) -> None:
        """The process is ending. If that ends a remix, the pilot is told at once."""
        if self._active:
            self.record(False, (), cause)
            self._alerts.say_last("no_remix", f"Remix ended: {cause.text}", Severity.WARNING)

    def _say(self, last: str, event: str, motors: list[int], words: str, severity: Severity) -> str:
        """Unless that was the `last` thing said. Returns what now is."""
        numbers = [motor + 1 for motor in motors]
        text = f"Thruster{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}{words}"
        if numbers and text != last:
            self._alerts.say(event, text, severity, thrusters=numbers)
        return text if numbers else ""
