import io
import random

import pytest

from hil.link.framing import mavlink
from hil.outputs import gate
from hil.resources import state_dir
from hil.setup import parameters
from hil.setup.parameter_file import read_parameter_file
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.scenario import Scenario
from sitl.station import Station
from tests.hil.outputs.sender import RELEASED_GATE
from tests.hil.rig import Rig
from tests.hil.setup.line import Line, keeping

SCRIPT = f"scripts/{gate.SCRIPT_NAME}"
GATE = {SCRIPT: gate.script().encode()}


def scripts(vehicle):
    """Read from the autopilot's storage itself, and not over MAVFTP."""
    if isinstance(vehicle, BuiltinVehicle):
        return dict(vehicle.files)
    return {f"scripts/{p.name}": p.read_bytes() for p in (vehicle.folder / "scripts").iterdir()}


def backups():
    paths = sorted(state_dir().glob("setup/*/backup-*.params"))
    return [read_parameter_file(path).values for path in paths]


def is_stock(line):
    return scripts(line.vehicle) == {} and line.parameter("SCR_ENABLE") == 0


@pytest.fixture
def stock():
    return Line(Router(BuiltinVehicle(Scenario(), None)))


def test_a_link_that_passes_nothing_on_for_a_few_seconds_is_waited_for(stock):
    client = stock.client()
    deaf_until = stock.vehicle.t + 5.0
    stock.outbound = lambda data: data if stock.vehicle.t > deaf_until else b""
    assert client.is_armed() is False
    assert stock.vehicle.t > deaf_until


def test_from_stock_to_a_hold_and_back(launch, capsys, monkeypatch):
    # A small heap, to show that what setup raises it to is enough.
    line = Line(Router(launch(script=None, params={"SCR_HEAP_SIZE": 44032})))
    monkeypatch.setattr("sys.stdin", io.StringIO("y\n"))
    assert line.main("setup") == 0
    plan = capsys.readouterr().out.split("Go ahead?")[0]
    assert f"upload {SCRIPT}" in plan
    assert "change SCR_ENABLE from 0 to 1" in plan
    assert scripts(line.vehicle) == GATE
    (backup,) = backups()
    assert (backup["SCR_ENABLE"], backup["FRAME_CONFIG"]) == (0, 2)

    uptime_s = line.client().uptime_s()
    assert line.main("setup") == 0
    assert "Nothing to change" in capsys.readouterr().out
    assert line.client().uptime_s() > uptime_s

    line.client().pause(20.0)  # For the EKF to find its position again.
    assert line.main("check") == 0
    rig = Rig(line.vehicle).engage(1.0)
    rig.station.disarm()
    rig.run(1.0)

    assert line.main("setup", "--undo", "--yes") == 0
    assert is_stock(line)
    assert line.client().gate_status(10.0) is None
    assert line.main("setup", "--undo") == 0
    assert capsys.readouterr().out.endswith("Nothing to undo.\n")


@pytest.mark.parametrize("options", [(), ("--undo",)])
def test_it_refuses_while_armed(launch, capsys, options):
    line = Line(Router(launch(script=gate.script() if options else None), Station(pilot=True)))
    assert line.router.run_until(lambda: line.vehicle.armed, 10)
    before = scripts(line.vehicle)
    assert line.main("setup", "--yes", *options) == 1
    assert "armed" in capsys.readouterr().err
    assert (scripts(line.vehicle), backups()) == (before, [])
    assert line.vehicle.armed


def test_it_refuses_if_someone_arms_while_it_asks(stock, monkeypatch, capsys):
    def answer(_):
        stock.router.add(Station(pilot=True))
        assert stock.router.run_until(lambda: stock.vehicle.armed, 10)
        return "y"

    monkeypatch.setattr("builtins.input", answer)
    assert stock.main("setup") == 1
    assert "armed" in capsys.readouterr().err
    assert is_stock(stock)


@pytest.mark.parametrize("answer", ["n\n", "\n", ""])
def test_anything_but_yes_changes_nothing(stock, monkeypatch, capsys, answer):
    monkeypatch.setattr("sys.stdin", io.StringIO(answer))
    assert stock.main("setup") == 1
    assert "nothing was changed" in capsys.readouterr().err
    assert is_stock(stock)
    assert not state_dir().exists()


def test_undo_goes_back_to_before_the_first_setup_and_spares_the_rest(monkeypatch):
    vehicle = BuiltinVehicle(Scenario(), None, {"SCR_HEAP_SIZE": 44032})
    vehicle.files["scripts/lights.lua"] = b"return"
    line = Line(Router(vehicle))
    assert line.main("setup", "--yes") == 0
    assert line.parameter("SCR_HEAP_SIZE") == 150_000
    upgrade = gate.script() + "-- newer\n"
    monkeypatch.setattr(gate, "script", lambda: upgrade)
    assert line.main("setup", "--yes") == 0
    assert vehicle.files[SCRIPT] == upgrade.encode()
    line.router.add(Station()).set_param("FS_LEAK_ENABLE", 2)
    assert line.main("setup", "--undo", "--yes") == 0
    assert vehicle.files == {"scripts/lights.lua": b"return"}
    names = ("SCR_ENABLE", "SCR_HEAP_SIZE", "FS_LEAK_ENABLE")
    assert [line.parameter(name) for name in names] == [0, 44032, 2]
    assert [backup["SCR_ENABLE"] for backup in backups()] == [0, 1, 1]


