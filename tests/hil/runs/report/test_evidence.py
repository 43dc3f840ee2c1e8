"""When a fault began, and the motion that shows it."""

import math

import numpy as np
import pytest

from ftc.frame import HEAVY, STANDARD
from hil.outputs import gate
from hil.runs.recording.reader import Run
from hil.runs.report import advice, write_report
from hil.runs.report.verdict import Verdict
from sitl.builtin import BuiltinVehicle
from sitl.scenario import Current, Fault, Scenario
from tests.hil.rig import Rig
from tests.hil.runs.report.runs import flown, named, write_run


def verdict_of(folder, ticks, events, frame=HEAVY):
    return Verdict(Run(write_run(folder, ticks, events, frame=frame)))


def slope(curves):
    expected, measured = curves[~np.isnan(curves).any(1)].T
    return measured @ expected / (expected @ expected)


@pytest.mark.parametrize(
    ("frame", "number", "w", "accelerometer"),
    [(HEAVY, 3, 0.5, True), (HEAVY, 7, 0.0, False), (STANDARD, 6, -1.0, True)],
)
def test_the_curves_part_at_the_onset_and_not_at_the_alarm(
    tmp_path, frame, number, w, accelerometer
):
    ticks = flown(frame, {number: (130.5, w)}, accelerometer=accelerometer)
    verdict = verdict_of(tmp_path, ticks, [named(145, number, w)], frame)
    health, episode = verdict.thrusters[number - 1], verdict.episodes[number]
    assert (health.since, health.onset) == (145, pytest.approx(130.5, abs=1))
    assert advice.headlines(verdict)[0].endswith(("since 02:09", "since 02:10", "since 02:11"))
    own = episode.comparisons[1].curves
    assert slope(own[episode.t < 129]) == pytest.approx(1, abs=0.12)
    assert slope(own[episode.t > 132]) == pytest.approx(w, abs=0.12)


def test_two_faults_each_get_their_own_onset(tmp_path):
    ticks = flown(HEAVY, {1: (120, 0.3), 2: (135, 0.4)})
    events = [named(140, 2, 0.6), named(143, 2, 0.4), named(150, 1, 0.3)]
    onsets = [health.onset for health in verdict_of(tmp_path, ticks, events).faults]
    assert onsets == pytest.approx([120, 135], abs=1)


def test_a_fault_from_the_start_is_given_no_beginning(tmp_path):
    verdict = verdict_of(tmp_path, flown(HEAVY, {2: (0, -1)}), [named(125, 2, -1, direction=-1)])
    assert advice.headlines(verdict)[0].endswith("or earlier")
    assert "perhaps from the start" in advice.cards(verdict)
    assert "set MOT_2_DIRECTION to 1" in advice.cards(verdict)


def test_a_slow_fault_is_dated_from_its_start(tmp_path):
    ticks = flown(HEAVY, {4: (115, 0.2)}, ramp_s=30)
    onset = verdict_of(tmp_path, ticks, [named(150, 4, 0.2)]).episodes[4].onset
    assert onset.gradual and onset.t == pytest.approx(115, abs=4)


def test_no_onset_is_made_up_where_the_motion_shows_no_fault(tmp_path):
    verdict = verdict_of(tmp_path, flown(HEAVY, {}), [named(140, 3, 0.4)])
    assert verdict.thrusters[2].onset is None
    assert "does not show when it began" in advice.cards(verdict)


def test_an_onset_in_a_gap_is_known_no_better_than_the_gap(tmp_path):
    ticks = [x for x in flown(HEAVY, {3: (127, 0.3)}) if not 122 < x.state.t < 132]
    episode = verdict_of(tmp_path, ticks, [named(140, 3, 0.3)]).episodes[3]
    assert episode.onset.earliest < 123 and episode.onset.latest > 131
    in_gap = (episode.t > 122) & (episode.t < 132)
    assert in_gap.any() and np.isnan(episode.comparisons[0].curves[in_gap]).all()


def test_the_onset_that_a_replay_found_is_kept(tmp_path):
    event = named(150, 3, 0.4, onset=125.0, onset_earliest=120.0, onset_latest=128.0)
    verdict = verdict_of(tmp_path, flown(HEAVY, {3: (130, 0.4)}), [event])
    assert "between 02:00 and 02:08, most likely at 02:05" in advice.cards(verdict)
    assert verdict.episodes[3].comparisons


def test_a_later_change_is_not_dated_by_the_first_onset(tmp_path):
    events = [named(125, 3, 0.5), named(900, 3, 0.0, "stuck at about 9 N")]
    verdict = verdict_of(tmp_path, flown(HEAVY, {3: (120, 0.5)}), events)
    assert advice.headlines(verdict) == ["Thruster 3, rear right, stuck since 15:00 or earlier"]
    assert verdict.episodes[3].onset.t == pytest.approx(120, abs=1)


@pytest.mark.parametrize(
    "spoil",
    [
        {"force": (0.0,) * 8},
        {"force": (math.nan,) * 8},
        {"gyro": (math.inf, 0.0, 1e300)},
        {"t": 130.0},
        {"obstacle": "the vehicle was disarmed"},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("error")
def test_samples_of_no_use_give_no_onset(tmp_path, spoil):
    ticks = [x._replace(sample=x.sample._replace(**spoil)) for x in flown(HEAVY, {}, seconds=20)]
    verdict = verdict_of(tmp_path, ticks, [named(115, 3, 0.4)])
    assert verdict.thrusters[2].onset is None
    assert "nothing to plot" in write_report(tmp_path, None, verdict).read_text()


def test_a_simulated_hold_is_dated_to_the_second(tmp_path):
    fault = Fault(thruster=3, at_s=20, w=0.3)
    scenario = Scenario(current=Current(speed_m_s=0.8, toward_deg=-120), fault=(fault,))
    with BuiltinVehicle(scenario, gate.script()) as vehicle:
        rig = Rig(vehicle)
        rig.run(32)
        began = fault.at_s + rig.companion.telemetry.clock.t - rig.world.t
    verdict = verdict_of(tmp_path, rig.log.ticks, rig.log.events)
    (health,) = verdict.faults
    assert health.onset == pytest.approx(began, abs=1) and health.onset < health.since
    assert verdict.series.spans("probe")
    assert np.nanmean(verdict.series.curves("depth")[0]) == pytest.approx(
        rig.world.position[2], abs=0.2
    )
