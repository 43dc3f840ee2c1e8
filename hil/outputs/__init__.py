"""The two ways to the thrusters: the gate with its script, and passthrough."""
