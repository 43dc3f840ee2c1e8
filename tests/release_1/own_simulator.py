"""Use `ftc` in a simulator of your own: here, a few lines of 3-DOF physics.

The vehicle holds station in a current. Thruster 3 loses 60% of its thrust after 20 s.
"""

import math

from ftc.controller import Controller

from ftc.geometry import to_body, to_navigation, wrench
from ftc.settings import Settings
from ftc.signals import Command, State

DT = 0.02
MASS = (19.0, 21.0, 0.5)
DRAG = (40.0, 55.0, 1.5)
CURRENT = (-0.4, -0.3, 0.0)
LAG_S = 0.08

controller = Controller(Settings())
command = Command(lower=(-40.0,) * 4, upper=(40.0,) * 4)
eta, nu, thrust = [0.0] * 3, [0.0] * 3, [0.0] * 4

for tick in range(round(40 / DT)):
    t = tick * DT
    step = controller.step(State(t, tuple(eta), tuple(nu)), command)
    for finding in step.findings:
        if finding.kind == "fault":
            print(f"{t:.1f} s: thruster {finding.thruster} is at {finding.w:.0%}")

    # Your simulator goes here. `step.force` is what each thruster would give if healthy, in N.
    health = (1.0, 1.0, 0.4 if t >= 20 else 1.0, 1.0)
    for i in range(4):
        thrust[i] += DT / LAG_S * (health[i] * step.force[i] - thrust[i])
    tau, flow = wrench(thrust), to_body(CURRENT, eta[2])
    for i in range(3):
        slip = nu[i] - flow[i]
        nu[i] += DT * (tau[i] - DRAG[i] * slip * abs(slip)) / MASS[i]
    eta = [x + DT * rate for x, rate in zip(eta, to_navigation(nu, eta[2]), strict=True)]

print(f"{100 * math.hypot(eta[0], eta[1]):.1f} cm from the station")
