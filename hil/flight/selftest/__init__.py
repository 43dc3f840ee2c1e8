"""The self-test on a vehicle: when it may run, what stops it, and what is told and kept of it."""
