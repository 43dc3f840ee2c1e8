"""One tick, with no I/O: hazards, supervisor, guidance, control and alerts."""
