"""The vehicle from above, as SVG. A thruster's grade shows in its fill, its sign and its words."""

import math
import textwrap
from collections.abc import Sequence
from html import escape
from typing import NamedTuple

from ftc.frame import Frame
from hil.grading.condition import COLOURS, Condition, Grade

PIXELS_PER_M = 440
_LABEL_WIDTH, _LABEL_LETTERS, _LINE = 100, 11, 16
_SIGNS: dict[Grade, str] = {
    "healthy": "M-4 0l3 3.5l5-7",
    "weak": "M0-4.5v5M0 4.4v.1",
    "failed": "M-3.5-3.5l7 7M3.5-3.5l-7 7",
    "unknown": "M-2.7-2.2a2.7 2.7 0 1 1 2.7 2.7v.8M0 4.8v.1",
}
"""A tick, an exclamation mark, a cross and a question mark, which need no font."""


class Mark(NamedTuple):
    """Where to draw a thruster, in pixels from the centre of the hull."""

    right: int
    forward: int
    turn_deg: int | None
    """Its axis, anticlockwise from forward; None if it points up or down."""
    label: tuple[int, int]
    """Right and forward of the inner end of its label."""


def marks(frame: Frame) -> list[Mark]:
    places = [[round(PIXELS_PER_M * x) for x in t.position[:2]] for t in frame.thrusters]
    widest = max(abs(right) for _, right in places)
    drawn = []
    for (forward, right), thruster in zip(places, frame.thrusters, strict=True):
        x, y, z = thruster.direction
        turn = None if abs(z) > math.hypot(x, y) else round(math.degrees(math.atan2(-y, x)))
        # An outer thruster would stand between an inner one and its label.
        beyond = 1 if widest - abs(right) < 20 else 1.5
        side = max(86, abs(right) + 26) * (1 if right >= 0 else -1)
        drawn.append(Mark(right, forward, turn, (side, round(beyond * forward))))
    return drawn


def vehicle_svg(frame: Frame, thrusters: Sequence[Condition]) -> str:
    """An inline SVG with the id "vehicle", which needs no style sheet and fills its container."""
    placed = marks(frame)
    half = max(abs(mark.label[0]) for mark in placed) + _LABEL_WIDTH
    described = escape("; ".join(thruster.sentence for thruster in thrusters))
    drawn = "".join(_thruster(each, placed[each.thruster - 1]) for each in thrusters)
    return (
        f'<svg id="vehicle" xmlns="http://www.w3.org/2000/svg" viewBox="{-half} -134 {2 * half} '
        f'262" role="img" aria-label="{described}" font-family="system-ui, sans-serif" '
        'font-size="15" font-weight="bold">'
        '<rect x="-79" y="-106" width="158" height="212" rx="22" fill="#fff" stroke="#9aa4ad" '
        'stroke-width="3"/><rect x="-15" y="-96" width="30" height="160" rx="15" fill="#d5dde4"/>'
        '<g fill="#5b6670"><path d="M0 -130l9 15h-18z"/>'
        f'<text x="14" y="-116" font-weight="normal">front</text></g>{drawn}</svg>'
    )


def _thruster(thruster: Condition, mark: Mark) -> str:
    """A faulty thruster is solid, a healthy one hollow, and one not judged dashed."""
    x, y, (label_x, label_y) = mark.right, -mark.forward, mark.label
    colour, solid = COLOURS[thruster.grade], thruster.grade in ("weak", "failed")
    paint = f'stroke="{colour}" stroke-width="2.5"' + ' fill="#fff"' * (not solid)
    paint += ' stroke-dasharray="5 4"' * (thruster.grade == "unknown")
    body = (
        f'<circle cx="{x}" cy="{y}" r="17" {paint}/>'
        if mark.turn_deg is None
        else '<rect x="-15" y="-21" width="30" height="42" rx="8" '
        f'transform="translate({x} {y}) rotate({-mark.turn_deg})" {paint}/>'
    )
    lines = textwrap.wrap(thruster.label, _LABEL_LETTERS)
    top = 5 - label_y - _LINE * (len(lines) - 1) // 2
    label = " ".join(
        f'<tspan x="{label_x}" y="{top + _LINE * row}">{escape(line)}</tspan>'
        for row, line in enumerate(lines)
    )
    return (
        f'<g id="thruster-{thruster.thruster}" fill="{colour}">{body}'
        f'<text x="{x}" y="{y + 7}" font-size="19" text-anchor="middle" '
        f'fill="{"#fff" if solid else colour}">{thruster.thruster}</text>'
        f'<g transform="translate({x + 14} {y + 16})" stroke="#fff" stroke-width="2">'
        f'<circle r="9.5"/><path d="{_SIGNS[thruster.grade]}" fill="none" '
        'stroke-linecap="round" stroke-linejoin="round"/></g>'
        f'<text text-anchor="{"start" if label_x > 0 else "end"}">{label}</text></g>'
    )
