"""The runs. The paper prints no fault schedules, so these are chosen to fit its text."""

from dataclasses import replace

from ftc.health.settings import DiagnosisSettings
from ftc.settings import PAPER, Settings
from sitl.paper.flight import Loss, Plan

LOWERED_C2 = 0.003
"""Between the peaks that the two losses of the blind spot give."""


def _with_mce(**changes: float) -> Settings:
    return replace(PAPER, mce=replace(PAPER.mce, **changes))


def _blind_spot(w: float, settings: Settings) -> Plan:
    """With the physical Munk moment, thrusters 2 and 1 carry the loads of the paper's 3 and 4."""
    return Plan(560, (Loss(200, 2, w), Loss(500, 1, 0.7)), 90.0, settings)


_NO_UPDATE = replace(PAPER, diagnosis=DiagnosisSettings(method="off"))
_STEPS = tuple(Loss(200 * step, 1, (5 - step) / 5) for step in range(1, 6))

STUDIES = {
    "no_update": Plan(
        600,
        (Loss(200, 1, 0.8), Loss(300, 2, 0.7), Loss(400, 3, 0.6), Loss(500, 4, 0.5)),
        settings=_NO_UPDATE,
    ),
    "steps": Plan(1100, _STEPS),
    "mixed": Plan(
        900,
        (
            Loss(200, 2, 0.7),
            *(Loss(400, 1, 0.8), Loss(400, 3, 0.6)),
            Loss(600, 4, 0.5),
            *(Loss(800, 2, 0.4), Loss(800, 3, 0.4)),
        ),
    ),
    "blind_10": _blind_spot(0.9, PAPER),
    "blind_30": _blind_spot(0.7, PAPER),
    "blind_10_lowered_c2": _blind_spot(0.9, _with_mce(c2=LOWERED_C2)),
    "blind_30_lowered_c2": _blind_spot(0.7, _with_mce(c2=LOWERED_C2)),
    # Each of these two takes back one of our departures.
    "no_baseline": Plan(460, _STEPS[:2], settings=_with_mce(baseline_s=0.0)),
    "no_smoothing": Plan(460, _STEPS[:2], settings=_with_mce(smoothing_s=0.0)),
}
"""Runs with faults."""

_HEALTHY = Plan(100, settings=_NO_UPDATE)

CHECKS = {
    "ideal": _HEALTHY,
    "at_90_deg": replace(_HEALTHY, heading_deg=90.0),
    "at_90_deg_munk_reversed": replace(_HEALTHY, heading_deg=90.0, munk_reversed=True),
    "at_50_hz": replace(_HEALTHY, frames_per_step=2),
    "delay_10_ms": replace(_HEALTHY, delay_frames=1),
    "lag_80_ms": replace(_HEALTHY, lag_s=0.08),
    "no_vertical_control": replace(_HEALTHY, held_level=False),
}
"""Healthy runs that show what the published values depend on."""
