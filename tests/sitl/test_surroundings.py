"""What is no fault: walls, the seabed, lines, loads and air. And the frames, wiring and current."""

import math
from statistics import fmean, pstdev

import pytest
from pytest import approx

from sitl.level import LevelHold
from sitl.scenario import (
    Battery,
    Bottom,
    Dvl,
    Fault,
    Load,
    Payload,
    Scenario,
    Snag,
    Start,
    Surface,
    ThrusterModel,
    Wall,
)
from sitl.thrusters import Curve
from sitl.world import World

DT = 0.01
EXACT = {"directions": (-1,) * 4 + (1,) * 4, "spread": 0.0, "installed": 1.0, "wash": 0.0}
"""A high PWM gives each a positive force."""


def world_of(depth_m=20.0, place="afloat", outputs=tuple(range(1, 9)), **scenario):
    scenario.setdefault("payload", Payload(buoyancy_n=-2.0))
    return World(
        Scenario(
            start=Start(depth_m=depth_m, heading_deg=0.0, place=place),
            thrusters=ThrusterModel(**EXACT, outputs=outputs),
            battery=Battery(resistance_ohm=0.0),
            turbulence=0.0,
            **scenario,
        )
    )


def push(world, seconds, surge=0.0, sway=0.0, heave=0.0, level=None):
    a, b = (surge - sway) / math.sqrt(8), (surge + sway) / math.sqrt(8)
    pwm = tuple(map(Curve(16.0).pwm, (a, b, -b, -a, *[heave / 4] * 4)))
    for _ in range(round(seconds / DT)):
        world.step(pwm[:4] + level.step(DT) if level else pwm, DT)
    return world


def alone(world, motor, seconds, pwm=1600):
    for _ in range(round(seconds / DT)):
        world.step([pwm if n == motor else 1500 for n in range(1, 9)], DT)
    return world


def test_a_wall_stops_the_hull_as_a_spring_would_until_it_is_gone():
    world = push(world_of(wall=(Wall(duration_s=6.0, gap_m=0.3),)), 5.9, surge=20.0)
    assert world.position[0] == approx(0.3 + 20.0 / 4000.0, abs=0.002)
    assert abs(world.velocity[0]) < 1e-3 and world.surroundings.acting
    assert push(world, 2.0, surge=20.0).position[0] > 1.0 and not world.surroundings.acting


@pytest.mark.parametrize(("sway", "slides"), [(9.0, False), (15.0, True)])
@pytest.mark.parametrize(("hull_error", "stiffness"), [(0.0, 3000.0), (0.6, 6000.0)])
def test_on_the_bottom_it_sticks_until_friction_is_overcome(sway, slides, hull_error, stiffness):
    bottom = Bottom(gap_m=0.1, friction=0.6, stiffness_n_m=stiffness)
    world = push(world_of(bottom=(bottom,), hull_error=hull_error), 3.0, heave=20.0)
    push(world, 3.0, sway=sway, heave=20.0)
    assert world.position[2] == approx(20.1, abs=0.01)
    assert world.position[1] > 0.2 if slides else abs(world.position[1]) < 0.02
    assert math.hypot(*world.gyro) < 0.05


def test_a_snagged_tether_pulls_once_its_slack_is_out_and_never_pushes():
    world = world_of(snag=(Snag(slack_m=0.5),))
    push(world, 12.0, surge=20.0, level=LevelHold(world))
    assert world.position[0] == approx(0.5 + 20.0 / 400.0, abs=0.02)
    assert push(world, 3.0, surge=-20.0, level=LevelHold(world)).position[0] < -0.5


def test_a_load_tilts_the_hull_until_it_is_dropped():
    load = Load(duration_s=25.0, weight_n=2.0, position_m=(0.3, 0.0, 0.0))
    world = push(world_of(load=(load,), payload=Payload()), 24.9)
    assert world.attitude[1] == approx(-math.atan(0.6 / (0.02 * 114.8)), abs=0.02)
    assert push(world, 20.0).attitude[1] == approx(0.0, abs=0.03)


@pytest.mark.parametrize("mass", [2.0, 20.0])
def test_a_load_at_the_bow_holds_the_bow_back(mass):
    load = Load(mass_kg=mass, weight_n=0.0, position_m=(0.3, 0.0, 0.0))
    world = push(world_of(load=(load,), frame="standard"), 0.3, sway=4.0)
    _, v, _, _, _, r = world.plant.motion
    assert r / v == approx(-0.3 * mass / (0.28 + 0.09 * mass), rel=0.15)


