"""Write a run's folder without ever holding up control, and read it back."""

from hil.runs.recording.recorder import Recorder

__all__ = ["Recorder"]
