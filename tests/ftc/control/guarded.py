"""The fast simulator under the runaway guard, with thrusters that may be wired wrongly."""

import math
from dataclasses import replace

from ftc.control.runaway import RunawayGuard
from ftc.health.settings import DiagnosisSettings
from ftc.settings import Settings
from sitl.fast import TICK_S, FastSim
from sitl.scenario import ThrusterModel

PROPELLERS = ThrusterModel(dynamics="propeller", dead_time_s=0.08, spread=0.05)
UNDIAGNOSED = Settings(diagnosis=DiagnosisSettings(method="off"))


class Guarded:
    def __init__(self, scenario, settings=UNDIAGNOSED, swap=None):
        self.sim = sim = FastSim(replace(scenario, thrusters=PROPELLERS, turbulence=1.0), settings)
        self.guard, self.world = RunawayGuard(settings), sim.world
        self.farthest, self._station = 0.0, (*sim.world.position[:2], 0.0)
        control, move = sim.controller.step, sim.world.step

        def guarded(state, command):
            lower, upper = self.guard.limits((command.lower, command.upper))
            step = control(state, command._replace(lower=lower, upper=upper))
            tilt = max(map(abs, self.world.attitude[:2]))
            self.guard.update(TICK_S, state, tilt, step)
            return step

        def swapped(pwm, dt):
            pwm = list(pwm)
            pwm[swap[0]], pwm[swap[1]] = pwm[swap[1]], pwm[swap[0]]
            move(tuple(pwm), dt)

        sim.controller.step = guarded
        if swap:
            sim.world.step = swapped

    def run(self, seconds, sticks=(0.0, 0.0, 0.0)):
        """Until the guard stops the thrusters, at the latest."""
        for _ in range(math.ceil(seconds / TICK_S)):
            if self.guard.cause:
                break
            self.step = self.sim.tick(sticks)
            self.farthest = max(self.farthest, self.sim.error(self._station)[0])
        return self
