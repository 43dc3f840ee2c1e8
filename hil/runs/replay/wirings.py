"""How the vehicle of a log was wired at each time."""

import bisect
import math
from collections.abc import Sequence

from ftc.frame import Frame
from hil.outputs.gate import MOST_MISSING
from hil.runs.replay.mixer import looks_heavy
from hil.runs.replay.survey import STOCK, Survey
from hil.vehicle.wiring import (
    ALL_DIRECTION_NAMES,
    FUNCTION_NAMES,
    Wiring,
    read_frame,
    read_wiring,
)

A_DIVE_OF_CHANGES = 100
"""More changes of the outputs than a test on the bench makes."""


class Wirings:
    """Raises ValueError if the parameters are no BlueROV2's."""

    def __init__(self, survey: Survey) -> None:
        self._first = dict(survey.parameters)
        self._changes = list(survey.changes)
        for name, t in survey.set_at.items():
            # The value that answers a change says nothing of the dive before it.
            if name in ALL_DIRECTION_NAMES and name in self._first and _ran_before(survey, t):
                bisect.insort(self._changes, (t, name, self._first.pop(name)))
        self.frame_assumed = "FRAME_CONFIG" not in self._first
        if self.frame_assumed:
            heavy = looks_heavy(rows[:, 5:9] for rows in survey.outputs.chunks())
            self._first["FRAME_CONFIG"] = 2 if heavy else 1
        self.frame: Frame = read_frame(self._first)
        names = ALL_DIRECTION_NAMES[: len(self.frame)]
        self.unknown = [i for i, name in enumerate(names) if name not in self._first]
        """The motors whose direction the log does not give, counted from 0."""
        self.times: list[float] = []
        self.each: list[Wiring] = []
        """Each holds from its time on."""
        self.assume([1] * len(names))

    def at(self, t: float) -> Wiring:
        return self.each[bisect.bisect(self.times, t) - 1]

    def assume(self, directions: Sequence[int]) -> None:
        """One for each motor. Only those of the `unknown` ones count."""
        logged = {self._first.get(name) for name in FUNCTION_NAMES}
        stock = {name: 0.0 if value in logged else value for name, value in STOCK.items()}
        parameters = stock | dict(zip(ALL_DIRECTION_NAMES, directions, strict=False)) | self._first
        self.times = [-math.inf]
        self.each = [read_wiring(parameters, MOST_MISSING, frame=self.frame)]
        for t, name, value in self._changes:
            parameters[name] = value
            try:
                wiring = read_wiring(parameters, MOST_MISSING, frame=self.frame)
            except ValueError:  # Outputs are reassigned one at a time.
                continue
            self.times.append(t)
            self.each.append(wiring)


def _ran_before(survey: Survey, t: float) -> bool:
    changes = 0
    for rows in survey.outputs.chunks():
        earlier = rows[rows[:, 0] < t, 1:5]
        changes += int((earlier[1:] != earlier[:-1]).any(1).sum())
    return changes > A_DIVE_OF_CHANGES
