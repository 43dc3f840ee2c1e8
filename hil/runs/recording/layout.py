"""The names and the version of what a run's folder holds."""

from importlib import metadata

VERSION = 3
"""Version 2 always has a position, and its ticks end before `depth`.

Version 1 has no samples either, and names neither its release nor its frame, the horizontal one.
"""
EVENTS = "events.jsonl"
TELEMETRY = "telemetry.tlog"
CONTROL = "control.mcap"
CONFIG = "config.toml"
FILES = (EVENTS, TELEMETRY, CONTROL, CONFIG)

HEADER_EVENT = "recording"
"""The first line of the events, which carries `version`, `release` and `frame`."""
LOSS_EVENT = "records_dropped"
HEALTH_EVENT = "health"
"""What the health stage has made of the thrusters so far: `w_hat`, `confidence`, `reason`."""
MODEL_EVENT = "model"
"""The health stage started afresh from this saved `ftc.health.model.Vehicle`."""
SUSPICION_EVENT = "suspicion"
"""The health stage was given this saved Ŵ, `w`, as a prior."""
FRAME_EVENT = "frame"
"""The vehicle has said which `frame` it is. The ticks from here on are of that frame."""
REMIX_EVENT = "remix"
"""A remix began or ended: `active`, `w`, `reason`."""
REPLAY_EVENT = "replay"
"""This run is a replay of `log`."""
CAVEAT_EVENT = "caveat"
"""Something that a reader of a replay's verdict must know, such as damage to the log."""


def release() -> str:
    """This rov-ftc's; empty in a checkout that is not installed."""
    try:
        return metadata.version("rov-ftc")
    except metadata.PackageNotFoundError:
        return ""