def test_it_upgrades_a_gate_that_cannot_remix(launch):
    line = Line(Router(launch(script=RELEASED_GATE, params={"SCR_HEAP_SIZE": 100_000})))
    assert line.client().remix_report(2.0) is None
    assert line.main("setup", "--yes") == 0
    assert line.client().remix_report(2.0) == (2, gate.GateState.READY, ())


def test_it_refuses_a_frame_that_is_no_bluerov2s(capsys):
    line = Line(Router(BuiltinVehicle(Scenario(), None, {"FRAME_CONFIG": 4})))
    assert line.main("setup", "--yes") == 1
    assert "FRAME_CONFIG is 4" in capsys.readouterr().err
    assert is_stock(line)


def test_two_vehicles_with_one_uid_are_each_put_back_as_they_were():
    heaps = 44032, 66048
    lines = [Line(Router(BuiltinVehicle(Scenario(), None, {"SCR_HEAP_SIZE": n}))) for n in heaps]
    for options in ((), ("--undo",)):
        assert [line.main("setup", "--yes", *options) for line in lines] == [0, 0]
    assert tuple(line.parameter("SCR_HEAP_SIZE") for line in lines) == heaps


def test_undo_finds_a_record_from_before_the_vehicle_had_a_number():
    line = Line(Router(BuiltinVehicle(Scenario(), None, {"BRD_SERIAL_NUM": 0})))
    assert line.main("setup", "--yes") == 0
    parameters.write(line.client(), "BRD_SERIAL_NUM", 7)
    assert line.main("setup", "--undo", "--yes") == 0
    assert is_stock(line)


def test_a_link_that_loses_frames_only_slows_it(launch):
    line, chance = Line(Router(launch(script=None))), random.Random(1)
    names = parameters.read_all(line.client()).keys()
    line.inbound = keeping(lambda _: chance.random() > 0.05)
    line.outbound = keeping(lambda _: chance.random() > 0.05)
    assert line.main("setup", "--yes") == 0
    assert scripts(line.vehicle) == GATE
    (backup,) = backups()
    assert backup.keys() == names


@pytest.mark.parametrize("second_session", [1, 2], ids=["same session", "another"])
@pytest.mark.parametrize("then", [(), ("--undo",)])
def test_a_link_cut_in_mid_upload_leaves_no_half_script(stock, then, second_session, monkeypatch):
    monkeypatch.setattr("secrets.randbelow", lambda _: 1)
    stock.outbound = lambda data: b"" if any(stock.vehicle.files.values()) else data
    assert stock.main("setup", "--yes") == 1
    assert not any(name.endswith(".lua") for name in stock.vehicle.files)
    stock.outbound = bytes
    monkeypatch.setattr("secrets.randbelow", lambda _: second_session)
    assert stock.main("setup", "--yes", *then) == 0
    assert is_stock(stock) if then else scripts(stock.vehicle) == GATE


def test_a_gate_that_does_not_start_fails_the_setup(capsys):
    line = Line(Router(BuiltinVehicle(Scenario(), None, {"SERVO29_FUNCTION": 7})))
    assert line.main("setup", "--yes") == 1
    assert "SERVO29_FUNCTION" in capsys.readouterr().err


def test_a_gate_that_stays_silent_is_taken_off_again(stock, monkeypatch, capsys):
    monkeypatch.setattr(gate, "script", lambda: "error('not enough memory')")
    assert stock.main("setup", "--yes") == 1
    assert "undone" in capsys.readouterr().err
    assert is_stock(stock)


def test_it_warns_of_a_script_that_shares_the_queue_before_it_asks(stock, monkeypatch, capsys):
    stock.vehicle.files["scripts/camera.lua"] = b"mavlink:receive_chan()"
    monkeypatch.setattr("sys.stdin", io.StringIO("n\n"))
    assert stock.main("setup") == 1
    assert "'camera.lua' receives MAVLink" in capsys.readouterr().out.split("Go ahead?")[0]


def test_without_mavftp_it_says_how_to_copy_the_gate(stock, capsys):
    transfer = mavlink.MAVLINK_MSG_ID_FILE_TRANSFER_PROTOCOL
    stock.outbound = keeping(lambda frame: frame.msgid != transfer)
    assert stock.main("setup", "--yes") == 1
    assert "--script-dir" in capsys.readouterr().err


def test_undo_with_no_record_removes_only_the_gate():
    line = Line(Router(BuiltinVehicle(Scenario(), gate.script())))
    assert line.main("setup", "--undo", "--yes") == 0
    assert (scripts(line.vehicle), line.parameter("SCR_ENABLE")) == ({}, 1)