def test_verticals_suck_air_only_near_the_surface_and_draw_less_for_it():
    def climbing(depth_m):
        world = world_of(depth_m, surface=Surface(air_loss=0.8))
        world.held = True
        return [(push(world, 0.1, heave=-40.0).thrusters.wet, world.amps) for _ in range(50)][10:]

    shallow, deep = climbing(0.0), climbing(2.0)
    assert {wet for wet, _ in deep} == {None}
    kept = [wet[4] for wet, _ in shallow]
    assert 0.2 < fmean(kept) < 0.5 and pstdev(kept) > 0.03
    assert all(wet[:4] == [1.0] * 4 for wet, _ in shallow)
    assert shallow[-1][1] < 0.7 * deep[-1][1]


def test_floating_high_its_verticals_are_out_of_the_water():
    world = world_of(0.0, surface=Surface(air_loss=0.8), payload=Payload(buoyancy_n=80.0))
    assert push(world, 10.0).thrusters.wet == approx([1.0] * 4 + [0.0] * 4, abs=0.01)


def test_on_deck_nothing_moves_and_little_current_flows():
    dry, wet = alone(world_of(place="deck"), 1, 1.0, 1700), alone(world_of(), 1, 1.0, 1700)
    assert (dry.t, dry.position, dry.gyro) == (approx(1.0), (0, 0, 0), (0, 0, 0))
    assert 0.0 < dry.amps - 0.7 < 0.15 * (wet.amps - 0.7)


@pytest.mark.parametrize(("surge", "sway"), [(20, 0), (-20, 0), (0, 20), (0, -20)])
def test_tied_to_the_dock_it_stays_there(surge, sway):
    assert math.hypot(*push(world_of(0.1, "dock"), 4.0, surge, sway).position[:2]) < 0.2


def test_swapped_outputs_turn_each_others_thruster():
    swapped = alone(world_of(outputs=(1, 6, 3, 4, 5, 2, 7, 8)), 2, 0.5)
    assert swapped.gyro == alone(world_of(), 6, 0.5).gyro != alone(world_of(), 2, 0.5).gyro


def test_a_late_starter_waits_and_needs_more_but_then_gives_all():
    def late():
        return world_of(fault=(Fault(5, kind="late_start", delay_s=0.4, start_us=80.0),))

    assert alone(late(), 5, 0.45).gyro == alone(late(), 5, 2.0, 1570).gyro == (0, 0, 0)
    assert alone(late(), 5, 0.9).gyro == approx(alone(world_of(), 5, 0.5).gyro, rel=0.05)


def test_the_current_tells_three_dead_thrusters_apart():
    kinds = ("open_circuit", "lost_propeller", "recovery", "jam")
    worlds = [alone(world_of(fault=(Fault(7, kind=kind),)), 7, 0.5) for kind in kinds]
    cut, lost, healthy, jam = (world.amps - 0.7 for world in worlds)
    assert cut == 0 < lost < healthy / 3 and jam > 2 * healthy
    assert [any(world.gyro) for world in worlds] == [False, False, True, False]
    assert worlds[0].all_true_w == (1, 1, 1, 1, 1, 1, 0, 1)
    readings = [worlds[3].measured_amps() for _ in range(200)]
    assert fmean(readings) == approx(worlds[3].amps, rel=0.11)
    assert pstdev(readings) == approx(0.05, rel=0.2)


def test_the_standard_frame_has_two_verticals_abreast():
    right = alone(world_of(frame="standard"), 5, 0.2)
    assert len(right.all_true_w) == 6 and right.gyro[1] == approx(0.0, abs=1e-9)
    ratio = right.gyro[0] / right.velocity[2]
    assert ratio == approx(0.111 * right.plant.inertia[2] / 0.28, rel=0.15)
    assert alone(world_of(frame="standard"), 7, 0.5).gyro == (0, 0, 0)
    with pytest.raises(ValueError, match="standard frame has no thruster 7"):
        Scenario(frame="standard", fault=(Fault(7),))


@pytest.mark.parametrize("hull", ["wu", "von_benzon"])
def test_the_standard_frame_stays_level_at_cruising_speed(hull):
    world = world_of(frame="standard", hull=hull)
    level = LevelHold(world)
    for _ in range(1500):
        turn = -10.0 * world.attitude[2] - 3.0 * world.gyro[2]
        forces = (15.0 - turn, 15.0 + turn, turn - 15.0, -15.0 - turn)
        world.step((*map(Curve(16.0).pwm, forces), *level.step(DT)), DT)
    assert world.velocity[0] > 0.35 and abs(world.attitude[1]) < math.radians(10)


def test_no_dvl_gives_no_reading():
    assert push(world_of(), 1.0).dvl() and not push(world_of(dvl=Dvl(fitted=False)), 1.0).dvl()
