"""Put passed-through outputs to neutral, then give them back to the motors."""

from hil.link.framing import Sender
from hil.link.requests import read_parameter, set_parameter
from hil.outputs.gate_output import IGNORED_CHANNELS
from hil.outputs.passthrough.journal import Entry
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import AUTOPILOT, Telemetry
from hil.vehicle.wiring import NEUTRAL, PASSTHROUGH_FUNCTIONS

_ROUND_S = 0.08
"""An output keeps its last value until the mixer resumes, so neutral needs time to get there."""
_QUICK_ROUNDS = 2
_RETRY_S = 0.2
"""After one round to ask and one to set: sooner would flood a link that is slow to answer."""


def override(station: Sender, telemetry: Telemetry, pwm: tuple[int, ...]) -> None:
    station.mav.rc_channels_override_send(telemetry.system, AUTOPILOT, *IGNORED_CHANNELS, *pwm)


class Restoration:
    """It changes only outputs that the vehicle says are passed through, and checks each."""

    def __init__(self, entry: Entry, telemetry: Telemetry, station: Sender) -> None:
        self._functions = entry.functions
        self._telemetry = telemetry
        self._station = station
        self._timer = Timer(_ROUND_S)
        self._rounds = 0
        station.mav.srcSystem = entry.gcs_system
        for name in self._functions:
            telemetry.parameters.pop(name, None)

    def poll(self, now: float, heard: bool = True) -> bool:
        """True once the vehicle has confirmed every output.

        It stops asking a vehicle that is not `heard`: a stalled link would deliver it all at once.
        """
        parameters = self._telemetry.parameters
        unknown = [name for name in self._functions if name not in parameters]
        passed = [name for name in self._functions if parameters.get(name) in PASSTHROUGH_FUNCTIONS]
        if not unknown and not passed:
            return True
        if self._timer.due(now, self._telemetry.clock.t):
            self._rounds += 1
            self._timer.period_s = _ROUND_S if self._rounds < _QUICK_ROUNDS else _RETRY_S
            override(self._station, self._telemetry, NEUTRAL)
            for name in unknown if heard or self._rounds == 1 else ():
                read_parameter(self._station, self._telemetry, name)
            for name in passed:
                set_parameter(self._station, self._telemetry, name, self._functions[name])
        return False
