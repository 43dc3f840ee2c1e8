"""The vehicle from above, with each thruster in the colour of its health."""

import math
from typing import NamedTuple

from ftc.frame import HORIZONTAL, Frame
from hil.runs.report.verdict import COLOURS, Health

PIXELS_PER_M = 400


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
        beyond = 1 if abs(right) == widest else 1.45
        side = max(78, abs(right) + 22) * (1 if right >= 0 else -1)
        drawn.append(Mark(right, forward, turn, (side, round(beyond * forward))))
    return drawn


def top_view(thrusters: list[Health], frame: Frame = HORIZONTAL) -> str:
    """An inline SVG."""
    described = "; ".join(health.describe(frame) for health in thrusters)
    placed = marks(frame)
    half = max(abs(mark.label[0]) for mark in placed) + 92
    return (
        f'<svg id="vehicle" viewBox="{-half} -125 {2 * half} 240" role="img" '
        f'aria-label="{described}">'
        '<rect x="-72" y="-95" width="144" height="195" rx="22" class="frame"/>'
        '<rect x="-17" y="-88" width="34" height="150" rx="17" class="tube"/>'
        '<path d="M0 -121l9 15h-18z" class="bow"/><text x="14" y="-107" class="dim">front</text>'
        f"{''.join(_thruster(health, placed[health.thruster - 1]) for health in thrusters)}</svg>"
    )


def _thruster(health: Health, mark: Mark) -> str:
    x, y, (label_x, label_y) = mark.right, 3 - mark.forward, mark.label
    body = (
        f'<circle cx="{x}" cy="{y}" r="16"/>'
        if mark.turn_deg is None
        else '<rect x="-16" y="-22" width="32" height="44" rx="8" '
        f'transform="translate({x} {y}) rotate({-mark.turn_deg})"/>'
    )
    return (
        f'<g id="thruster-{health.thruster}" fill="{COLOURS[health.grade]}">{body}'
        f'<text x="{x}" y="{y + 6}" class="number">{health.thruster}</text>'
        f'<text x="{label_x}" y="{8 - label_y}" text-anchor="{"start" if label_x > 0 else "end"}" '
        f'class="state">{health.label}</text></g>'
    )
