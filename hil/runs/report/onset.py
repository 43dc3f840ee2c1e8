"""When a fault began, which is some time before it could be named."""

from typing import NamedTuple

import numpy as np

from hil.runs.report.expected import Array, band

RAMPS_S = {0.0: 0.7, 10.0: 0.1, 30.0: 0.1, 90.0: 0.1}
"""How long a fault takes to set in, and the prior chance of each."""
BEFORE = 0.2
"""The prior chance that it began before the stretch."""
NAMED_S, LATE = 15.0, 0.05
"""A fault is mostly named within this time of setting in, and far later with these odds."""
SHARE_SIGMA = 0.15
CORRELATION = 6.0
"""This many cells count as one."""
SEEN = 4.0
"""The log-likelihood ratio from which the motion shows the fault at all."""
TAIL = 0.025
"""The chance that it began before `earliest`, and that it began after `latest`."""
_EVERY = {0.0: 2}
"""Cells from one candidate to the next. A slow fault has one in every ten."""


class Onset(NamedTuple):
    t: float
    earliest: float | None
    """None if it may have been there from the start."""
    latest: float
    gradual: bool = False


def find_onset(
    t: Array, thrust: Array, unexplained: Array, weight: Array, change: float, named: float
) -> Onset | None:
    """None if the motion does not show this `change` of share.

    `thrust` is the thruster's if healthy. `unexplained` is the filtered force along its line that
    healthy thrust leaves over, and `weight` is one over its variance.
    """
    starts, ramps, priors = [np.array([-np.inf])], [0.0], [BEFORE]
    for ramp_s, chance in RAMPS_S.items():
        if len(candidates := t[t <= named][:: _EVERY.get(ramp_s, 10)]):
            starts.append(candidates)
            ramps += [ramp_s] * len(candidates)
            soon = np.exp(-np.maximum(named - candidates - ramp_s, 0) / NAMED_S) + LATE
            priors += ((1 - BEFORE) * chance * soon / soon.sum()).tolist()
    start, took = np.concatenate(starts), np.array(ramps)
    signatures = band(thrust[:, None] * np.clip((t[:, None] - start) / (took + 1e-6), 0.0, 1.0))
    weight = weight / CORRELATION
    information = weight @ signatures**2 + SHARE_SIGMA**-2
    score = (weight * unexplained) @ signatures + change / SHARE_SIGMA**2
    fit = score**2 / information - (change / SHARE_SIGMA) ** 2
    evidence = 0.5 * (fit - np.log(information * SHARE_SIGMA**2))
    evidence[score * change <= 0] = -np.inf
    if not evidence.max() > SEEN:
        return None
    odds = np.exp(evidence - evidence.max()) * priors
    order = np.argsort(start)
    below = np.cumsum(odds[order]) / odds.sum()
    earliest, latest = start[order][np.searchsorted(below, [TAIL, 1 - TAIL])].tolist()
    if not np.isfinite(earliest):
        latest = min(max(latest, float(t[0])), named)
        return Onset(latest, None, latest)
    gradual = bool(odds[took > 0].sum() > 0.9 * odds.sum())
    # The likeliest instant, as a jolt marks it, and not the middle of the quiet spell before.
    candidates = ((took > 0) == gradual) & (earliest <= start) & (start <= latest)
    return Onset(float(start[(odds * candidates).argmax()]), earliest, latest, gradual)
