"""Holding a pose: reference, backstepping, allocation, and what to give up first."""
