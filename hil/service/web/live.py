"""The service's status in a pilot's words, with what the page needs to draw it."""

import functools
import math
from typing import Any

from ftc.control.margin import Capability
from ftc.frame import FRAMES, HORIZONTAL
from ftc.settings import ThrusterSettings
from ftc.thrust import Thrusters
from hil.config import load_config
from hil.errors import InputError, RunError
from hil.grading.condition import condition
from hil.service.status import read_status
from hil.service.web.site import Site
from hil.service.web.wording import for_page

Record = dict[str, Any]
BEARINGS = 72
_HEALTHY = (1.0,) * len(HORIZONTAL)


def current_status(site: Site) -> Record:
    """A status that cannot be read tells nothing, as one that is missing."""
    try:
        return read_status(site.runtime)
    except (RunError, OSError):
        return {"service": "absent"}


def is_armed(status: Record) -> bool | None:
    """None unless a running service hears the autopilot say so."""
    if status["service"] != "running" or not status["link"]["up"]:
        return None
    armed: bool | None = status.get("armed")
    return armed


def describe(status: Record, site: Site) -> Record:
    level, who, why = control(status)
    # Until it has heard a vehicle, the service does not know which thrusters there are.
    heard = status.get("t") is not None
    return {
        "control": {"level": level, "who": who, "why": for_page(why)},
        "age_s": status["age_s"] if status["service"] == "stale" else None,
        "facts": _facts(status) if heard else "",
        "thrusters": _thrusters(status) if heard else [],
        "warnings": [for_page(text) for text in _warnings(status)],
        "hold": _hold(status, site.config),
        "link": _link(status["link"]) if heard else "",
    }


def control(status: Record) -> tuple[str, str, str]:
    """How the line is shown, who has the thrusters, and why."""
    if status["service"] == "stale":
        return "old", "rov-ftc is not responding", "Nothing below is live."
    if status["service"] != "running":
        return "old", "rov-ftc is not running", "Nothing is watching the thrusters."
    phase, reason, remix = status["phase"], status["reason"], status.get("remix") or {}
    if not status["link"]["up"]:
        return "old", "No link to the autopilot", "rov-ftc is waiting to hear from ArduSub."
    if phase == "engaged":
        if status.get("authority") == "drifting":
            return "alarm", "rov-ftc cannot hold position", "Too little thrust: it is drifting."
        if status.get("authority") == "heading_released":
            return "warning", "rov-ftc holds position only", "Too little thrust: heading given up."
        who = "rov-ftc flies a mission" if status.get("mission") else "rov-ftc is holding"
        margin = status.get("margin")
        return "ours", who, "" if not margin or margin["holds"] else _margin(margin)
    if phase == "selftest":
        return "warning", "Self-test: propellers are turning", "Move a stick or disarm to stop it."
    if phase == "stopped":
        return "alarm", "rov-ftc has stopped the thrusters", _sentence(reason)
    if phase == "passive":
        who = "Disarmed" if status.get("armed") is False else "ArduSub is in control"
        return "theirs", who, "rov-ftc is only watching."
    if remix.get("state") == "remix":
        why = f"The others have taken over from {_numbered(remix['thrusters'])}."
        return "ours", "ArduSub flies, rov-ftc remixes", why
    if status.get("armed") is False:
        return "theirs", "Disarmed", "" if reason == "disarmed" else f"Not ready to hold ({reason})"
    # Only a pilot who has asked for a hold needs to be startled by its absence.
    if phase == "locked_out" or status.get("mode") == "POSHOLD":
        return "warning", "ArduSub is in control", _sentence(reason)
    return "theirs", "ArduSub is in control", f"No hold by rov-ftc ({reason})"


def _sentence(reason: str) -> str:
    return reason if reason.startswith("rov-ftc") else reason[:1].upper() + reason[1:]


def _numbered(numbers: list[int]) -> str:
    return f"thruster{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}"


