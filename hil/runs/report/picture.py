"""A run on one picture: the verdict, the track, and what the thrusters did."""

from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hil.errors import RunError
from hil.grading.drawing import marks
from hil.runs.recording.reader import Run
from hil.runs.report.series import Panel
from hil.runs.report.verdict import COLOURS, Verdict, clock

if TYPE_CHECKING:
    from matplotlib.axes import Axes

NAME = "picture.png"
PALETTE = ("#0b69b7", "#d9730d", "#12866a", "#a347a8", "#c1272d", "#7a5c2e", "#1fa8c9", "#17212b")
LEGEND_ROWS = 4
PLOTS = ("error", "heading_error", "speed", "heading", "w_hat", "pwm")


def write_picture(folder: Path) -> Path:
    """Draw the run in `folder` into that folder."""
    try:
        from matplotlib.figure import Figure
    except ImportError as error:
        raise RunError(
            "the picture needs matplotlib: install rov-ftc with its `report` extra, "
            "as in pip install '.[report]'"
        ) from error
    verdict = Verdict(Run(folder))
    panels = [panel for panel in verdict.series.panels() if panel.key in PLOTS]
    if not panels:
        raise RunError(f"{folder} holds no ticks to draw")
    figure = Figure(figsize=(11, 6), dpi=110, layout="constrained")
    figure.suptitle("\n".join(verdict.headlines), fontsize=15, fontweight="bold")
    grid = figure.add_gridspec(1, 2, width_ratios=(1, 2.3))
    left, right = grid[0], grid[1]
    vehicle, track = map(figure.add_subplot, (left.subgridspec(2, 1)[row] for row in (0, 1)))
    _draw_vehicle(vehicle, verdict)
    _draw_track(track, verdict)
    plots = right.subgridspec(len(panels), 1).subplots(sharex=True, squeeze=False)[:, 0]
    for axes, panel in zip(plots, panels, strict=True):
        _draw_panel(axes, panel, verdict)
    plots[-1].xaxis.set_major_formatter(lambda t, _: clock(t))
    plots[-1].set_xlabel("vehicle time; probes are shaded")
    figure.savefig(folder / NAME)
    return folder / NAME


def _draw_vehicle(axes: "Axes", verdict: Verdict) -> None:
    from matplotlib.patches import Circle, FancyBboxPatch, Rectangle

    frame = FancyBboxPatch((-59, -86), 118, 172, boxstyle="round,pad=20")
    frame.set(facecolor="#f4f6f8", edgecolor="#9aa4ad", linewidth=2)
    axes.add_patch(frame)
    axes.annotate("front", (0, 85), (0, 0), ha="center", arrowprops={"arrowstyle": "->"})
    placed = marks(verdict.frame)
    for health, (x, y, turn, label) in zip(verdict.thrusters, placed, strict=True):
        colour = COLOURS[health.grade]
        body = Rectangle((x - 15, y - 21), 30, 42, angle=turn or 0, rotation_point="center")
        axes.add_patch(Circle((x, y), 16) if turn is None else body).set_color(colour)
        axes.text(
            x, y, str(health.thruster), ha="center", va="center", color="white", weight="bold"
        )
        side = "left" if label[0] > 0 else "right"
        axes.text(*label, health.label, ha=side, va="center", color=colour, weight="bold")
    half = max(abs(mark.label[0]) for mark in placed) + 72
    axes.set(xlim=(-half, half), ylim=(-118, 118), aspect="equal")
    axes.set_axis_off()


def _draw_track(axes: "Axes", verdict: Verdict) -> None:
    series = verdict.series
    north, east = np.mean(series.curves("track"), axis=0).T
    if not len(placed := np.flatnonzero(~np.isnan(north + east))):
        axes.text(0.5, 0.5, "No position, so no track", ha="center", color=COLOURS["unknown"])
        axes.set_axis_off()
        return
    axes.plot(east, north, color=PALETTE[0], linewidth=1.2)
    axes.plot(east[placed[0]], north[placed[0]], "o", color=COLOURS["unknown"], label="start")
    for health in verdict.faults:
        at = min(int(np.searchsorted(series.envelope.t, health.since or 0.0)), len(north) - 1)
        label = f"thruster {health.thruster} named"
        axes.plot(east[at], north[at], "X", color=COLOURS[health.grade], label=label)
    axes.set(xlabel="east, m", ylabel="north, m")
    axes.set_aspect("equal", adjustable="datalim")
    axes.legend(fontsize=8, frameon=False)
    _style(axes, "Track")


def _draw_panel(axes: "Axes", panel: Panel, verdict: Verdict) -> None:
    low, high = verdict.series.curves(panel.key)
    t = np.repeat(verdict.series.envelope.t, 2)
    for index, label in enumerate(panel.labels):
        values = np.column_stack([low[:, index], high[:, index]]).ravel()
        axes.plot(t, values, color=PALETTE[index % len(PALETTE)], linewidth=1.1, label=label)
    for health in verdict.faults:
        if (began := health.since if health.onset is None else health.onset) is not None:
            axes.axvline(began, color=COLOURS[health.grade], linewidth=0.8, linestyle="--")
    for start, end in verdict.series.spans("probe"):
        axes.axvspan(start, end, color=PALETTE[0], alpha=0.08, linewidth=0)
    for gap in verdict.gaps.all:
        axes.axvspan(
            gap.start, gap.end, facecolor="white", edgecolor="#9aa4ad", hatch="//", zorder=3
        )
    if len(panel.labels) > 1:
        columns = -(-len(panel.labels) // LEGEND_ROWS)
        axes.legend(
            loc="center left", bbox_to_anchor=(1, 0.5), fontsize=8, frameon=False, ncols=columns
        )
    axes.margins(x=0, y=0.1)
    _style(axes, f"{panel.title}, {panel.unit}" if panel.unit else panel.title)


def _style(axes: "Axes", title: str) -> None:
    axes.set_title(title, loc="left", fontsize=10)
    axes.grid(color="#e4e8ec")
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
