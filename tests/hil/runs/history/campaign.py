"""How often a decline is flagged, on made-up series: python -m tests.hil.runs.history.campaign"""

import numpy as np

from ftc.health.decision import FAULTY_BELOW
from hil.runs.history.trend import Point, decline

STEADY_READINGS = 10


def series(rng, count, scatter, carried=0.0, loss=0.0):
    """The true shares and their readings. Every third is a test, which reads 0.04 lower."""
    true = 1 - loss * np.maximum(np.arange(count) - STEADY_READINGS, 0)
    error, points = rng.normal(), []
    for i, share in enumerate(true):
        error = carried * error + (1 - carried**2) ** 0.5 * rng.normal()
        method, offset = ("dive", 0.0) if i % 3 else ("test", -0.04)
        points.append(Point(share + offset + scatter * error, 0.04, method))
    return true, points


def flagged_at(true, points):
    """The true share when it is first flagged, looking after each reading; NaN if never."""
    return next((true[i] for i in range(len(true)) if decline(points[: i + 1])), np.nan)


def flags(runs, count, scatter, carried=0.0, loss=0.0, seed=0):
    rng = np.random.default_rng(seed)
    return np.array([flagged_at(*series(rng, count, scatter, carried, loss)) for _ in range(runs)])


if __name__ == "__main__":
    for scatter in (0.02, 0.04):
        for carried in (0.0, 0.6):
            false = np.isfinite(flags(200, 40, scatter, carried, seed=20_000)).sum()
            print(f"scatter {scatter}, carried {carried}: {false} of 200 steady ones flagged")
        for loss in (0.01, 0.02):
            at = flags(100, 60, scatter, loss=loss, seed=20_000)
            print(
                f"scatter {scatter}, loss {loss}: {(at > FAULTY_BELOW).sum()} of 100 flagged "
                f"before a fault, typically at {np.nanmedian(at):.0%}"
            )
