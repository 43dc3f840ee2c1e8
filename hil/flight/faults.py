"""Sort the faulty thrusters by what a remix can do for them. Motors count from 0."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ftc.frame import AXES, Frame
from ftc.signals import PerThruster

_HEAVE = np.eye(len(AXES))[AXES.index("heave")]


class Faults(NamedTuple):
    remixed: tuple[int, ...] = ()
    stopped: tuple[int, ...] = ()
    """Those of `remixed` that are not worth running."""
    unspared: tuple[int, ...] = ()
    """Those that are left to ArduSub, since too few of their group work to stand in for them."""
    short: bool = False
    """The remix loses an axis, for want of the `stopped` ones."""
    named: tuple[int, ...] = ()
    """Those that are confirmed. Ŵ may also drop for a suspect while it is tested."""

    @classmethod
    def of(
        cls, frame: Frame, w_hat: PerThruster, confidence: PerThruster, dead_below: float
    ) -> "Faults":
        if w_hat.count(1.0) == len(w_hat):
            return cls()
        faulty = [motor for motor, w in enumerate(w_hat) if w != 1]
        dead = tuple([motor for motor in faulty if abs(w_hat[motor]) < dead_below])
        hopeless, short = _loss(frame, dead)
        return cls(
            tuple([motor for motor in faulty if motor not in hopeless]),
            tuple([motor for motor in dead if motor not in hopeless]),
            tuple([motor for motor in faulty if motor in hopeless]),
            short,
            tuple([motor for motor in faulty if confidence[motor]]),
        )


@cache
def _loss(frame: Frame, dead: tuple[int, ...]) -> tuple[frozenset[int], bool]:
    """The motors of each group that no remix can help, and whether the others lose an axis.

    The gate puts attitude before depth. So verticals that cannot lift without tilting are left
    alone: it would keep them level and take away the way up.
    """
    horizontal, *verticals = ([m for m in group if m not in dead] for group in frame.groups)
    hopeless = set(frame.groups[0] if len(horizontal) < 2 else ())
    for group, left in zip(frame.groups[1:], verticals, strict=True):
        matrix = frame.matrix * [motor in left for motor in range(len(frame))]
        if not np.allclose(matrix @ np.linalg.pinv(matrix) @ _HEAVE, _HEAVE, atol=1e-6):
            hopeless.update(group)
    kept = frame.matrix * [motor not in dead or motor in hopeless for motor in range(len(frame))]
    return frozenset(hopeless), bool(np.linalg.matrix_rank(kept) < len(frame.axes))
