"""The margin benchmark: what it counts, and a vehicle on either side of the limit."""

from ftc.settings import Settings
from sitl.bench import tables
from sitl.bench.margin import Trial, run_trial, summarise


def test_both_kinds_of_mistake_are_counted_and_a_drifting_vehicle_is_not():
    trials = [
        Trial(None),
        Trial(0.4, 0, True),
        Trial(0.1, 0, False),
        Trial(-0.1, 1, True, True),
        Trial(-0.3, 1, False, False),
    ]
    figures = summarise(trials, range(5))
    assert figures["failed_seeds"] == [2, 3]
    cells = [cell.strip() for cell in tables.margin(figures).splitlines()[-1].split("|")[1:-1]]
    assert cells == ["4 of 5", "50.0%", "1", "1", "1", "1", "1 of 2"]


def test_a_warned_vehicle_loses_its_hold_but_not_on_the_advised_heading():
    trial = run_trial(48, Settings())
    assert (trial.warnings, trial.held, trial.held_as_advised) == (1, False, True)
