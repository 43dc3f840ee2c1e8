"""The true path of a dive, and a picture that sets several of them side by side."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ftc.signals import wrap
from sitl.world import World

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PERIOD_S = 0.1
UNDER_WAY_M_S = 0.1
"""Any slower, the course means nothing."""
_STYLES = (("#9aa4ad", 4.0), ("#c1272d", 1.8), ("#0b69b7", 1.8))


class Point(NamedTuple):
    t: float
    north: float
    east: float
    depth: float
    speed: float
    """Over the ground, m/s."""
    crab_deg: float
    """From the bow to the course, clockwise. 0 unless under way."""
    tilt_deg: float
    heading_deg: float


class Trace:
    """A router peer that sends nothing. Its times are the scenario's."""

    def __init__(self, world: World) -> None:
        self._world = world
        self.points: list[Point] = []

    def exchange(self, data: bytes, now: float) -> bytes:
        world = self._world
        if world.t > len(self.points) * PERIOD_S:
            (roll, pitch, yaw), (north, east, _) = world.attitude, world.velocity
            speed = math.hypot(north, east)
            crab = wrap(math.atan2(east, north) - yaw) if speed > UNDER_WAY_M_S else 0.0
            tilt = math.acos(math.cos(roll) * math.cos(pitch))
            angles = math.degrees(crab), math.degrees(tilt), math.degrees(yaw)
            self.points.append(Point(world.t, *world.position, speed, *angles))
        return b""


def draw(
    path: Path, title: str, dives: Mapping[str, Sequence[Point]], marks: Sequence[tuple[float, str]]
) -> None:
    """Up to three dives, the reference first. `marks` are labelled times. It needs matplotlib."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(11, 5.6), dpi=110, layout="constrained")
    figure.suptitle(title, fontsize=15, fontweight="bold")
    panels = figure.subplot_mosaic([["track", "crab"], ["track", "tilt"]], width_ratios=(1, 1.35))
    track, crab, tilt = panels["track"], panels["crab"], panels["tilt"]
    for (name, points), (colour, width) in zip(dives.items(), _STYLES, strict=False):
        t, north, east, _, _, crabs, tilts, _ = zip(*points, strict=True)
        track.plot(east, north, color=colour, linewidth=width, label=name)
        track.plot(east[-1], north[-1], "o", color=colour)
        crab.plot(t, crabs, color=colour, linewidth=width)
        tilt.plot(t, tilts, color=colour, linewidth=width)
    for axes in (crab, tilt):
        axes.margins(x=0, y=0.15)
        for t_mark, _ in marks:
            axes.axvline(t_mark, color="#17212b", linewidth=0.8, linestyle="--")
    for index, (t_mark, text) in enumerate(sorted(marks)):
        where = (t_mark, 0.97 - 0.09 * (index % 2))
        frame = crab.get_xaxis_transform()
        label = crab.annotate(text, where, (4, 0), frame, "offset points", va="top", fontsize=9)
        label.set_bbox({"color": "white", "pad": 0.5})
    low, high = crab.get_ylim()
    crab.set_ylim(low, high + 0.15 * (high - low))
    track.set(xlabel="east, m", ylabel="north, m")
    track.set_aspect("equal", adjustable="datalim")
    track.legend(frameon=False, fontsize=11)
    tilt.set_xlabel("time, s")
    _style(track, "True track, with the same sticks")
    _style(crab, "Crab: from the bow to the course, °")
    _style(tilt, "Tilt, °")
    figure.savefig(path)


def _style(axes: "Axes", title: str) -> None:
    axes.set_title(title, loc="left", fontsize=11)
    axes.grid(color="#e4e8ec")
    axes.spines[["top", "right"]].set_visible(False)
