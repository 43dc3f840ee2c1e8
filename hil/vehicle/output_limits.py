"""The limits of ArduSub's mixer that move in flight. Its outputs are not ours, so it cannot
apply them to ours."""

from collections.abc import Mapping, Sequence

from ftc.signals import PerThruster
from ftc.thrust import NEUTRAL_US, SPAN_US, Thrusters
from ftc.vectors import clip
from hil.outputs.gate import ALL_SPARE_FUNCTIONS
from hil.vehicle.wiring import ALL_MOTOR_FUNCTIONS, FUNCTION_NAMES

NAMES = ("MOT_BAT_CURR_MAX", "MOT_BAT_CURR_TC", "MOT_FV_CPLNG_K")

_REPORT_S = 0.5
"""One report of the current stands for this long. The current goes at least with the square of
the share, so cutting by more than the root of its excess would only lose thrust."""
_LEAST_TIME_CONSTANT_S = 2.0
"""On those reports, a quicker limiter would hunt."""
_STANDARD_FRAME = 1
_VERTICAL_FUNCTIONS = (*ALL_MOTOR_FUNCTIONS[4:6], *ALL_SPARE_FUNCTIONS[4:6])
_SURGE_OF_RATIO = 1.5, 2.5
"""A current beyond the first, as a share of the limit, counts as at least the second."""


class OutputLimits:
    def __init__(self) -> None:
        self.share = 1.0
        """Of the PWM range, for the sake of `MOT_BAT_CURR_MAX`."""

    def update(
        self, dt: float, amps: float | None, used: float, parameters: Mapping[str, float]
    ) -> None:
        """ArduSub's own law. `used` is the largest share of the PWM range now in use."""
        most = parameters.get("MOT_BAT_CURR_MAX", 0.0)
        if most <= 0 or amps is None:
            self.share = 1.0
            return
        ratio = amps / most
        if ratio > _SURGE_OF_RATIO[0]:
            ratio = max(ratio, _SURGE_OF_RATIO[1])
        if ratio > 1:  # ArduSub scales its outputs, which acts at once; a slack limit would not.
            self.share = min(self.share, used)
        if dt > 0:
            rate = dt / (dt + max(parameters.get("MOT_BAT_CURR_TC", 5.0), _LEAST_TIME_CONSTANT_S))
            enough = self.share * max(amps / most, 1.0) ** (-dt / (2 * _REPORT_S))
            self.share = clip(self.share + rate * (1 - ratio), enough, 1.0)

    def limits(
        self,
        thrusters: Thrusters,
        volts: float | None,
        surge_n: float,
        outputs: Sequence[int],
        parameters: Mapping[str, float],
    ) -> tuple[PerThruster, PerThruster]:
        """The force limits, while the vehicle is asked for `surge_n` and sends these outputs."""
        lower, upper = thrusters.limits(volts, self.share)
        if (coupled := _coupling_share(outputs, parameters)) < 1:
            # The two at the trailing end, in the direction that drives the vehicle on.
            trailing = (2, 3) if surge_n > 0 else (0, 1)
            least, _ = thrusters.limits(volts, self.share * coupled)
            lower = tuple([least[i] if i in trailing else lower[i] for i in range(4)])
        return lower, upper


def _coupling_share(outputs: Sequence[int], parameters: Mapping[str, float]) -> float:
    """On the standard frame, the trailing thrusters give way to the two vertical ones."""
    if parameters.get("FRAME_CONFIG") != _STANDARD_FRAME:
        return 1.0
    # Roll adds to one vertical thruster what it takes from the other, so this is at most the lift.
    lift = min(
        (
            abs(width - NEUTRAL_US) / SPAN_US
            for name, width in zip(FUNCTION_NAMES, outputs, strict=False)
            if width and parameters.get(name) in _VERTICAL_FUNCTIONS
        ),
        default=0.0,
    )
    return clip(1 - parameters.get("MOT_FV_CPLNG_K", 1.0) * lift, 0.0, 1.0)
