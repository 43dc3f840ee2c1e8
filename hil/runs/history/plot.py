"""One thruster's share over the entries, as SVG."""

from html import escape

from hil.grading.condition import COLOURS
from hil.runs.history.summary import Summary
from hil.runs.history.table import describe

MOST_ENTRIES = 60
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 322, 10, 122
_HIGHEST = 1.25
_INK = COLOURS["unknown"]


def trend_svg(summary: Summary, index: int) -> str:
    """A self-test is a square and a dive a circle. A fault is solid."""
    entries, record = summary.entries, summary.thrusters[index]
    first = max(0, len(entries) - MOST_ENTRIES)
    readings = {at: summary.reading(entries[at], index) for at in range(first, len(entries))}
    shares = {at: r.share for at, r in readings.items() if r and r.share is not None}
    lowest = 0.5 if min(shares.values(), default=1) > 0.55 else 0.0

    def x(at: float) -> float:
        return round(_LEFT + (at - first + 0.5) / (len(entries) - first) * (_RIGHT - _LEFT), 1)

    def y(share: float) -> float:
        height = (min(max(share, lowest), _HIGHEST) - lowest) / (_HIGHEST - lowest)
        return round(_BOTTOM - height * (_BOTTOM - _TOP), 1)

    parts = [
        f'<path d="M{_LEFT} {y(level)}H{_RIGHT}" stroke="{"#9aa4ad" if level == 1 else "#e4e8ec"}"'
        f'/><text x="{_LEFT - 5}" y="{y(level) + 4}" text-anchor="end">{level:.0%}</text>'
        for level in (0.0, 0.25, 0.5, 0.75, 1.0, 1.25)
        if level >= lowest
    ]
    parts.append(f'<text x="{_LEFT}" y="140">{entries[first].date}</text>')
    parts.append(f'<text x="{_RIGHT}" y="140" text-anchor="end">{entries[-1].date}</text>')
    for at in (at for at in readings if entries[at].thruster == index + 1):
        parts.append(
            f'<path d="M{x(at)} {_TOP}V{_BOTTOM}" stroke="{_INK}" stroke-dasharray="4 3"/>'
            f'<text x="{x(at) - 4}" y="{_BOTTOM - 4}" text-anchor="end">replaced</text>'
        )
    if fall := record.decline:
        start, end = max(record.measured[-fall.readings], first), max(record.measured[-1], first)
        parts.append(
            f'<path class="decline" d="M{x(start)} {y(fall.start)}L{x(end)} {y(fall.end)}" '
            f'stroke="{COLOURS["weak"]}" stroke-width="3"/>'
        )
    for at, share in shares.items():
        entry, reading = entries[at], entries[at].readings[index]
        colour, sigma = COLOURS[reading.grade], reading.sigma or 0.0
        shape = (
            f'<rect x="{x(at) - 3.5:.1f}" y="{y(share) - 3.5:.1f}" width="7" height="7"/>'
            if entry.kind == "test"
            else f'<circle cx="{x(at)}" cy="{y(share)}" r="3.5"/>'
        )
        parts.append(
            f'<g stroke="{colour}" fill="{"#fff" if reading.grade == "healthy" else colour}">'
            f"<title>{entry.date}, {escape(f'{describe(entry)} {entry.log}')}: {share:.0%}</title>"
            f'<path d="M{x(at)} {y(share - sigma)}V{y(share + sigma)}"/>{shape}</g>'
        )
    return (
        f'<svg viewBox="0 0 330 146" role="img" aria-label="{escape(record.trend)}" '
        f'font-size="11" fill="{_INK}">{"".join(parts)}</svg>'
    )
