"""The self-test through the whole companion and the gate."""

import json
from dataclasses import replace

import pytest

from hil.errors import RunError
from hil.flight.mission import Mission
from hil.flight.mission.marker import MissionMarker
from hil.flight.mission.plan import Leg
from hil.flight.mission.runner import Stage
from hil.flight.selftest.describe import describe
from hil.resources import state_dir
from hil.runs.history import History
from hil.runs.saved_health import HealthStore
from hil.service.persistence import Persistence
from sitl.mav import Mode
from sitl.scenario import Fault, Load, Scenario, Start
from tests.hil.flight.piloted import NO_DVL, dive, told
from tests.hil.rig import Rig
from tests.vehicles import REAL, on

NEUTRAL = (1500,) * 8


def finish(rig, test):
    assert rig.run_until(lambda: test.outcome, 45)
    return json.loads(json.dumps(test.result, allow_nan=False))


@on("lua-4.5", REAL)
def test_faults_are_named_told_and_kept(launch, tmp_path):
    faults = (Fault(3, kind="reversed"), Fault(6, w=0.5), Fault(1, kind="open_circuit"))
    rig = dive(launch, Mode.MANUAL, Scenario(dvl=NO_DVL, fault=faults))
    test = rig.companion.test_thrusters()
    with pytest.raises(RunError, match="under way"):
        rig.companion.test_thrusters()
    assert rig.companion.status().phase == "selftest"
    result = finish(rig, test)
    rows = result["thrusters"]
    assert [row["w"] for row in rows] == pytest.approx([0, 1, -1, 1, 1, 0.5, 1, 1], abs=0.15)
    assert (result["verdict"], rows[0]["cause"]) == ("fault", "open circuit")
    assert "set MOT_3_DIRECTION to -1" in " ".join(describe(result).split())
    assert "Thruster 3, rear right, reversed" in told(rig)[-1]
    rig.run(0.3)
    assert (rig.vehicle.pwm, rig.vehicle.mode) == (NEUTRAL, Mode.MANUAL)
    assert rig.log.named("model")

    status = rig.companion.status()
    Persistence(state_dir(), tmp_path, lambda _: None).keep(status)
    w_hat, model = HealthStore(state_dir(), frame=status.frame).load_all(status.vehicle)
    assert w_hat == (0, 1, -1, 1, 1, rows[5]["w"], 1, 1)
    assert model == test.outcome.verdict.model
    (entry,) = History(state_dir(), status.vehicle).summary().as_json()["entries"]
    assert entry["kind"] == "test"


STOPS = {
    "a stick was moved": lambda rig, _: rig.station.sticks(0, 0, 0, 0.3),
    "the mode was changed": lambda rig, _: rig.station.set_mode(Mode.STABILIZE),
    "the vehicle was disarmed": lambda rig, _: rig.station.disarm(),
    "the vehicle tilted": lambda rig, _: rig.world.add(Load(at_s=rig.world.t, weight_n=40.0)),
    "asked to": lambda _, test: test.stop("asked to"),
}


@on("lua-4.7", REAL)
@pytest.mark.parametrize("reason", STOPS)
def test_it_stops_at_once(launch, reason):
    rig = dive(launch, Mode.MANUAL)
    test = rig.companion.test_thrusters()
    assert rig.run_until(lambda: rig.vehicle.pwm != NEUTRAL, 3)
    STOPS[reason](rig, test)
    assert rig.run_until(lambda: test.outcome, 1.5 if "tilt" in reason else 0.3)
    assert test.result["verdict"] == "none"
    assert test.result["reason"].startswith(reason)
    rig.run(0.1)
    assert rig.log.ticks[-1].gate_probe is None
    if reason in ("asked to", "the vehicle tilted"):
        assert rig.vehicle.pwm == NEUTRAL


def test_the_gate_stops_it_if_rov_ftc_dies(launch):
    rig = dive(launch, Mode.MANUAL)
    rig.companion.test_thrusters()
    assert rig.run_until(lambda: rig.vehicle.pwm != NEUTRAL, 3)
    rig.process.frozen = True
    assert rig.run_until(lambda: rig.vehicle.pwm == NEUTRAL, 0.3)
    assert not rig.run_until(lambda: rig.vehicle.pwm != NEUTRAL, 1)


@on("lua-4.7", REAL)
def test_it_refuses_without_arming_or_disturbing_a_hold(launch):
    rig = Rig(launch(Scenario()), pilot=False)
    test = rig.companion.test_thrusters()
    assert "disarmed" in finish(rig, test)["reason"]
    assert not rig.vehicle.armed
    rig.run(4)
    rig.station.set_mode(Mode.POSHOLD)
    rig.station.arm()
    rig.engage()
    assert "not in MANUAL" in rig.companion.test_thrusters().result["reason"]
    rig.run(0.2)
    assert not rig.log.named("released")


@on("lua-4.5", REAL)
def test_a_passive_run_turns_nothing(launch):
    rig = Rig(launch(Scenario()), passive=True)
    assert "only watching" in rig.companion.test_thrusters().result["reason"]


MISSION = Mission(arm=True, leg=(Leg(hold_s=1.0),), selftest=True)


@on("lua-4.7", REAL)
def test_a_mission_flies_after_a_good_test_in_depth_hold(launch):
    rig = Rig(launch(Scenario()), mission=MISSION)
    with pytest.raises(RunError, match="mission"):
        rig.companion.test_thrusters()
    assert rig.run_until(lambda: rig.engaged or rig.log.named("mission_end"), 55)
    assert rig.log.named("selftest")[0].fields["result"]["verdict"] == "healthy"
    assert rig.engaged


@on("lua-4.5", REAL)
def test_a_mission_does_not_fly_from_the_deck(launch):
    rig = Rig(launch(Scenario(start=Start(place="deck"))), mission=MISSION)
    assert rig.run_until(lambda: rig.companion.mission.stage is Stage.OVER, 20)
    assert "out of the water" in rig.log.named("selftest")[0].text
    assert not (rig.companion.mission.complete or rig.vehicle.armed or rig.log.named("engaged"))


def test_the_marker_of_an_earlier_release_is_still_found(tmp_path):
    plain = MissionMarker(tmp_path, replace(MISSION, selftest=False))
    assert plain.path.name == "107c5de63f8914f8.toml"
    assert plain.path != MissionMarker(tmp_path, MISSION).path
