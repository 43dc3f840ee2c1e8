"""The live page. It has a process of its own, and learns of the vehicle from the status file."""
