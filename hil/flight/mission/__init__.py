"""Unattended runs: the mission file, flying it, and never flying it twice by accident."""

from hil.flight.mission.plan import Leg, Mission

__all__ = ["Leg", "Mission"]
