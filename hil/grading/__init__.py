"""Thruster health as an owner is told it: grade, advice and a drawing."""
