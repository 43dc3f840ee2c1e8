"""Each thruster over its self-tests and dives."""

from hil.runs.history.entry import Entry, Reading
from hil.runs.history.store import History, vehicles

__all__ = ["Entry", "History", "Reading", "vehicles"]
