"""Diagnose what was recorded: one of our runs, or anyone's `.tlog` or `.BIN`."""
