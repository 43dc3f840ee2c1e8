"""The history as rows of text, for a terminal or a page."""

import textwrap

from hil.runs.history.entry import Entry
from hil.runs.history.summary import Summary, as_condition

LEGEND = "Shares are of a healthy thruster's thrust. ! marks a fault; - was not judged."
_WIDTH = 80


def thruster_rows(summary: Summary) -> list[list[str]]:
    """With a heading."""
    rows = [["Thruster", "Grade", "Share", "Hours", "Trend"]]
    for record in summary.thrusters:
        told = record.condition
        grade = "weak" if told.kind == "weak" else told.label
        share = "-" if record.share is None else f"{record.share:.0%}"
        new = f"; replaced {record.replaced.date}" if record.replaced else ""
        hours = f"{record.running_s / 3600:.2f}"
        rows.append([f"{told.thruster} {told.place}", grade, share, hours, record.trend + new])
    return rows


def entry_rows(summary: Summary, most: int) -> list[list[str]]:
    """The latest entries, with a heading. The row of a replacement has only two cells."""
    numbers = range(1, len(summary.frame) + 1)
    rows = [["Date", "What", *map(str, numbers)]]
    for entry in summary.entries[-most:]:
        cells = [_cell(summary, entry, n) for n in numbers] if entry.readings else []
        rows.append([entry.date if entry.dated else "no date", describe(entry), *cells])
    return rows


def describe(entry: Entry) -> str:
    return {
        "test": "self-test",
        "dive": f"{'log' if entry.log else 'dive'}, {entry.duration_s / 60:.0f} min",
        "saved": "saved health",
        "replaced": f"thruster {entry.thruster} replaced",
    }[entry.kind]


def as_text(summary: Summary, most: int) -> str:
    if not summary.entries:
        return summary.headlines[0]
    lines = [] if any(record.advice for record in summary.thrusters) else summary.headlines
    for record in summary.thrusters:
        if record.advice:
            advice = textwrap.wrap(record.advice, _WIDTH - 2)
            lines += [record.sentence, *(f"  {line}" for line in advice)]
    lines += ["", f"Vehicle {summary.vehicle}", *_aligned(thruster_rows(summary), (2, 3)), ""]
    lines += _aligned(entry_rows(summary, most), tuple(range(2, 2 + len(summary.frame))))
    if (earlier := len(summary.entries) - most) > 0:
        lines.append(f"{earlier} earlier entries are in the page and in --json.")
    return "\n".join([*lines, LEGEND])


def _cell(summary: Summary, entry: Entry, number: int) -> str:
    reading = summary.reading(entry, number - 1)
    if reading is None or reading.grade == "unknown":
        return "-"
    told = as_condition(number, "", reading)
    share = told.w if reading.share is None else reading.share
    return f"{'' if reading.grade == 'healthy' else '! '}{share:.0%}"


def _aligned(rows: list[list[str]], numeric: tuple[int, ...]) -> list[str]:
    whole = [row for row in rows if len(row) == len(rows[0])]
    widths = [max(map(len, column)) for column in zip(*whole, strict=True)]
    return [
        "  ".join(
            cell.rjust(widths[i]) if i in numeric else cell.ljust(widths[i])
            for i, cell in enumerate(row)
        ).rstrip()
        for row in rows
    ]
