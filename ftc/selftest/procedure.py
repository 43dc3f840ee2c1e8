"""The test from its first pulse to its verdict. It has no I/O and no clock."""

import math
from collections.abc import Generator
from typing import TypeVar

import numpy as np

from ftc.frame import Frame
from ftc.health.cells import LONGEST_GAP_S, Array
from ftc.sample import checked_sample
from ftc.selftest import obstacles, pulses
from ftc.selftest.current import UNLOADED_BELOW, draws
from ftc.selftest.fit import Fit
from ftc.selftest.reading import Reading
from ftc.selftest.routing import Listener, Routing, route
from ftc.selftest.trim import Trim
from ftc.selftest.verdict import DEAD_BELOW, Verdict, judge, shares_of

DRY_CHECK_S = 2.9
"""By now every vertical has had its pulse."""
ROUNDS, MOST_ROUNDS = 2, 3
DOUBT = 0.03
"""One more round follows while any fault is neither this unlikely nor this nearly sure."""
MOST_PASSES, SETTLED = 4, 0.03
MOST_LATE = MOST_DEAD = 2
"""How many of each are looked into."""
SURVEY_LOST_S, LOST_S = 0.3, 2.0
"""How much the gaps in the readings may add up to, by the end of the survey and in all."""
READINGS_PER_STEP = 50
"""How many stored readings a step may refit, so that no step takes long."""

_T = TypeVar("_T")
Steps = Generator[None, None, _T]
"""Work that yields whenever it wants the next reading."""


