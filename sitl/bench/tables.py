"""The campaigns' figures as Markdown tables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from sitl.bench.dives import SOAK

Figures = Mapping[str, Any]


def faults(figures: Figures) -> str:
    columns = ("runs", "right set", "Ŵ error, 95%", "median, s", "95%, s", "false alarms")
    more = ("named, median s", "named, 95% s", "peak, 95%", "speed")
    rows = (
        (
            row,
            method,
            str(one["runs"]),
            f"{one['right'] / one['runs']:.1%}",
            f"{one['w_error_95']:.3f}",
            _delay(one["reallocation_median_s"]),
            _delay(one["reallocation_95_s"]),
            str(one["false_alarms"]),
            _delay(one["named_median_s"]),
            _delay(one["named_95_s"]),
            f"{one['peak_95_m']:.2f} m, {one['peak_95_deg']:.0f}°",
            f"{one['times_real_time']:.0f}×",
        )
        for row, methods in figures.items()
        for method, one in methods.items()
    )
    title = "Faults, with the time from fault to reallocation"
    return _table(title, ("case", "method", *columns, *more), rows)


def soak(figures: Figures) -> str:
    counts = ("false_alarms", "false_reallocations", "disturbances", "inconclusive")
    rows = (
        (
            method,
            f"{one['hours']:.1f}",
            *(str(one[count]) for count in counts),
            f"{one['probing_share']:.0%}",
            f"{one['times_real_time']:.0f}×",
        )
        for method, one in figures.items()
    )
    names = (count.replace("_", " ") for count in counts)
    return _table("No fault", ("method", "hours", *names, "time probing", "speed"), rows)


def piloted(figures: Figures) -> str:
    rows = (
        (
            row,
            f"{one['right']} of {one['runs']}",
            f"{one['hours']:.1f}",
            *(_delay(one[key]) * (row != SOAK) for key in ("named_median_s", "named_95_s")),
            f"{one['w_error_95']:.2f}",
            *(str(one[key]) for key in ("false_alarms", "false_reallocations")),
            f"{one['probing_share']:.1%}",
        )
        for row, one in figures.items()
    )
    header = ("case", "right set", "hours", "named, median s", "named, 95% s", "Ŵ error, 95%")
    more = ("false alarms", "false reallocations", "time probing")
    return _table("Under a pilot, with no DVL", (*header, *more), rows)


def selftest(figures: Figures) -> str:
    counts = {
        "runs": "runs",
        "right": "right",
        "named": "named",
        "blamed": "blamed",
        "cannot tell": "undecided",
    }
    sizes = {
        "worst share's error": ("w_error", 2),
        "time, s": ("seconds", 1),
        "moved, m": ("moved_m", 2),
        "untested, m": ("adrift_m", 2),
        "depth, m": ("depth_m", 2),
        "tilt, °": ("tilt_deg", 0),
    }
    rows = (
        (
            row,
            *(str(one[key]) for key in counts.values()),
            *(
                f"{one[key]['median']:.{digits}f} ({one[key]['most']:.{digits}f})"
                for key, digits in sizes.values()
            ),
        )
        for row, one in figures.items()
    )
    return _table("The self-test: median (most)", ("vehicle", *counts, *sizes), rows)


def probe(figures: Figures) -> str:
    columns = {
        "length, s": ("seconds", 1, 1),
        "extra energy, J": ("joules", 1, 0),
        "holding alone, W": ("holding_watts", 1, 0),
        "moved, cm": ("moved_m", 100, 1),
        "turned, °": ("turned_deg", 1, 1),
    }
    rows = (
        (
            water,
            *(
                f"{cost[key]['median'] * scale:.{digits}f} ({cost[key]['most'] * scale:.{digits}f})"
                for key, scale, digits in columns.values()
            ),
        )
        for water, cost in figures.items()
    )
    return _table("One routine probe: median (most)", ("water", *columns), rows)


def margin(figures: Figures) -> str:
    counts = ("warned_and_lost", "silent_and_held", "warned_but_held", "silent_but_lost")
    agreed, holding = figures[counts[0]] + figures[counts[1]], figures["holding"]
    row = (
        f"{holding} of {figures['runs']}",
        f"{agreed / holding:.1%}" if holding else "none",
        *(str(figures[count]) for count in counts),
        f"{figures['held_as_advised']} of {figures['advised']}",
    )
    header = ("holding", "agreed", *(c.replace("_", " ") for c in counts), "held as advised")
    return _table("The margin warning, against killing each thruster", header, [row])


def runaway(figures: Figures) -> str:
    def cells(one: Figures) -> tuple[str, ...]:
        if "farthest_m" in one:
            return (
                str(one["wrong"]),
                str(one.get("uncorrected", "")),
                f"{one['farthest_m']:.2f}",
                "",
            )
        return "", "", "", str(one["wrong"])

    rows = ((kind, str(one["runs"]), *cells(one)) for kind, one in figures.items())
    header = ("case", "runs", "past 1.5 m", "uncorrected", "farthest, m", "stopped by mistake")
    return _table("The runaway guard", header, rows)


def remix(figures: Figures) -> str:
    def cell(spread: Sequence[float | None] | None) -> str:
        if not spread:
            return ""
        least, median, most = ("never" if value is None else f"{value:.2f}" for value in spread)
        return f"{median} ({least} to {most})"

    rows: list[Sequence[str]] = []
    who = "healthy", "stock", "ours"
    for row, one in figures.items():
        met = f"{one['runs'] - len(one['missed'])} of {one['runs']}"
        rows.append((row, met, "named_s", "", "", cell(one["named_s"])))
        rows += [("", "", key, *(cell(one[w].get(key)) for w in who)) for key in one["ours"]]
    header = ("manoeuvre", "met all targets", "figure", "healthy", "stock", "rov-ftc")
    return _table("One thruster dead: median (range)", header, rows)


def cases(figures: Sequence[Figures]) -> str:
    def cells(run: Figures) -> tuple[str, ...]:
        verdict = "right" if run["right"] else "WRONG"
        return verdict, f"{run['w_error']:.3f}", _delay(run["reallocation_s"])

    rows = (
        (one["row"], str(one["seed"]), *cells(one["ardusub"]), *cells(one["fast"]))
        for one in figures
    )
    each = ("Ŵ error", "reallocation, s")
    header = ("case", "seed", "ArduSub", *each, "fast simulator", *each)
    return _table("The same cases on real ArduSub", header, rows)


def hold(figures: Sequence[Figures]) -> str:
    def cells(run: Figures) -> tuple[str, ...]:
        return tuple(f"{run[f'{k}_m']:.3f} m, {run[f'{k}_deg']:.2f}°" for k in ("rms", "peak"))

    rows = (
        (one["hull"], str(one["dead"] or "none"), *cells(one["poshold"]), *cells(one["ours"]))
        for one in figures
    )
    header = ("hull", "dead", "POSHOLD RMS", "POSHOLD peak", "rov-ftc RMS", "rov-ftc peak")
    return _table("True error in a strong current on real ArduSub", header, rows)


def _delay(seconds: float | None) -> str:
    return "never" if seconds is None else f"{seconds:.1f}"


def _table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = list(rows)
    widths = [max(map(len, column)) for column in zip(header, *body, strict=True)]
    lines = (
        "| " + " | ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)) + " |"
        for row in (header, ["-" * width for width in widths], *body)
    )
    return "\n".join([title, "", *lines])
