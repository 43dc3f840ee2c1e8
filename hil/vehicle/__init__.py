"""What the autopilot says: telemetry, clock, state and wiring."""
