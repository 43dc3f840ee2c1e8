"""The passthrough journal keeps vehicles apart, though they have one uid."""

import pytest

from hil.link.framing import Parser, Sender, mavlink
from hil.outputs.passthrough.journal import Journal
from hil.outputs.passthrough.repair import Repair
from hil.resources import state_dir
from sitl.builtin import BuiltinVehicle
from sitl.router import Router
from sitl.scenario import Scenario
from tests.hil.rig import Rig
from tests.sitl.dive import Dive


def repair(vehicle):
    journal = Journal(state_dir())
    job = Repair(journal, journal.abandoned())
    assert Router(vehicle, job).run_until(lambda: job.finished, 5)
    journal.close()
    return journal.files


@pytest.mark.parametrize("numbered", [True, False], ids=["numbered", "from an earlier release"])
def test_only_its_own_vehicle_is_repaired_from_an_entry(numbered):
    rig = Rig(BuiltinVehicle(Scenario(), None), path="passthrough").engage(1.0)
    rig.process.guardian.close()
    (path,) = Journal(state_dir()).files
    if numbered:
        assert repair(BuiltinVehicle(Scenario(), None)) == [path]
    else:
        path.rename(path.with_stem(rig.companion.telemetry.vehicle))
    assert Dive(rig.vehicle).param("SERVO1_FUNCTION") == 63
    assert repair(rig.vehicle) == []
    assert Dive(rig.vehicle).param("SERVO1_FUNCTION") == 33


def test_a_repair_asks_who_the_vehicle_is_as_soon_as_it_is_heard():
    rig = Rig(BuiltinVehicle(Scenario(), None), path="passthrough").engage(1.0)
    rig.process.guardian.close()
    journal, autopilot = Journal(state_dir()), Sender(1, 1)
    job = Repair(journal, journal.abandoned())
    job.exchange(b"", 0.0)
    autopilot.mav.heartbeat_send(
        mavlink.MAV_TYPE_SUBMARINE, mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA, 0, 0, 0
    )
    asked = Parser().feed(job.exchange(b"".join(autopilot.take()), 0.001))
    journal.close()
    assert {frame.msgid for frame in asked} == {
        mavlink.MAVLINK_MSG_ID_COMMAND_LONG,
        mavlink.MAVLINK_MSG_ID_PARAM_REQUEST_READ,
    }
