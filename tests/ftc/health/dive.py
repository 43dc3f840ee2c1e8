"""The whole method in closed loop on the fast simulator, with what it said along the way."""

from dataclasses import replace

from ftc.health.settings import DiagnosisSettings
from ftc.settings import Settings
from sitl.fast import FastSim
from sitl.scenario import Current, Scenario, ThrusterModel

HEALTHY = (1.0, 1.0, 1.0, 1.0)
STRONG = Current(1.0)
"""It loads all four thrusters of Wu's hull, at the default heading."""
UNEVEN = ThrusterModel(spread=0.08, lag_spread=0.25, stronger=(1, -1, -1, 1, 1, 1, 1, 1))
FIRST_ORDER = ThrusterModel(dead_time_s=0.06, spread=0.1, dynamics="first_order")
NEAR = 0.15
"""How well a propeller's share is rated."""


class Dive:
    def __init__(self, *faults, interval=60.0, method="probe", **scenario):
        scenario = replace(Scenario(thrusters=UNEVEN, fault=faults), **scenario)
        self.sim = FastSim(scenario, Settings(diagnosis=DiagnosisSettings(method, interval)))
        self.steps = []

    def until(self, t, **command):
        while (now := self.sim.world.t) < t:
            self.steps.append((now, self.sim.tick(**command)))
        return self

    @property
    def last(self):
        return self.steps[-1][1]

    @property
    def untouched(self):
        """Ŵ never moved, and no thruster was named."""
        return {step.w_hat for _, step in self.steps} == {HEALTHY} and not self.said("fault")

    def said(self, kind):
        return [f for _, step in self.steps for f in step.findings if f.kind == kind]

    def named(self, kind="fault"):
        return {finding.thruster for finding in self.said(kind)}

    def first(self, condition):
        """The time of the first step that meets it."""
        return next(t for t, step in self.steps if condition(step))

    def probes(self):
        """When each began and ended."""
        on = [(t, any(step.probe)) for t, step in self.steps]
        edges = [t for (t, now), (_, was) in zip(on[1:], on, strict=False) if now != was]
        return list(zip(edges[::2], edges[1::2], strict=False))
