"""What `rov-ftc check` finds, and how it is printed."""

import textwrap
from typing import Any, Literal, NamedTuple

VERSION = 1
_WIDTH = 100
_MARGIN = 20


class Finding(NamedTuple):
    topic: str
    level: Literal["ok", "unknown", "warning", "problem"]
    """Only a problem keeps rov-ftc from doing its job on this vehicle."""
    text: str
    fix: str = ""


def ok(topic: str, text: str) -> Finding:
    return Finding(topic, "ok", text)


def unknown(topic: str, text: str, fix: str) -> Finding:
    return Finding(topic, "unknown", text, fix)


def warning(topic: str, text: str, fix: str) -> Finding:
    return Finding(topic, "warning", text, fix)


def problem(topic: str, text: str, fix: str) -> Finding:
    return Finding(topic, "problem", text, fix)


def is_ready(findings: list[Finding]) -> bool:
    return all(finding.level != "problem" for finding in findings)


def as_json(findings: list[Finding]) -> dict[str, Any]:
    rows = [finding._asdict() for finding in findings]
    return {"version": VERSION, "ready": is_ready(findings), "findings": rows}


def as_text(findings: list[Finding]) -> str:
    lines = []
    for topic, level, text, fix in findings:
        label = level.upper() if level == "problem" else level
        lines.append(_wrapped(f"{label:<9}{topic}", text))
        if fix:
            lines.append(_wrapped("", f"Fix: {fix}"))
    return "\n".join([*lines, "", _verdict(findings)])


def _wrapped(head: str, text: str) -> str:
    return textwrap.fill(
        text,
        _WIDTH,
        initial_indent=head.ljust(_MARGIN),
        subsequent_indent=" " * _MARGIN,
        break_on_hyphens=False,
    )


def _verdict(findings: list[Finding]) -> str:
    levels = [finding.level for finding in findings]
    counts = [(levels.count(level), level) for level in ("problem", "warning")]
    tally = ", ".join(f"{count} {level}{'s' * (count != 1)}" for count, level in counts)
    if not is_ready(findings):
        return f"Not ready: {tally}."
    return f"Ready as far as this shows: {tally}." if "unknown" in levels else f"Ready: {tally}."
