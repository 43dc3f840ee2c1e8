"""Saved health, from the service's side."""

from ftc.frame import HEAVY
from hil.cli.status import describe
from hil.flight.records import Status
from hil.runs.saved_health import HealthStore
from hil.service.persistence import HEALTHY, Persistence
from hil.service.status import read_status
from tests.ftc.frames import SIX

WEAK = (1.0, 0.4, 1.0, 1.0)


def status(t, w_hat, phase="engaged", vehicle="1-abc"):
    return Status(phase, "", t, vehicle, None, w_hat, (1.0,) * 4, True, {}, {})


def keep(folder, *statuses):
    """Run a persistence through these, and return the suspicions that it raised."""
    suspicions = []
    with Persistence(folder, folder / "run", suspicions.append) as persistence:
        for one in statuses:
            persistence.keep(one)
    return suspicions


def test_a_fault_is_a_suspicion_at_the_next_start_of_that_vehicle(tmp_path):
    assert keep(tmp_path, status(1, HEALTHY), status(2, WEAK)) == []
    assert keep(tmp_path, status(1, HEALTHY, "standby")) == [WEAK]
    assert keep(tmp_path, status(1, HEALTHY, "standby", "1-def")) == []


def test_it_is_forgotten_only_after_time_enough_to_confirm_it(tmp_path):
    store = HealthStore(tmp_path, warn=print)
    store.save("1-abc", WEAK)
    keep(tmp_path, status(1, HEALTHY, "standby"), status(100, HEALTHY), status(105, HEALTHY))
    assert store.load("1-abc") == WEAK
    keep(tmp_path, status(100, HEALTHY), status(140, HEALTHY))
    assert store.load("1-abc") == HEALTHY


def test_with_no_hold_a_saved_fault_stays_until_its_own_thruster_is_judged(tmp_path):
    store = HealthStore(tmp_path, print, HEAVY)
    store.save("1-abc", (1, 0.4, 1, 1, 1, 1, 0, 1))
    flown = status(100, (0.5,) + (1.0,) * 7, "standby")._replace(
        frame=HEAVY, armed=True, confidence=(1.0,) * 4 + (0.0,) * 4
    )
    keep(tmp_path, flown, flown._replace(t=140))
    assert store.load("1-abc") == (0.5, 1, 1, 1, 1, 1, 0, 1)


def test_the_last_offer_is_kept_on_the_way_out(tmp_path):
    with Persistence(tmp_path, tmp_path / "run", print) as persistence:
        persistence.offer(status(2, WEAK))
    assert HealthStore(tmp_path, warn=print).load("1-abc") == WEAK


def test_another_frames_health_is_saved_shown_and_offered_again(tmp_path):
    w_hat, offered = (1.0, 1.0, 1.0, 1.0, 1.0, 0.5), []
    status = Status("engaged", "", 1.0, "rov", None, w_hat, (1.0,) * 6, False, {}, {}, frame=SIX)
    for _ in range(2):
        Persistence(tmp_path, tmp_path, offered.append, frame=SIX).keep(status)
    assert offered == [w_hat]
    assert "Thruster 6  port         50%" in describe(read_status(tmp_path))
