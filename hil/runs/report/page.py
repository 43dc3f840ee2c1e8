"""One HTML file that needs no network. Whatever came from a log or a config is escaped."""

import base64
import hashlib
import json
import re
from html import escape
from pathlib import Path
from string import Template

from hil.atomic import write_atomically
from hil.grading.cards import STYLE
from hil.grading.condition import COLOURS
from hil.grading.drawing import vehicle_svg
from hil.runs.recording import layout
from hil.runs.recording.reader import Run
from hil.runs.report import advice
from hil.runs.report.journal import Journal
from hil.runs.report.plots import plot_data
from hil.runs.report.verdict import Verdict, clock

NAME = "report.html"
MAX_CONFIG_BYTES = 1 << 16
_STAMP, _READABLE = re.compile(r"T(\d\d:\d\d):\d\d\+00:00$"), r" at \1 UTC"
_HOW = (
    "<p>The dashed line is the motion to expect if that thruster were healthy, from the commands "
    "that were sent. The solid line is what the vehicle's sensors measured. They run together "
    "while it is healthy, and part when it is not. Slow changes, as from a current, are left out."
    "</p>"
)


def write_report(folder: Path, out: Path | None = None, verdict: Verdict | None = None) -> Path:
    """Write the page for the run in `folder`, by default into that folder."""
    run = Run(folder)
    verdict = verdict or Verdict(run)
    script = _asset("chart.js") + _asset("report.js")
    title = verdict.journal.source or folder.resolve().name
    started = "" if verdict.journal.source else str(run.header.get("started", ""))
    fields = {
        "title": escape(title),
        "subtitle": escape(started and f"recorded {_STAMP.sub(_READABLE, started)}"),
        "script_hash": base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        "style": STYLE + _asset("report.css"),
        "colour": COLOURS["failed" if verdict.stops else verdict.grade],
        "headlines": "".join(f"<div>{escape(text)}</div>" for text in advice.headlines(verdict)),
        "summary": _paragraphs(advice.summary(verdict)),
        "vehicle": vehicle_svg(verdict.frame, verdict.conditions),
        "cards": advice.cards(verdict),
        "grades": advice.grades(verdict),
        "notes": "".join(f"<li>{escape(text)}</li>" for text in verdict.notes),
        "evidence": _evidence(verdict),
        "activity": _paragraphs(advice.activity(verdict)),
        "events": _events(verdict.journal),
        "config": escape(_config(folder)),
        "script": script,
    }
    # The data is most of the page, so it is copied as seldom as can be.
    head, tail = (
        Template(part).substitute(fields).encode(errors="replace").decode()
        for part in _asset("report.html").split("$data")
    )
    page = "".join([head, json.dumps(plot_data(verdict)).replace("<", "\\u003c"), tail])
    out = out or folder / NAME
    write_atomically(out, page, durable=False)
    return out


def _asset(name: str) -> str:
    return (Path(__file__).parent / name).read_text(encoding="utf-8")


def _paragraphs(lines: list[str]) -> str:
    return "".join(f"<p>{escape(text)}</p>" for text in lines)


def _evidence(verdict: Verdict) -> str:
    """The script puts the plots into each article."""
    articles = []
    for number, episode in sorted(verdict.episodes.items()):
        told = verdict.conditions[number - 1]
        faulty = told.grade in ("weak", "failed")
        title = told.sentence if faulty else f"Thruster {number}, {told.place}, faulty for a time"
        lines = [] if faulty else [advice.timing(episode)]
        if not episode.comparisons:
            in_gap = verdict.gaps.at(episode.first.t)
            why = "has a gap" if in_gap else "does not hold enough of the vehicle's motion"
            lines.append(f"There is nothing to plot: the record {why} around that time.")
        body = f"<h3>{escape(title)}</h3>{_paragraphs(lines)}"
        articles.append(f'<article id="evidence-{number}">{body}</article>')
    if not articles:
        return ""
    plotted = any(episode.comparisons for episode in verdict.episodes.values())
    return (
        f'<section id="evidence"><h2>The evidence</h2>{_HOW * plotted}{"".join(articles)}</section>'
    )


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
