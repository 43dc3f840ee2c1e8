"""What is kept under one vehicle's name must never be another's."""

import json

import pytest

from hil.vehicle.identity import identify
from sitl.router import Router
from tests.hil.rig import Rig
from tests.hil.setup.line import Line
from tests.vehicles import REAL, on

CHIP = "2a003e000d51383136353938"
NAVIGATOR = b"0123456789abcdef01".hex()
SHARED = {
    "SITL on the same computer": b"0123456789abcdef0".hex(),
    "a host's name": b"blueos".hex(),
    "the built-in autopilot": b"rov-ftc built-in".hex(),
    "a machine id of zeros": (b"0" * 18).hex(),
    "no uid": "0",
}


@pytest.mark.parametrize("uid", [CHIP, NAVIGATOR, "3d2001f00a5"])
def test_a_real_board_keeps_the_name_that_it_always_had(uid):
    assert identify(1, uid, 0) == f"1-{uid}"


@pytest.mark.parametrize("uid", SHARED.values(), ids=SHARED)
def test_a_uid_that_others_have_is_no_name_without_a_serial_number(uid):
    assert identify(1, uid, 0) is None
    assert len({identify(1, uid, serial) for serial in (0, 1, 8388606, 8388607)}) == 4


def test_cloned_cards_are_told_apart_and_unnamed_until_then():
    assert identify(1, NAVIGATOR, None) is None
    assert identify(1, NAVIGATOR, 1) != identify(1, NAVIGATOR, 2)


def name_of(vehicle):
    rig = Rig(vehicle, passive=True)
    rig.run(5.0)
    return rig.companion.status().vehicle


@on("lua-4.7", REAL)
def test_each_simulated_vehicle_has_its_own_name_and_keeps_it(launch):
    with launch() as other:
        others = name_of(other)
    vehicle = launch()
    name = name_of(vehicle)
    assert None not in (name, others)
    assert name != others
    vehicle.reboot()
    Router(vehicle).run(10.0)
    assert name_of(vehicle) == name


@on("lua-4.7", REAL)
def test_a_simulator_that_someone_else_started_has_no_name_and_check_says_so(launch, capsys):
    vehicle = launch(params={"BRD_SERIAL_NUM": 0})
    assert Line(Router(vehicle)).main("check", "--json") == 0
    findings = json.loads(capsys.readouterr().out)["findings"]
    assert "BRD_SERIAL_NUM" in next(row["fix"] for row in findings if row["topic"] == "identity")
    assert name_of(vehicle) is None
