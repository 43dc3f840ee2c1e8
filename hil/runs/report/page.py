"""One HTML file that needs no network. Whatever came from a log or a config is escaped."""

import base64
import hashlib
import json
from html import escape
from pathlib import Path
from string import Template
from typing import Any

import numpy as np

from hil.atomic import write_atomically
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.report.envelope import Floats
from hil.runs.report.journal import ALARMS, Journal
from hil.runs.report.series import MAX_TICK_GAP_S
from hil.runs.report.topview import top_view
from hil.runs.report.verdict import COLOURS, Verdict, clock

NAME = "report.html"
MAX_CONFIG_BYTES = 1 << 16

_HALF_MAX = float(np.finfo(np.float16).max)


def write_report(folder: Path, out: Path | None = None, verdict: Verdict | None = None) -> Path:
    """Write the page for the run in `folder`, by default into that folder."""
    run = Run(folder)
    verdict = verdict or Verdict(run)
    script = _asset("chart.js") + _asset("report.js")
    title = verdict.journal.source or folder.resolve().name
    started = "" if verdict.journal.source else str(run.header.get("started", ""))
    fields = {
        "title": escape(title),
        "subtitle": escape(f"recorded {started}" if started else ""),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "style": _asset("report.css"),
        "colour": COLOURS[verdict.grade],
        "headlines": "<br>".join(map(escape, verdict.headlines)),
        "details": "".join(f"<p>{escape(text)}</p>" for text in verdict.details + _alarms(verdict)),
        "notes": "".join(f"<li>{escape(text)}</li>" for text in verdict.notes),
        "vehicle": top_view(verdict.thrusters, verdict.frame),
        "events": _events(verdict.journal),
        "config": escape(_config(folder)),
        "script": script,
    }
    # The data is most of the page, so it is copied as seldom as can be.
    head, tail = (
        Template(part).substitute(fields).encode(errors="replace").decode()
        for part in _asset("report.html").split("$data")
    )
    page = "".join([head, json.dumps(_data(verdict)).replace("<", "\\u003c"), tail])
    out = out or folder / NAME
    write_atomically(out, page, durable=False)
    return out


def _asset(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")


def _alarms(verdict: Verdict) -> list[str]:
    """Trouble that is not a thruster's must not hide behind a verdict of health."""
    told = ("fault", layout.LOSS_EVENT)
    alarms = [x for x in verdict.journal.lines if x.severity in ALARMS and x.event not in told]
    if not alarms:
        return []
    worst = min(alarms, key=lambda line: ALARMS.index(line.severity))
    more = " More are among the events." if len(alarms) > 1 else ""
    return [f"Alarm at {clock(worst.t)}: {worst.text.rstrip('.')}.{more}"]


def _config(folder: Path) -> str:
    try:
        with (folder / layout.CONFIG).open("rb") as file:
            return file.read(MAX_CONFIG_BYTES).decode(errors="replace")
    except OSError as error:
        return f"{layout.CONFIG} cannot be read: {error.strerror}"


def _events(journal: Journal) -> str:
    rows = [
        f'<li class="{line.severity}"><button data-t="{line.t}">{clock(line.t)}</button>'
        f"<span>{escape(line.text)}</span></li>"
        for line in journal.lines
    ]
    if left_out := journal.count - len(rows):
        rows.append(f'<li class="dim">{left_out} more are in {layout.EVENTS}.</li>')
    return "".join(rows) or '<li class="dim">None.</li>'


def _data(verdict: Verdict) -> dict[str, Any]:
    series = verdict.series
    panels = [
        panel._asdict() | {"curves": _curves(*series.curves(panel.key), "<f2")}
        for panel in series.panels()
    ]
    return {
        "t": _packed(series.envelope.t, "<f8"),
        "end": series.end_s,
        "width": series.envelope.width_s,
        "gap": MAX_TICK_GAP_S + 2 * series.envelope.width_s,
        "panels": panels,
        "track": _curves(*series.curves("track"), "<f4"),
        "reference": _curves(*series.curves("reference"), "<f4"),
        "marks": [
            (x.t, x.severity, x.event) for x in verdict.journal.lines if x.severity in ALARMS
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
