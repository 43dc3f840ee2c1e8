"""Pass through another flight mode and back, so that ArduSub holds where the vehicle now is."""

from hil.link.framing import Sender
from hil.link.requests import set_mode
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import Mode, Telemetry

OTHER_MODE = {Mode.POSHOLD: Mode.ALT_HOLD, Mode.ALT_HOLD: Mode.POSHOLD}
_GIVE_UP_S = 0.6


class Detour:
    """Coming straight back would reload the integrator that wound up while rov-ftc drove.

    So it waits for a heartbeat in the other mode. Any third mode is the pilot's, and stays.
    """

    def __init__(self, home: Mode, telemetry: Telemetry, station: Sender) -> None:
        self._home = home
        self._telemetry = telemetry
        self._station = station
        self._deadline: Timer | None = None

    def poll(self, now: float, answered: bool = True) -> bool:
        """True once it is over.

        Call it only while the vehicle is being heard. A request sent into a broken link may
        arrive long after, with nobody waiting to bring the vehicle back. So may one
        in a long queue: it does not give up until the vehicle has `answered` a later one.
        """
        telemetry, away = self._telemetry, OTHER_MODE[self._home]
        if self._deadline is None:
            if not (telemetry.armed and telemetry.mode == self._home and telemetry.ekf_ok):
                return True
            self._deadline = Timer(_GIVE_UP_S)
            self._deadline.due(now, telemetry.clock.t)
            set_mode(self._station, telemetry, away)
        elif telemetry.mode == away:
            set_mode(self._station, telemetry, self._home)
            return True
        if not answered:
            self._deadline = Timer(_GIVE_UP_S)
            self._deadline.due(now, telemetry.clock.t)
        return telemetry.mode != self._home or self._deadline.due(now, telemetry.clock.t)
