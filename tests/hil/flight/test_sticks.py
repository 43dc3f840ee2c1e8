"""The sticks in POSHOLD, with rov-ftc and without it."""

import math

import pytest

from ftc.signals import wrap
from hil.config import load_config
from hil.runs.recording import cdr
from sitl.router import Router
from sitl.scenario import Scenario
from sitl.station import Station
from tests.hil.rig import Rig
from tests.vehicles import LUA, REAL, on


def push(router, station, world, stick, seconds):
    """How far full stick moves it, and how far it then comes back: m, or rad for yaw."""
    start, headings, track = complex(*world.position[:2]), [world.attitude[2]], []

    def note():
        headings.append(headings[-1] + wrap(world.attitude[2] - headings[-1]))
        moved = abs(complex(*world.position[:2]) - start)
        track.append(headings[-1] - headings[0] if stick == "yaw" else moved)

    station.sticks(**{stick: 1.0})
    router.run_until(note, seconds)
    reached = track[-1]
    station.sticks()
    router.run_until(note, 3)
    return reached, max(track) - track[-1]


def compare(launch, hull, gain, legs, record_property):
    scenario = Scenario(hull=hull)
    vehicle = launch(scenario, script=None, params={"JS_GAIN_DEFAULT": gain})
    station = Station(pilot=True)
    router = Router(vehicle, station)
    assert router.run_until(lambda: station.armed, 30)
    router.run(2)
    stock = [push(router, station, vehicle.world, *leg)[0] for leg in legs]
    rig = Rig(launch(scenario, params={"JS_GAIN_DEFAULT": gain})).engage(2)
    for leg, theirs in zip(legs, stock, strict=True):
        ours, back = push(rig.router, rig.station, rig.world, *leg)
        record_property(f"{leg[0]} over stock", ours / theirs)
        record_property("back", back)
        assert ours == pytest.approx(theirs, rel=0.15)
        assert back < (math.radians(5) if leg[0] == "yaw" else 0.05)
    assert not rig.log.causes() + rig.log.causes("stopped")
    assert not rig.log.named("authority")
    return rig


@pytest.mark.parametrize(
    ("launch", "hull", "gain"),
    [
        (LUA[0], "von_benzon", 0.5),
        (LUA[1], "wu", 0.25),
        *(
            pytest.param("ardusub", hull, gain, marks=pytest.mark.ardusub)
            for hull in ("wu", "von_benzon")
            for gain in (0.25, 0.5, 1.0)
        ),
    ],
    indirect=["launch"],
)
def test_full_stick_moves_it_as_far_as_stock(launch, hull, gain, record_property):
    legs = ("forward", 6), ("lateral", 6), ("yaw", 3)
    rig = compare(launch, hull, gain, legs, record_property)
    for tick in rig.log.ticks[-400::50]:
        assert tick.command.handling
        assert cdr.decode(cdr.encode(tick)).command == tick.command


@on(LUA[0], REAL)
def test_the_fastest_turn_is_no_runaway(launch, record_property):
    compare(launch, "wu", 1.0, [("yaw", 4)], record_property)


@on(LUA[1])
def test_the_vehicles_own_speed_counts(launch):
    rig = Rig(launch(params={"PILOT_SPEED": 80})).engage(1)
    rig.station.sticks(forward=1.0)
    rig.run(4)
    assert math.hypot(*rig.world.velocity[:2]) == pytest.approx(0.8 * (0.5 - 0.125), rel=0.1)


@on(LUA[0])
def test_speeds_in_the_config_count_even_where_they_are_the_defaults(launch, tmp_path):
    path = tmp_path / "mine.toml"
    path.write_text("[reference]\nstick_speed_m_s = 0.5\nturn_rate_deg_s = 30")
    rig = Rig(launch(params={"JS_GAIN_DEFAULT": 1.0}), load_config(path)).engage(1)
    rig.station.sticks(forward=1.0)
    rig.run(4)
    assert math.hypot(*rig.world.velocity[:2]) == pytest.approx(0.5, rel=0.1)
    rig.station.sticks(yaw=1.0)
    rig.run(3)
    assert math.degrees(rig.world.gyro[2]) == pytest.approx(30, rel=0.1)
