"""What a finished fit says of each thruster, or why it says nothing."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ftc.frame import Frame
from ftc.health.model import INERTIA, Vehicle
from ftc.selftest.current import draws
from ftc.selftest.fit import Fit
from ftc.selftest.obstacles import may_draw_air
from ftc.selftest.reading import Reading
from ftc.selftest.shares import Shares, shares

MOST_SIGMA = 0.15
"""A share that is known less well than this is not given."""
DEAD_BELOW = 0.12
LATE_S = 0.15
"""A thruster starts late if it waits this much longer than the median one."""

AIR = "so near the surface it may only be drawing air: test again 0.5 m down, in depth hold"
VAGUE = "the motion did not show it clearly: test again in calmer water, with slack in the tether"


class ThrusterVerdict(NamedTuple):
    w: float | None = None
    """Its share of healthy thrust: 0 if it gives none, negative if reversed, None if not known."""
    sigma: float | None = None
    faulty: bool = False
    confidence: float = 0.0
    start_s: float | None = None
    """How long it waits before it starts or reverses."""
    late: bool = False
    swapped_with: int | None = None
    """The number of the motor whose output it is plugged into, if that is not its own."""
    cause: str = ""
    """Why it gives no thrust, if the battery's current says."""
    reason: str = ""
    """Why it was not judged."""


class Verdict(NamedTuple):
    thrusters: tuple[ThrusterVerdict, ...]
    """By their places, in motor order."""
    reason: str = ""
    """Why some were not judged; empty if all were."""
    model: Vehicle | None = None
    """The baseline for a dive. None unless every thruster was judged, and is wired rightly."""

    @staticmethod
    def none(frame: Frame, reason: str) -> "Verdict":
        return Verdict((ThrusterVerdict(reason=reason),) * len(frame), reason)

    @property
    def outcome(self) -> str:
        """healthy, fault, or none."""
        if any(thruster.faulty for thruster in self.thrusters):
            return "fault"
        return "none" if self.reason else "healthy"


def shares_of(frame: Frame, fit: Fit) -> Shares:
    model, x = fit.model, fit.x
    usual = 1 / (INERTIA[:3] * np.exp(x[model.response][:3]))
    return shares(np.abs(x[model.w]), fit.covariance[model.w, model.w], usual, frame.groups)


def judge(frame: Frame, fit: Fit, readings: Sequence[Reading]) -> Verdict:
    found, start_s = shares_of(frame, fit), fit.start_s
    outputs, drives = np.argsort(fit.routing.drives), list(fit.routing.drives)
    backwards = fit.routing.signs[outputs] * fit.x[fit.model.w] < 0
    turning = found.w > np.maximum(DEAD_BELOW, 3 * found.sigma)
    usual_s = float(np.median(start_s[turning])) if turning.any() else 0.0
    late = turning & (start_s - usual_s > np.maximum(LATE_S, 3 * fit.start_sigma))
    weak = found.faulty > 0.5
    sound = turning & ~weak & ~late
    drawn, airy = draws(readings, sound[drives]), may_draw_air(frame, sound, readings)
    thrusters = []
    for i, output in enumerate(outputs.tolist()):
        w, sigma, chance = (float(part[i]) for part in found[:3])
        # Two that give no thrust cannot be told apart.
        swapped = output != i and bool(turning[i] or turning[output])
        reversed_ = bool(turning[i] and backwards[i])
        miswired = swapped or reversed_
        if airy[i] and (weak[i] or late[i]):
            thrusters.append(ThrusterVerdict(reason=AIR))
        elif sigma > MOST_SIGMA * (1 + (miswired or late[i] or chance > 0.99)):
            thrusters.append(ThrusterVerdict(reason=VAGUE))
        else:
            dead = w < DEAD_BELOW or (not turning[i] and w < 2 * DEAD_BELOW)
            thrusters.append(
                ThrusterVerdict(
                    w=0.0 if dead else -w if reversed_ and not swapped else w,
                    sigma=sigma,
                    faulty=bool(weak[i] or late[i] or miswired),
                    confidence=0.999
                    if miswired or late[i]
                    else min(max(chance, 1 - chance), 0.999),
                    start_s=float(start_s[i]) if turning[i] else None,
                    late=bool(late[i]),
                    swapped_with=output + 1 if swapped else None,
                    cause=drawn[output if swapped else i].cause if drawn and dead else "",
                )
            )
    reason = next((thruster.reason for thruster in thrusters if thruster.reason), "")
    usable = not reason and not any(t.swapped_with or t.late for t in thrusters)
    return Verdict(tuple(thrusters), reason, fit.vehicle(found, weak) if usable else None)
