"""A self-test's result for a terminal. It needs no numpy, so that asking for a test is quick."""

import textwrap
from typing import Any

_WIDTH = 80


def describe(result: dict[str, Any]) -> str:
    """`result` is what `rov-ftc selftest --json` prints."""
    rows = result["thrusters"]
    if all(row["w"] is None for row in rows):
        return _wrapped(f"Cannot tell: {result['reason']}.")
    lines = [f"{'Thruster':<25}{'Thrust':>6}  {'Direction':<9}  {'Starts in':>9}  Verdict"]
    lines += map(_row, rows)
    for row in rows:
        if row["grade"] != "healthy":
            lines += ["", f"Thruster {row['thruster']}, {row['place']}: {row['label']}"]
            lines.append(_wrapped(row["advice"], "  "))
    if result["verdict"] == "healthy":
        lines += ["", f"All {len(rows)} thrusters are healthy."]
    if result["baseline"]:
        lines += [""] * (result["verdict"] != "healthy") + [
            "This test is now the baseline for dives."
        ]
    elif result["vehicle"] is None:
        lines += [
            "",
            "This vehicle has no serial number to keep a baseline under: run rov-ftc check.",
        ]
    return "\n".join(lines)


def _row(row: dict[str, Any]) -> str:
    thrust = "" if row["w"] is None else f"{abs(row['w']):.0%}"
    start = "" if row["start_s"] is None else f"{1000 * row['start_s']:.0f} ms"
    verdict = "weak" if row["kind"] == "weak" else row["label"]
    name = f"{row['thruster']}  {row['place']}"
    return f"{name:<25}{thrust:>6}  {row['direction'] or '':<9}  {start:>9}  {verdict}"


def _wrapped(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, initial_indent=indent, subsequent_indent=indent)
