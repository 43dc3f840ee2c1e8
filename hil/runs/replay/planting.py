"""Make a thruster of a real dive seem weak, to see whether replay would find it."""

import copy

from ftc.thrust import NEUTRAL_US, SPAN_US, branches
from hil.config import Config
from hil.runs.replay.signals import held
from hil.runs.replay.survey import Survey
from hil.runs.replay.track import Track
from hil.runs.replay.wirings import Wirings


def planted(survey: Survey, config: Config, motor: int, w: float, from_t: float) -> Survey:
    """The motion stays, and the output of `motor` asks for 1/w times the thrust that it gave.

    The other tracks are shared with `survey`, so close only `outputs`.
    """
    wirings, result = Wirings(survey), copy.copy(survey)
    result.outputs = Track(16)
    for rows in survey.outputs.chunks():
        volts = held(survey.volts.around(rows[0, 0], rows[-1, 0]), rows[:, 0], 0.0)
        for (t, *pwm), supply in zip(rows.tolist(), volts.tolist(), strict=True):
            output = wirings.at(t).outputs[motor]
            if t >= from_t and output is not None and abs(pwm[output] - NEUTRAL_US) <= SPAN_US:
                above, below = branches(
                    config.thrusters, supply if supply > 0 else config.thrusters.volts
                )
                side, branch = (1, above) if pwm[output] > NEUTRAL_US else (-1, below)
                if force := branch.force(abs(pwm[output] - NEUTRAL_US)):
                    pwm[output] = NEUTRAL_US + side * branch.offset_us(force / w)
            result.outputs.append(t, *pwm)
    return result
