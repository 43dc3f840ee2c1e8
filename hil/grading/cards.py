"""The HTML that the report and the history share: a style sheet, and a card of advice."""

import re
from collections.abc import Sequence
from html import escape
from pathlib import Path

from hil.grading.condition import COLOURS, Condition, Grade

STYLE = (Path(__file__).parent / "page.css").read_text(encoding="utf-8")


def marked_up(text: str) -> str:
    """Escaped, with what is in backticks set as code."""
    return re.sub("`([^`]+)`", r"<code>\1</code>", escape(text))


def card(told: Condition, title: str = "", facts: Sequence[str] = ()) -> str:
    return panel(told.grade, title or told.sentence, facts, told.advice)


def panel(grade: Grade, title: str, facts: Sequence[str], advice: str) -> str:
    """`facts` come between the title and the advice, if there is any."""
    lines = [f"<p>{marked_up(fact)}</p>" for fact in facts]
    lines += [f"<p><b>What to do:</b> {marked_up(advice)}</p>"] * bool(advice)
    return (
        f'<article class="card" style="border-color: {COLOURS[grade]}">'
        f"<h3>{escape(title)}</h3>{''.join(lines)}</article>"
    )
