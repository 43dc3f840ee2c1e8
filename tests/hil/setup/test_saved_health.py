"""Thruster health from one dive to the next, with the vehicle and rov-ftc both started anew."""

import pytest

from ftc.frame import HEAVY
from hil.resources import runtime_dir, state_dir
from hil.runs.saved_health import HealthStore
from hil.service.persistence import Persistence
from sitl.scenario import Current, Fault, Scenario
from tests.hil.rig import Rig
from tests.vehicles import REAL, on

DEAD = (Fault(thruster=3, at_s=0.0, w=0.0),)
SAME = {"BRD_SERIAL_NUM": 7}


def dive(vehicle, seconds):
    """The rig, the suspicions that it was started with, and the health that it left saved."""
    rig, suspicions = Rig(vehicle), []

    def suspect(w_hat):
        suspicions.append(w_hat)
        rig.companion.suspect(w_hat)

    persistence = Persistence(state_dir(), runtime_dir(), suspect)
    for _ in range(2 * seconds):
        rig.run(0.5)
        persistence.keep(rig.companion.status())
    assert rig.engaged
    return (
        rig,
        suspicions,
        HealthStore(state_dir(), frame=HEAVY).load(rig.companion.status().vehicle),
    )


@on("lua-4.7", REAL)
@pytest.mark.parametrize("replaced", [False, True], ids=["still dead", "replaced"])
def test_a_saved_fault_is_believed_only_once_it_is_confirmed(launch, replaced):
    water = Current(speed_m_s=0.3)
    with launch(Scenario(current=water, fault=DEAD), params=SAME) as first:
        _, suspicions, saved = dive(first, 20)
    assert suspicions == []
    assert saved == pytest.approx((1, 1, 0, *[1] * 5), abs=0.1)

    second = launch(Scenario(current=water, fault=() if replaced else DEAD), params=SAME)
    rig, suspicions, saved_again = dive(second, 40)
    assert suspicions == [saved]
    blamed = {event.fields["thruster"] for event in rig.log.named("fault")}
    assert blamed == (set() if replaced else {3})
    assert saved_again == pytest.approx((1, 1, 1 if replaced else 0, *[1] * 5), abs=0.1)