def _facts(status: Record) -> str:
    armed, depth, heading = status.get("armed"), status.get("depth_m"), status.get("heading_deg")
    facts = [
        {True: "armed", False: "disarmed", None: ""}[armed],
        status.get("mode"),
        depth is not None and f"{max(depth, 0.0):.1f} m deep",
        heading is not None and f"heading {round(heading) % 360:03}°",
    ]
    return " · ".join(fact.replace(" ", "\N{NO-BREAK SPACE}") for fact in facts if fact)


def _thrusters(status: Record) -> list[Record]:
    frame, rows = FRAMES.get(status.get("frame", ""), HORIZONTAL), []
    for row, mount in zip(status["thrusters"], frame.thrusters, strict=False):
        told = condition(
            row["thruster"],
            mount.place,
            row["w"],
            row["confidence"],
            detail=row.get("detail") or "",
            direction=row.get("direction"),
        )
        # Beside an effort, a bare percentage could be either.
        label = f"weak {told.label}" if told.kind == "weak" else told.label
        rows.append(
            {
                "thruster": told.thruster,
                "grade": told.grade,
                "label": label,
                "sentence": told.sentence,
                "advice": for_page(told.advice),
                "effort": row.get("effort"),
                "position": mount.position[:2],
                "direction": mount.direction,
            }
        )
    return rows


def _warnings(status: Record) -> list[str]:
    remix = status.get("remix") or {}
    if remix.get("thrusters") and remix["state"] != "remix" and remix["reason"]:
        return [f"No remix for {_numbered(remix['thrusters'])}: {remix['reason']}"]
    return []


def _margin(margin: Record | None) -> str:
    if not margin:
        return ""
    failure = f"if thruster {margin['worst']} fails"
    if margin["holds"]:
        return f"{margin['spare']:.0%} to spare {failure}"
    heading = margin["heading_deg"]
    return f"No hold {failure}" + ("" if heading is None else f": head {round(heading) % 360:03}°")


def _hold(status: Record, config: str | None) -> Record | None:
    error, load = status.get("error"), status.get("load")
    if status.get("phase") != "engaged" or not error or None in error.values():
        return None
    rows, volts = status["thrusters"][: len(HORIZONTAL)], status.get("volts")
    w = tuple(round(1.0 if row["w"] is None else row["w"], 2) for row in rows)
    return {
        "distance_m": math.hypot(error["north_m"], error["east_m"]),
        "heading_deg": abs(error["heading_deg"]),
        "load": [load["x_n"], load["y_n"]] if load and None not in load.values() else None,
        "margin": _margin(status.get("margin")),
        "curves": _curves(config, w, volts and round(2 * volts) / 2),
    }


@functools.lru_cache(maxsize=16)
def _curves(config: str | None, w: tuple[float, ...], volts: float | None) -> list[Record]:
    """The most force at each bearing, clockwise from the bow."""
    try:
        settings: ThrusterSettings = load_config(config).thrusters
    except InputError:  # It has been edited since the service read it.
        return []
    limits = Thrusters(settings).limits(volts)
    polar = Capability(*limits, w, dead_below=settings.dead_below).polar(BEARINGS)
    worst = "After the worst failure" if any(polar.after_failure) else "After another failure: none"
    curves = [("now", "Can give now", polar.now), ("worst", worst, polar.after_failure)]
    if w != _HEALTHY:
        curves.append(("healthy", "If all were healthy", Capability(*limits).polar(BEARINGS).now))
    return [
        {"name": name, "label": label, "newtons": [round(n, 1) for n in newtons]}
        for name, label, newtons in curves
    ]


def _link(link: Record) -> str:
    if not link["up"]:
        return "The link to the autopilot is down."
    trip_s = link.get("round_trip_s")
    trip = "" if trip_s is None else f", round trip {1000 * trip_s:.0f} ms"
    return f"Link up{trip}" + (", and busy." if link.get("backed_off") else ".")
