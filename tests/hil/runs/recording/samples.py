"""Made-up ticks in which every term has a value of its own."""

import math

from ftc.signals import Command, State, Step
from hil.flight.records import Tick

HEALTHY = (1.0, 1.0, 1.0, 1.0)


def tick(i, **changes):
    """The tick at 100 + i/50 s. `changes` replace terms of its step."""
    t = 100 + i / 50
    s = math.sin(t)
    state = State(t, (0.1 * s, 2 + 0.05 * math.cos(t), 1.2), (0.01 * s, 0.02, 0.003))
    command = Command((-39.0, -39.1, -39.2, -39.3), (51.0, 51.1, 51.2, 51.3), (0.1, 0.2, 0.3))
    step = Step(
        eta_d=(0.0, 2.0, 1.21),
        error=(-0.1 * s, -0.05 * math.cos(t), 0.01),
        tau_c=(17 + s, -8.5, 3.1),
        d_hat=(16.0, -8.0, 3.0),
        residual=0.02 + 0.01 * s,
        threshold=0.1,
        w_hat=HEALTHY,
        confidence=(0.91, 0.92, 0.93, 0.94),
        force=(5 + s, 6.0, -7.0, -8.0),
        probe=(0.5, 0.6, 0.7, 0.8),
        saturated=False,
        authority="full",
        arrived=True,
        findings=(),
    )._replace(**changes)
    pwm = (1600 + round(20 * s), 1610, 1390, 1380)
    return Tick(state, "engaged", 15.8, (1601, 1611, 1391, 1381), command, step, pwm)
