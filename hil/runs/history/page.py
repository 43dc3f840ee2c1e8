"""The history as one HTML page, with no script and nothing to fetch."""

from html import escape
from pathlib import Path
from string import Template

from hil.grading.cards import STYLE, card, marked_up
from hil.grading.condition import COLOURS, worst_grade
from hil.grading.drawing import vehicle_svg
from hil.runs.history import table
from hil.runs.history.plot import trend_svg
from hil.runs.history.summary import Summary

MOST_ROWS = 1000


def history_html(summary: Summary) -> str:
    # A decline is drawn as a warning, although it is no fault yet.
    shown = [
        record.condition._replace(grade="weak", label="declining", kind="declining")
        if record.decline and record.condition.grade == "healthy"
        else record.condition
        for record in summary.thrusters
    ]
    worst = worst_grade(told.grade for told in shown)
    cards = [
        card(told._replace(advice=record.advice))
        for told, record in zip(shown, summary.thrusters, strict=True)
        if record.advice
    ]
    template = Template((Path(__file__).parent / "history.html").read_text(encoding="utf-8"))
    return template.substitute(
        style=STYLE,
        name=escape(summary.vehicle),
        colour=COLOURS[worst],
        headlines="".join(f"<div>{marked_up(line)}</div>" for line in summary.headlines),
        vehicle=vehicle_svg(summary.frame, shown) if shown else "",
        cards="".join(cards),
        hidden="" if summary.entries else "hidden",
        plots="".join(_figure(summary, index) for index in range(len(shown))),
        entries=_table(table.entry_rows(summary, MOST_ROWS)),
        legend=table.LEGEND,
    )


def _figure(summary: Summary, index: int) -> str:
    name, grade, share, hours, trend = map(escape, table.thruster_rows(summary)[index + 1])
    now = grade if share == "-" else f"{grade}, {share}"
    return (
        f'<figure id="trend-{index + 1}"><figcaption><b>{name}</b>: {now}<br><small>{hours} '
        f"running hours; {trend}</small></figcaption>{trend_svg(summary, index)}</figure>"
    )


def _table(rows: list[list[str]]) -> str:
    """The latest first."""
    head = "".join(f"<th>{escape(cell)}</th>" for cell in rows[0])
    body = []
    for row in reversed(rows[1:]):
        span = f' colspan="{len(rows[0]) - 1}"' * (len(row) == 2)
        cells = [f"<td>{row[0]}</td><td{span}>{escape(row[1])}</td>"]
        cells += [f"<td><b>{x}</b></td>" if "!" in x else f"<td>{x}</td>" for x in row[2:]]
        body.append(f"<tr>{''.join(cells)}</tr>")
    return f"<table><tr>{head}</tr>{''.join(body)}</table>"
