"""`rov-ftc status`: show what the running service is doing."""

import argparse
import json
import math
import os
import sys
import textwrap
import time
from datetime import datetime
from typing import Any

from hil.service.status import read_status

_WATCH_INTERVAL_S = 1.0
_WIDTH, _MARGIN = 80, 12
_CLEAR_SCREEN = "\x1b[H\x1b[J"
_TIE = "\N{NO-BREAK SPACE}"
"""Keeps a number on the same line as its name."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object a line")
    parser.add_argument("--watch", action="store_true", help="repeat each second, until Ctrl-C")


def run(args: argparse.Namespace) -> int:
    render = json.dumps if args.json else describe
    if not args.watch:
        status = read_status()
        print(render(status))
        return 0 if status["service"] == "running" else 1
    between = "" if args.json else _CLEAR_SCREEN if sys.stdout.isatty() else "\n"
    try:
        while True:
            print(between + render(read_status()), flush=True)
            time.sleep(_WATCH_INTERVAL_S)
    except KeyboardInterrupt:
        return 0
    except BrokenPipeError:
        # The reader, such as `head`, has seen enough. Python would flush again on the way out.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0


def describe(status: dict[str, Any]) -> str:
    if status["service"] == "absent":
        return "rov-ftc is not running. For the service, see: systemctl status rov-ftc"
    reason = f": {status['reason']}" if status["reason"] else ""
    width = max(12, *(len(_place(row)) + 1 for row in status["thrusters"]))
    rows = {
        "State": status["phase"] + reason,
        "Vehicle": status["vehicle"] or "none heard yet",
        "Error": _error(status["error"]),
        **{f"Thruster {row['thruster']}": _health(row, width) for row in status["thrusters"]},
        **({"Remix": _remix(status["remix"])} if "remix" in status else {}),
        **({"Margin": _margin(status["margin"])} if status.get("margin") else {}),
        "Model": _model(status.get("model")),
        **_link(status["link"]),
    }
    return "\n".join([_heading(status), *(_row(name, text) for name, text in rows.items())])


def _heading(status: dict[str, Any]) -> str:
    if status["service"] == "running":
        return f"rov-ftc is running (process {status['pid']})."
    if status["service"] == "stale":
        return (
            f"rov-ftc is NOT RESPONDING: process {status['pid']} has been silent for "
            f"{status['age_s']:.0f} s. This was its last status:"
        )
    written = datetime.fromtimestamp(status["written_unix_s"])
    return f"rov-ftc is NOT RUNNING. This was its last status, at {written:%Y-%m-%d %H:%M:%S}:"


def _error(error: dict[str, Any] | None) -> str:
    if error is None or None in error.values():
        return "no pose is being held"
    distance = math.hypot(error["north_m"], error["east_m"])
    return f"{distance:.2f} m, {abs(error['heading_deg']):.1f} deg"


def _health(row: dict[str, Any], width: int) -> str:
    w, confidence = row["w"], row["confidence"]
    if w is None or (w == 1 and not confidence):
        health = "not tested yet"
    else:
        health = f"{w:.0%}" if w > 0 else "REVERSED" if w < 0 else "NOT RESPONDING"
        health += f", confidence {confidence or 0:.0%}"
    return f"{_place(row):<{width}} {health}"


def _place(row: dict[str, Any]) -> str:
    if "place" in row:
        return str(row["place"])
    from hil.flight.records import THRUSTER_PLACES  # An earlier release wrote it. This loads numpy.

    return THRUSTER_PLACES[row["thruster"]]


def _remix(remix: dict[str, Any]) -> str:
    numbers = ", ".join(map(str, remix["thrusters"]))
    which = f"thruster{'s' * (len(remix['thrusters']) > 1)} {numbers}"
    if remix["state"] == "remix":
        text = f"making up for {which}"
    elif numbers:
        text = f"NONE for {which}: {remix['reason']}"
    else:
        text = f"unavailable: {remix['reason']}" if remix["reason"] else "none in use"
    return text + ("; probing" if remix["probing"] else "")


def _margin(margin: dict[str, Any]) -> str:
    failure = f"if thruster {margin['worst']} fails"
    if margin["holds"]:
        return f"{margin['spare']:.0%} of the thrust to spare {failure}"
    heading = margin["heading_deg"]
    return f"NO HOLD {failure}" + ("" if heading is None else f": head {heading:03.0f}")


def _model(model: dict[str, Any] | None) -> str:
    if not model:
        return "not valid yet: the thrusters have not all been measured"
    lags = [1000 * lag_s for lag_s in model["lag_s"]]
    return (
        f"yaw inertia {model['inertia'][-1]:.2f} kg m2, lag {min(lags):.0f} to {max(lags):.0f} ms"
    )


def _link(link: dict[str, Any]) -> dict[str, str]:
    if not link["up"]:
        return {"Link": "DOWN"}
    rates = [f"{name}{_TIE}{rate or 0:.0f}" for name, rate in link["rates_hz"].items()]
    ignored = [f"{count}{_TIE}{cause}" for cause, count in link["ignored"].items() if count]
    return {
        "Link": "up",
        "Rates, Hz": ", ".join(rates),
        "Ignored": ", ".join(ignored) or "nothing",
        **_uplink(link),
    }


def _uplink(link: dict[str, Any]) -> dict[str, str]:
    if "sent_hz" not in link:  # An earlier release wrote it.
        return {}
    trip_s = link["round_trip_s"]
    backed_off = ", backed off: the link is busy" if link["backed_off"] else ""
    return {
        "Sending": f"{link['command_hz']:.0f} commands a second, {link['sent_hz']:.0f} frames "
        f"in all{backed_off}",
        "Round trip": "not measured" if trip_s is None else f"{1000 * trip_s:.0f} ms",
    }


def _row(name: str, text: str) -> str:
    return textwrap.fill(
        text, _WIDTH, initial_indent=name.ljust(_MARGIN), subsequent_indent=" " * _MARGIN
    ).replace(_TIE, " ")
