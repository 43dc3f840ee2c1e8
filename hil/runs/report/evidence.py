"""For each fault: when it began, and the expected and measured motion around that time."""

import contextlib
import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from mcap.records import Message

from ftc.frame import Frame
from ftc.sample import Sample
from hil.runs.recording import cdr
from hil.runs.report.expected import LEAST_CELLS, Array, Fit, Stretch, band
from hil.runs.report.journal import Change
from hil.runs.report.onset import Onset, find_onset

SAME_FAULT = 0.1
"""An estimate that moves by less than this refines a fault, and keeps its time."""
SETTLING_S = 30.0
"""So does any estimate that comes this soon after the fault was named."""
BEFORE_S, AFTER_S = 90.0, 30.0
"""The stretch around an alarm that is searched."""
EARLIER_S = (3.0, 8.0, 15.0, 25.0, 45.0, BEFORE_S)
SHOWN_S = 12.0
"""On each side of the onset."""
LEAST_FORCE_N = 0.05
MOST_SAMPLES = 20_000
_MOTIONS = (
    ("Acceleration ahead", "m/s²"),
    ("Acceleration sideways", "m/s²"),
    ("Acceleration downward", "m/s²"),
    ("Roll acceleration", "°/s²"),
    ("Pitch acceleration", "°/s²"),
    ("Turning acceleration", "°/s²"),
)


class Comparison(NamedTuple):
    title: str
    unit: str
    curves: Array
    """Cells × (expected, measured); NaN in a gap."""


@dataclass
class Episode:
    """A thruster's last spell of being faulty."""

    first: Change
    w: float
    """Once the estimate had settled."""
    changed: float | None = None
    """When it was last found to have become better or worse."""
    onset: Onset | None = None
    t: Array = field(default_factory=lambda: np.zeros(0))
    comparisons: tuple[Comparison, ...] = ()
    """Empty if the record does not hold the motion."""

    @property
    def anchor(self) -> float:
        """The time that is most worth a look."""
        onset = self.onset
        if not onset or onset.earliest is None:
            return self.first.t
        # A wide range is a quiet spell, at the end of which the fault first showed.
        return max(onset.t, onset.latest - SHOWN_S / 2)


class Evidence:
    """Give it every message by `collect`, and then `explain`."""

    def __init__(self, frame: Frame, changes: Sequence[Change]) -> None:
        self._frame, self._changes = frame, changes
        self.episodes = _episodes(changes)
        """By the thruster's number."""
        self._spans = {
            number: (episode.anchor - BEFORE_S, episode.anchor + AFTER_S)
            for number, episode in self.episodes.items()
        }
        self._samples: dict[int, list[Sample]] = {number: [] for number in self._spans}

    def collect(self, messages: Sequence[Message]) -> None:
        for message in messages if self._spans else ():
            t = message.log_time / 1e9
            if wanted := [n for n, (start, end) in self._spans.items() if start <= t <= end]:
                with contextlib.suppress(struct.error):
                    self._keep(cdr.decode(message.data, self._frame).sample, wanted)

    def explain(self) -> None:
        stretches = {n: Stretch(self._frame, samples) for n, samples in self._samples.items()}
        self._samples.clear()
        # Each fit takes the onsets as they stand, so the second is the better.
        for _ in range(2):
            for number, stretch in stretches.items():
                if stretch.usable.sum() >= LEAST_CELLS:
                    self._explain(self.episodes[number], stretch)

    def _keep(self, sample: Sample | None, numbers: list[int]) -> None:
        for number in numbers:
            start, end = self._spans[number]
            if sample and start <= sample.t <= end and len(self._samples[number]) < MOST_SAMPLES:
                self._samples[number].append(sample)

    def _believed(self, t: Array) -> Array:
        w = np.ones((len(t), len(self._frame)))
        for change in self._changes:
            w[t >= change.t, change.thruster - 1] = change.w
        for number, episode in self.episodes.items():
            onset, named = episode.onset, episode.first.t
            start = named if not onset else -np.inf if onset.earliest is None else onset.t
            later = (c.t for c in self._changes if c.thruster == number and c.t > named)
            ends = min(later, default=named)
            w[(start <= t) & (t < min(ends, named + SETTLING_S)), number - 1] = episode.w
        return w

    def _explain(self, episode: Episode, stretch: Stretch) -> None:
        index, t = episode.first.thruster - 1, stretch.t
        believed = self._believed(t)
        beliefs = [believed]
        # A fit that takes a fault for health hides it, so earlier onsets are tried too.
        for earlier_s in EARLIER_S if episode.onset is None else ():
            beliefs.append(believed.copy())
            beliefs[-1][(t >= episode.first.t - earlier_s) & (t < episode.first.t), index] = (
                episode.w
            )
        fit, w = stretch.fit(beliefs)
        effect, thrust = fit.effect[:, index], fit.thrust[:, index]
        # As though this one had stayed healthy.
        residual = fit.residual + band((thrust * (w[:, index] - 1))[:, None]) * effect
        unexplained, weight = fit.along(index, residual)
        if episode.first.onset is None:
            named = episode.first.t
            recovered = (c.t for c in self._changes if c.thruster == index + 1 and not c.faulty)
            times = list(recovered)
            start = max((x for x in times if x < named), default=-np.inf)
            end = min((x for x in times if x > named), default=np.inf)
            counted = weight * (start < t) * (t < end)
            episode.onset = find_onset(t, thrust, unexplained, counted, episode.w - 1, named)
        _compare(episode, stretch, fit, residual, unexplained)


def _compare(
    episode: Episode, stretch: Stretch, fit: Fit, residual: Array, unexplained: Array
) -> None:
    index, t, anchor = episode.first.thruster - 1, stretch.t, episode.anchor
    end = min(max(anchor + SHOWN_S, episode.first.t + 2), anchor + 2 * SHOWN_S)
    shown = (anchor - SHOWN_S <= t) & (t <= end)
    asked = band(fit.thrust[:, index, None])[:, 0]
    if not (np.abs(asked) > LEAST_FORCE_N)[shown & stretch.usable].any():
        episode.comparisons = ()
        return
    axis = int((fit.effect[:, index] ** 2 / fit.variance).sum(0).argmax())
    measured = stretch.measured[:, axis]
    motion = np.column_stack([measured - residual[:, axis], measured])
    pairs = np.degrees(motion) if axis >= 3 else motion, np.c_[asked, asked + unexplained]
    titles = _MOTIONS[axis], (f"Thruster {index + 1}'s part in the motion", "N")
    episode.t = t[shown]
    episode.comparisons = tuple(
        Comparison(*title, np.where(stretch.usable[:, None], pair, np.nan)[shown])
        for title, pair in zip(titles, pairs, strict=True)
    )


def _episodes(changes: Sequence[Change]) -> dict[int, Episode]:
    episodes: dict[int, Episode] = {}
    last: dict[int, Change] = {}
    for change in changes:
        number, before = change.thruster, last.get(change.thruster)
        last[number] = change
        if not change.faulty:
            continue
        if not (before and before.faulty):
            episodes[number] = Episode(change, change.w, onset=change.onset)
        elif change.t - episodes[number].first.t < SETTLING_S:
            episodes[number].w = change.w
        elif abs(change.w - before.w) >= SAME_FAULT:
            episodes[number].changed = change.t
    return episodes
