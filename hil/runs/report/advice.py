"""The top of the page: what happened, and what the owner should do about it."""

from html import escape

from hil.grading.cards import card, marked_up, panel
from hil.grading.condition import ADVICE, Condition
from hil.runs.recording import layout
from hil.runs.report.evidence import Episode
from hil.runs.report.journal import ALARMS
from hil.runs.report.verdict import Verdict, clock

SHARP_S = 4.0
"""An onset that is known this well is given as one time."""
VAGUE_S = 15.0
_RUNAWAY = (
    "A runaway is the vehicle spinning or driving itself away when told to hold still. "
    "It drifted until the pilot left the mode.",
    "Do not hold position again until the cause is known. Run `rov-ftc selftest` with the vehicle "
    "afloat: it finds thrusters that are reversed or on each other's outputs.",
)
_LOSS_ADVICE = (
    "Free some space on the disk, as by deleting old runs, or raise the limit that is named above. "
    "Driving the thrusters was not affected."
)


def headlines(verdict: Verdict) -> list[str]:
    """The time at which a fault was named is only the latest at which it can have begun."""
    lines = list(verdict.headlines)
    for at, health in enumerate(verdict.faults):
        episode = verdict.episodes.get(health.thruster)
        onset = episode.onset if episode and health.onset is not None else None
        if health.since is not None and (onset is None or onset.earliest is None):
            lines[at] += " or earlier"
        elif onset and onset.latest - (onset.earliest or 0.0) > VAGUE_S:
            lines[at] = lines[at].replace(" since ", " since about ")
    return lines


def cards(verdict: Verdict) -> str:
    """The gravest first."""
    found = []
    if verdict.stops:
        found.append(panel("failed", "Runaway stop", [*verdict.stops, _RUNAWAY[0]], _RUNAWAY[1]))
    for grade in ("failed", "weak"):
        for told in (told for told in verdict.conditions if told.grade == grade):
            episode = verdict.episodes.get(told.thruster)
            found.append(card(told, facts=[timing(episode)] if episode else []))
    if verdict.gaps.all:
        fact = "Gaps are hatched in the plots. No grade rests on them."
        advice = _LOSS_ADVICE if verdict.journal.losses else ""
        found.append(panel("unknown", "Gaps", [*verdict.gap_lines, fact], advice))
    by_reason: dict[str, list[Condition]] = {}
    for told in (told for told in verdict.conditions if told.grade == "unknown"):
        by_reason.setdefault(verdict.reason_for(told.thruster), []).append(told)
    for reason, alike in by_reason.items():
        numbers = ", ".join(str(told.thruster) for told in alike)
        title = f"Thrusters {numbers}: cannot tell" if len(alike) > 1 else alike[0].sentence
        facts = [f"Why: {reason.rstrip('.')}.", "No fault is proven, and none is ruled out."]
        found.append(panel("unknown", title, facts, ADVICE["not judged"]))
    return "".join(found)


def timing(episode: Episode) -> str:
    onset, named = episode.onset, clock(episode.first.t)
    if onset is None:
        began = f"It was named at {named}. The record does not show when it began."
    elif onset.earliest is None:
        began = f"It was already there at {clock(onset.latest)}, perhaps from the start."
    elif onset.latest - onset.earliest < SHARP_S:
        began = f"It began at about {clock(onset.t)}."
    else:
        how = "came on slowly, starting" if onset.gradual else "began"
        began = (
            f"It {how} between {clock(onset.earliest)} and {clock(onset.latest)}, "
            f"most likely at {clock(onset.t)}."
        )
    if onset and episode.first.t > onset.t + 1:
        began += f" rov-ftc was sure of it at {named}."
    if episode.changed is not None:
        began += (
            f" It was at {episode.w:.0%} at first, and had changed by {clock(episode.changed)}."
        )
    return began


def summary(verdict: Verdict) -> list[str]:
    """What has no card of its own."""
    lines = verdict.recoveries + _alarms(verdict)
    untroubled = verdict.grade == "healthy" and not (verdict.stops or verdict.notes)
    return lines or ["There is nothing to do."] * untroubled


def activity(verdict: Verdict) -> list[str]:
    """What rov-ftc did."""
    lines = verdict.control
    if probes := verdict.series.spans("probe"):
        times = "once" if len(probes) == 1 else f"{len(probes)} times"
        lines.append(
            f"rov-ftc probed the thrusters {times}, shaded blue in the plots. A probe is a few "
            "seconds of small pulses that measure them: the ripple there is not trouble."
        )
    if remixes := verdict.series.spans("remix"):
        lines.append(
            f"From {clock(remixes[0][0])}, and for {clock(sum(b - a for a, b in remixes))} in all, "
            "rov-ftc made up for a fault by sharing ArduSub's commands among the other thrusters. "
            "The plots call that a remix."
        )
    return lines


def grades(verdict: Verdict) -> str:
    """A table's rows."""
    rows = []
    for told in verdict.conditions:
        until = verdict.journal.judged_until.get(told.thruster)
        words = f"weak: {told.label} of its thrust" if told.kind == "weak" else told.label
        if until is not None and told.grade == "unknown":
            words += f"; healthy when last judged, at {clock(until)}"
        elif until is not None and told.grade == "healthy" and verdict.journal.source:
            words += f", last tested at {clock(until)}"
        rows.append(
            f'<li class="{told.grade}"><b>{told.thruster}</b> {escape(told.place)}: '
            f"<b>{marked_up(words)}</b></li>"
        )
    return "".join(rows)


def _alarms(verdict: Verdict) -> list[str]:
    """Trouble that is not a thruster's must not hide behind a verdict of health."""
    told: tuple[str, ...] = ("fault", "stopped", "gap", layout.LOSS_EVENT)
    # A wait that ended in a hold is no trouble.
    told += ("standby",) * verdict.journal.engaged
    alarms = [x for x in verdict.journal.lines if x.severity in ALARMS and x.event not in told]
    if not alarms:
        return []
    worst = min(alarms, key=lambda line: ALARMS.index(line.severity))
    more = " More are among the events." if len(alarms) > 1 else ""
    return [f"Alarm at {clock(worst.t)}: {worst.text.rstrip('.')}.{more}"]