class SelfTest:
    """Give it every reading, in order of time, until there is a `verdict`.

    `stabilised` says that the autopilot holds depth and attitude meanwhile.
    """

    def __init__(self, frame: Frame, stabilised: bool = False) -> None:
        if len(frame.groups) != 2:
            raise ValueError(f"the self-test needs a whole vehicle, not the {frame.name} frame")
        self._frame, self._survey = frame, pulses.Survey(frame)
        self._trim = Trim(stabilised)
        self._readings: list[Reading] = []
        self._rest = self._force = np.zeros(len(frame))
        self._lost_s = 0.0
        self._steps = self._run()
        self.verdict: Verdict | None = None
        self.stage = "Trying each thruster in turn"
        self.pulsing = True
        """Once it is false, no more force will be asked for."""
        self.running_s = np.zeros(len(frame))
        """For how long each output has been driven."""

    @property
    def progress(self) -> float:
        """From 0 to 1. It slows down toward the end, since a doubt can add a round."""
        if self.verdict or not self._readings:
            return float(self.verdict is not None)
        usual_s = self._survey.duration_s + ROUNDS * pulses.BEATS * pulses.BEAT_S
        share = (self._t - self._readings[0].sample.t) / usual_s
        return 0.9 * share if share < 1 else 1 - 0.1 / share**4

    def step(self, reading: Reading) -> tuple[float, ...]:
        """The force to add to each output, N. A force of NaN in the reading is no output."""
        if self.pulsing:
            sample = checked_sample(reading.sample._replace(obstacle=""), len(self._frame))
            force = tuple([0.0 if math.isnan(f) else f for f in sample.force])
            if self._keep(reading._replace(sample=sample._replace(force=force))):
                self._advance()
        else:
            self.work()
        return tuple((self._force if self.pulsing else self._rest).tolist())

    def work(self) -> None:
        """Once it is no longer `pulsing`, this can stand in for `step`: it needs no readings."""
        if not self.pulsing and self.verdict is None:
            self._advance()

    def stop(self, reason: str) -> None:
        """End it with no verdict on any thruster."""
        self.verdict, self.pulsing = self.verdict or Verdict.none(self._frame, reason), False

    @property
    def _t(self) -> float:
        return self._readings[-1].sample.t

    def _keep(self, reading: Reading) -> bool:
        sample, readings = reading.sample, self._readings
        if sample.acceleration is None:
            if not readings or sample.t - self._t > LONGEST_GAP_S:
                self.stop(obstacles.NO_ACCELEROMETER)
            return False
        dt = sample.t - self._t if readings else 0.0
        if readings and dt <= 0:
            return False
        if dt >= LONGEST_GAP_S:
            self._lost_s += dt
            surveying = self._t - readings[0].sample.t < self._survey.duration_s
            if self._lost_s > (SURVEY_LOST_S if surveying else LOST_S):
                self.stop(obstacles.GAPS)
                return False
        self.running_s += dt * (np.array(sample.force) != 0)
        readings.append(reading)
        self._trim.observe(reading)
        return True

    def _advance(self) -> None:
        try:
            next(self._steps)
        except StopIteration as end:
            self.verdict, self.pulsing = end.value, False

    def _run(self) -> Steps[Verdict]:
        frame, readings = self._frame, self._readings
        surveyed = yield from self._try_each()
        if isinstance(surveyed, str):
            return Verdict.none(frame, surveyed)
        self.stage = "Comparing the thrusters"
        fit = yield from self._refit(surveyed)
        force_n = pulses.FIRST_N
        for beat in range(MOST_ROUNDS * pulses.BEATS):
            if beat == ROUNDS * pulses.BEATS:
                faulty = shares_of(frame, fit).faulty
                if np.minimum(faulty, 1 - faulty).max() < DOUBT:
                    break
            force_n = pulses.next_force(force_n, (yield from self._beat(beat, force_n, fit)))
            if beat + 1 == pulses.BEATS and obstacles.is_held(fit, readings, early=True):
                return Verdict.none(frame, obstacles.HELD)
            routing = route(frame, fit.answers())
            if not routing.wired_as(fit.routing):
                fit = yield from self._refit(routing)
        yield from self._measure_current(fit)
        self.stage, self.pulsing = "Working out the verdict", False
        fit = yield from self._settle(fit.routing, fit.x)
        for _ in range(MOST_LATE):
            if (about := (yield from self._find_late(fit))) is None:
                break
            fit = yield from self._settle(fit.routing, about)
        if obstacles.is_held(fit, readings):
            return Verdict.none(frame, obstacles.HELD)
        return judge(frame, fit, readings)

    def _settle(self, routing: Routing, about: Array) -> Steps[Fit]:
        for _ in range(MOST_PASSES):
            fit = yield from self._refit(routing, about)
            if fit.distance(about) < SETTLED:
                break
            about = fit.x
        return fit

    def _find_late(self, fit: Fit) -> Steps[Array | None]:
        if max(shares_of(self._frame, fit).faulty.max(), np.ptp(fit.start_s)) < DOUBT:
            return None
        search = fit.start_search()
        for k, reading in enumerate(self._readings):
            search.add(fit.routed(reading.sample))
            if k % (READINGS_PER_STEP // 2) == 0:
                yield
        return fit.with_late_start(search)

    def _try_each(self) -> Steps[Routing | str]:
        """The routing, or why there can be no test."""
        began, listener, effect = self._t, Listener(self._frame), None
        while (age := self._t - began) < self._survey.duration_s:
            listener.add(self._readings[-1].sample)
            if effect is None and age >= DRY_CHECK_S:
                found = listener.answers()
                if obstacle := obstacles.dry(self._frame, found, self._readings):
                    return obstacle
                effect = found.clear_effect * (self._frame.matrix[2] != 0)
            self._force = self._survey.force(age)
            if effect is not None:
                self._force = self._force + self._trim.depth_force(effect)
            yield
        self._force = self._rest
        found = listener.answers()
        yield
        return route(self._frame, found)

    def _beat(self, beat: int, force_n: float, fit: Fit) -> Steps[float]:
        """Returns the fastest that the hull turned in it, rad/s."""
        began, first = self._t, len(self._readings) - 1
        pattern = pulses.pattern(beat, force_n, fit.routing.drives, fit.effect, fit.routing.signs)
        while (age := self._t - began) < pulses.BEAT_S:
            fit.take(self._readings)
            trim = self._trim.force(fit.effect, fit.owed)
            self._force = fit.evened(pattern * pulses.swing(age) + trim)
            yield
        self._force = self._rest
        return max(math.hypot(*reading.sample.gyro) for reading in self._readings[first:])

    def _measure_current(self, fit: Fit) -> Steps[None]:
        """Drive each output that gives no thrust alone, since a free motor draws very little."""
        dead = (shares_of(self._frame, fit).w < DEAD_BELOW)[list(fit.routing.drives)]
        drawn = draws(self._readings, ~dead)
        for output in np.flatnonzero(dead)[:MOST_DEAD].tolist():
            if drawn and drawn[output].share < UNLOADED_BELOW:
                self.stage, began = f"Measuring the current of output {output + 1}", self._t
                while (age := self._t - began) < pulses.BEAT_S:
                    fit.take(self._readings)
                    self._force = fit.evened(self._trim.force(fit.effect, fit.owed))
                    self._force[output] = pulses.MOST_N * pulses.swing(age)
                    yield

    def _refit(self, routing: Routing, about: Array | None = None) -> Steps[Fit]:
        """A pass over the readings, until it has caught up with them."""
        fit = Fit(self._frame, routing, about)
        while fit.taken < len(self._readings):
            yield
            fit.take(self._readings, fit.taken + READINGS_PER_STEP)
        return fit
