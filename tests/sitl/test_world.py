"""The sea, the tether, the DVL and the schedule, and the estimator that stands in for the EKF."""

import math
from dataclasses import replace
from random import Random
from statistics import fmean, pstdev

from pytest import approx

from ftc.settings import Settings
from sitl.environment import Environment
from sitl.estimator import Estimator
from sitl.fast import FastSim
from sitl.scenario import Current, CurrentChange, Dvl, Fault, Gap, Pull, Scenario, Start, Waves
from sitl.world import World

DT = 0.01
NEUTRAL = (1500,) * 8
DEEP = Start(depth_m=100.0, heading_deg=0.0)


def flows(seconds, **scenario):
    sea = Environment(Scenario(**scenario), Random(3))
    return [sea.flow(k / 10) for k in range(round(seconds * 10))]


def readings(world, seconds):
    found = []
    for _ in range(round(seconds / DT)):
        world.step(NEUTRAL, DT)
        if reading := world.dvl():
            found.append((world.t, reading))
    return found


def test_the_current_changes_and_turns_on_schedule():
    changed = flows(10, current=Current(1.0, 0.0, change=(CurrentChange(4.0, 0.5, 90.0, 2.0),)))
    assert changed[40] == approx((1.0, 0.0, 0.0))
    assert changed[50] == approx((0.5, 0.25, 0.0))
    assert changed[60] == approx((0.0, 0.5, 0.0))
    assert flows(10, current=Current(1.0, 0.0, turn_deg_s=10.0))[90] == approx((0.0, 1.0, 0.0))


def test_gusts_and_waves_have_the_size_asked_for():
    gusts = flows(4000, current=Current(gust_m_s=0.1, gust_time_s=5.0))
    assert pstdev(flow[0] for flow in gusts) == approx(0.1, rel=0.1)
    north, east, down = zip(*flows(700, waves=Waves(0.2, 7.0, 90.0)), strict=True)
    assert (pstdev(north), pstdev(east), pstdev(down)) == approx(
        (0.0, 0.2 / math.sqrt(2), 0.2 / math.sqrt(2)), abs=0.003
    )


def test_a_pull_to_the_right_at_the_stern_turns_the_bow_left():
    world = World(Scenario(start=DEEP, turbulence=0, pull=(Pull(1.0, 5.0, 10.0, 90.0, 0.02),)))
    readings(world, 1.0)
    assert world.position[1] == approx(0.0, abs=1e-9)
    readings(world, 0.2)
    assert world.velocity[1] == approx(0.19 * 10.0 / 24.2, rel=0.1)
    assert world.gyro[2] < -0.5


def test_the_dvl_keeps_its_rate_measures_the_drift_and_falls_silent_in_a_gap():
    scenario = Scenario(start=DEEP, current=Current(0.5, 0.0), dvl=Dvl(8.0, 0.02, (Gap(10, 2),)))
    world = World(replace(scenario, turbulence=0))  # Eddies would turn it across the current.
    found = readings(world, 40)
    assert len(found) == approx(38 * 8, abs=1)
    assert not [t for t, _ in found if 10.01 < t < 11.99]
    speeds = [reading.position_delta[1] / reading.dt for _, reading in found]
    assert (fmean(speeds), pstdev(speeds)) == approx((0.0, 0.02), abs=0.003)
    travelled = world.plant.to_earth(
        [sum(r.position_delta[i] for _, r in found[-8:]) for i in range(3)]
    )
    assert travelled[0] == approx(0.5, abs=0.03)


def test_a_held_vehicle_stays_put_and_its_faults_wait():
    world = World(Scenario(current=Current(1.0), fault=(Fault(2, 0.5, w=0.4),)))
    world.held, start = True, world.position
    readings(world, 1.0)
    assert (world.t, world.position, world.true_w) == (0.0, start, (1, 1, 1, 1))
    world.held = False
    readings(world, 1.0)
    assert world.true_w == (1, 0.4, 1, 1)


QUIET_DVL = Dvl(noise_m_s=0.005)
"""Real ArduSub's drift was measured with this one."""


def drift(seed, dvl, seconds):
    world = World(Scenario(seed=seed, start=DEEP, dvl=dvl))
    estimator = Estimator(world)
    for _ in range(round(seconds / DT)):
        world.step(NEUTRAL, DT)
        estimator.update(DT, world.dvl())
    return math.dist(estimator.position, world.position)


def test_the_estimate_drifts_faster_without_the_dvl():
    aided, unaided = (
        fmean(drift(seed, dvl, 10) for seed in range(6))
        for dvl in (QUIET_DVL, Dvl(gap=(Gap(0, 99),)))
    )
    assert 0.001 < aided < 0.05
    assert unaided > 2 * aided


def test_with_a_dvl_the_estimate_drifts_as_far_as_ardusubs():
    rms = math.sqrt(fmean(drift(seed, QUIET_DVL, 25) ** 2 for seed in range(30)))
    assert 0.013 < rms < 0.018


def test_the_fast_simulator_drifts_as_far_in_a_dvl_gap_as_ardusub():
    sim = FastSim(Scenario(dvl=Dvl(gap=(Gap(1, 5),))), Settings())
    while sim.world.t < 6:
        sim.tick()
    assert 0.2 < math.dist(sim.state().eta[:2], sim.world.position[:2]) < 0.3


def test_a_seed_gives_the_same_run_again_and_another_seed_does_not():
    def end(scenario):
        sim = FastSim(scenario, Settings())
        return [sim.tick().force for _ in range(100)][-1], sim.world.position

    scenario = Scenario(seed=5, hull_error=0.3, current=Current(0.5, gust_m_s=0.1))
    assert end(scenario) == end(scenario) != end(replace(scenario, seed=6))
