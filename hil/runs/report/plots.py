"""The data that the page's script draws."""

import base64
from typing import Any

import numpy as np

from ftc.frame import HORIZONTAL
from hil.runs.report.envelope import Floats
from hil.runs.report.evidence import Episode
from hil.runs.report.expected import CELL_S
from hil.runs.report.journal import ALARMS
from hil.runs.report.series import MAX_TICK_GAP_S, SPANS, Panel, Series
from hil.runs.report.verdict import Verdict

_HALF_MAX = float(np.finfo(np.float16).max)
_HINTS = {
    "error": "How far the vehicle was from where it was to be, by its own estimate.",
    "residual": "The errors as one number. Over the threshold, the thrusters are probed.",
    "w_hat": "As rov-ftc believed it then: 1 is no known fault, 0 no thrust, -1 reversed.",
    "force": "What holding asked of the thrusters together: surge is ahead, sway to the right.",
    "moment": "What holding asked of them to turn the vehicle.",
    "pwm": "The signal to each thruster: 1500 is stopped, and further from it is more thrust.",
}


def plot_data(verdict: Verdict) -> dict[str, Any]:
    series, gaps = verdict.series, verdict.gaps.all
    spans = {key: series.spans(key) for key in SPANS} | {"gap": [gap[:2] for gap in gaps]}
    marks = [(x.t, x.severity, x.event) for x in verdict.journal.lines if x.severity in ALARMS]
    marks += [
        (episode.onset.t, "onset", "onset")
        for episode in verdict.episodes.values()
        if episode.onset and episode.onset.earliest is not None
    ]
    first_s = float(series.envelope.t[0]) if len(series.envelope.t) else 0.0
    return {
        "t": _packed(series.envelope.t, "<f8"),
        "start": min([first_s, *(gap.start for gap in gaps)]),
        "end": max([series.end_s, *(gap.end for gap in gaps)]),
        "width": series.envelope.width_s,
        "gap": MAX_TICK_GAP_S + 2 * series.envelope.width_s,
        "panels": [part for panel in series.panels() for part in _panels(series, panel)],
        "track": _curves(*series.curves("track"), "<f4"),
        "reference": _curves(*series.curves("reference"), "<f4"),
        "marks": [mark for mark in marks if mark[2] != "gap"],
        "spans": spans,
        "evidence": [_evidence(x) for x in verdict.episodes.values() if x.comparisons],
    }


def _panels(series: Series, panel: Panel) -> list[dict[str, Any]]:
    """Eight signals are too many for one plot."""
    curves = _curves(*series.curves(panel.key), "<f4" if panel.key == "depth" else "<f2")
    whole = panel._asdict() | {"curves": curves, "hint": _HINTS.get(panel.key, "")}
    whole["downward"] = panel.key == "depth"
    held = len(HORIZONTAL)
    if panel.key != "pwm" or len(curves) <= held:
        return [whole]
    vertical = {"key": "pwm_vertical", "title": "PWM, vertical", "hint": "", "colour": held}
    return [
        whole
        | {"title": "PWM, horizontal", "labels": panel.labels[:held], "curves": curves[:held]},
        whole | vertical | {"labels": panel.labels[held:], "curves": curves[held:]},
    ]


def _evidence(episode: Episode) -> dict[str, Any]:
    onset = episode.onset
    marks = [(episode.first.t, "warning", "named")]
    if onset and onset.earliest is not None:
        marks = [(onset.t, "onset", "began"), *marks * (episode.first.t > onset.t + 1)]
    return {
        "thruster": episode.first.thruster,
        "t": episode.t.round(3).tolist(),
        "gap": 2 * CELL_S,
        "marks": marks,
        "panels": [
            {"title": title, "unit": unit, "curves": _curves(curves, curves, "<f2")}
            for title, unit, curves in episode.comparisons
        ],
    }


def _curves(low: Floats, high: Floats, kind: str) -> list[list[str]]:
    """For each curve its lows, and its highs unless they are the same."""
    if kind == "<f2":
        low, high = (np.clip(side, -_HALF_MAX, _HALF_MAX) for side in (low, high))
    return [
        list(dict.fromkeys((_packed(lows, kind), _packed(highs, kind))))
        for lows, highs in zip(low.T, high.T, strict=True)
    ]


def _packed(values: Floats, kind: str) -> str:
    return base64.b64encode(values.astype(kind).tobytes()).decode()
