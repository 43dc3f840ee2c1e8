"""Who has the thrusters outside a hold."""

import itertools

from hil.flight.remix_supervisor import Mixing, RemixSupervisor
from hil.flight.supervisor import Hazard

LINK, MANUAL = Hazard("link", "slow"), Hazard("mode", "MANUAL")


def run(supervisor, start, stop, needed=True, refusal=None, hazard=None):
    steps = range(round(10 * start), round(10 * stop))
    return [supervisor.step(n / 10, needed, refusal, hazard) for n in steps]


def remixing():
    supervisor = RemixSupervisor(lifetime_s=0.8)
    assert set(run(supervisor, 0, 5, needed=False)) == {Mixing.STOCK}
    assert run(supervisor, 5, 6)[0] is Mixing.REMIX
    return supervisor


def test_a_refusal_counts_at_once_and_costs_no_wait():
    supervisor = remixing()
    assert set(run(supervisor, 6, 9, refusal=MANUAL)) == {Mixing.STOCK}
    assert supervisor.cause is MANUAL
    assert run(supervisor, 9, 10)[0] is Mixing.REMIX


def test_trouble_that_the_gate_rides_through_ends_nothing():
    supervisor = remixing()
    states = run(supervisor, 6, 6.5, hazard=LINK) + run(supervisor, 6.5, 7)
    assert set(states + run(supervisor, 7.5, 8)) == {Mixing.REMIX}


def test_after_a_gap_in_the_data_it_waits_for_steady_data():
    states = run(remixing(), 8, 10)
    assert (states[0], states[9], states[11]) == (Mixing.SUSPENDED, Mixing.SUSPENDED, Mixing.REMIX)


def test_a_link_that_the_remix_itself_overloads_is_tried_ever_more_rarely():
    supervisor, starts = remixing(), []
    for n in range(60, 1200):
        before = supervisor.mixing
        supervisor.step(n / 10, True, None, LINK if before is Mixing.REMIX else None)
        if supervisor.mixing is Mixing.REMIX and before is not Mixing.REMIX:
            starts.append(n / 10)
    waits = [round(later - sooner) for sooner, later in itertools.pairwise(starts)]
    assert waits[:5] == [3, 5, 9, 17, 17]
