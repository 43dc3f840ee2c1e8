"""Under a pilot, with no DVL: ArduSub drives, and rov-ftc listens and probes on a suspicion."""

from dataclasses import replace
from random import Random

import pytest

from ftc.settings import Settings
from hil.outputs import gate
from sitl.bench.dives import wandering
from sitl.bench.piloting import run_dive
from sitl.piloted import PilotedSim
from sitl.scenario import Bottom, Dvl, Fault, Load, PilotInput, Scenario, Snag, Wall


def fly(seconds, pilot=None, mode="ALT_HOLD", **changes):
    """The findings with their times, and the times at which the gate changed an output."""
    scenario = replace(Scenario(dvl=Dvl(fitted=False)), **changes)
    moves = wandering(scenario, Random(1), 0.0, 12.0 if pilot else seconds, mode)
    scenario = replace(scenario, pilot=(*moves, *(pilot or ())))
    sim, said, touched = PilotedSim(scenario, Settings(), gate.script()), [], []
    while sim.world.t < seconds:
        sim.tick()
        said += [(sim.world.t, finding) for finding in sim.findings]
        touched += [sim.world.t] * sim.remix.active
    return said, touched


@pytest.mark.parametrize(("frame", "thruster"), [("heavy", 2), ("heavy", 7), ("standard", 5)])
def test_a_thruster_that_dies_is_named_alone_within_fifteen_seconds(frame, thruster):
    said, _ = fly(30.0, frame=frame, fault=(Fault(thruster, 15.0),))
    assert {(f.kind, f.thruster) for _, f in said} == {("fault", thruster)}
    assert said[0][0] > 15.0 and said[-1][1].w == 0.0


def test_a_loss_of_all_power_is_told_within_five_seconds():
    said, _ = fly(20.0, fault=tuple(Fault(n, 15.0) for n in range(1, 9)))
    assert said[-1][1].detail.startswith("no thruster answers")


def test_a_healthy_vehicles_outputs_stay_the_autopilots():
    said, touched = fly(40.0)
    assert not said and not [t for t in touched if t > 15.0]


@pytest.mark.parametrize(
    ("meeting", "sticks"),
    [
        ({"wall": (Wall(at_s=13.0, duration_s=12.0, gap_m=0.3),)}, {"forward": 0.5}),
        ({"bottom": (Bottom(at_s=13.0, duration_s=12.0, gap_m=0.3),)}, {"up": -0.6}),
        ({"snag": (Snag(at_s=13.0, duration_s=12.0, bearing_deg=160.0),)}, {"forward": 0.5}),
        ({"load": (Load(at_s=13.0, duration_s=12.0, mass_kg=2.5, weight_n=8.0),)}, {"right": 0.3}),
    ],
    ids=lambda value: next(iter(value)),
)
def test_what_the_vehicle_meets_is_no_fault(meeting, sticks):
    said, _ = fly(30.0, (PilotInput(12.5, "ALT_HOLD", **sticks),), **meeting)
    assert not [finding for _, finding in said if finding.thruster]


def test_the_benchmark_scores_a_drawn_dive():
    outcome = run_dive("piloted, one reverses", 1, Settings(), gate.script())
    assert outcome.right and outcome.named_s < 15.0 and outcome.w_error == 0.0
