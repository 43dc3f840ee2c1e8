"""The output path for autopilots without scripting.

A guardian process owns the link and stands in for the gate: it takes the same commands and reports
in the same way, so the controller is the same on both paths.
"""

from enum import IntEnum


class GuardianState(IntEnum):
    """What the guardian reports besides the gate's own states."""

    NO_TOPSIDE = 50
    CONFLICT = 51
    NO_JOURNAL = 52
