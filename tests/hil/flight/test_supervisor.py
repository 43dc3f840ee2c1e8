from hypothesis import given
from hypothesis import strategies as st

from hil.flight.supervisor import RESELECT_S, SETTLE_S, Hazard, Phase, Response, Supervisor

REFUSAL = Hazard("mode", "not in POSHOLD")
HAZARDS = {response: Hazard(response.name, "", response) for response in Response}
DT = 0.02

spells = st.tuples(
    st.integers(1, 80),
    st.sampled_from([None, None, None, REFUSAL]),
    st.sampled_from([None, None, None, *HAZARDS.values()]),
)
stories = st.lists(spells, max_size=25)


def play(story):
    """Each step as (refusal, hazard, phase before, phase after, cause)."""
    supervisor, steps = Supervisor(), []
    for count, refusal, hazard in story:
        for _ in range(count):
            before = supervisor.phase
            after = supervisor.step(len(steps) * DT, refusal, hazard)
            steps.append((refusal, hazard, before, after, supervisor.cause))
    return steps


@given(stories)
def test_it_is_never_engaged_against_a_refusal_or_a_hazard(story):
    for refusal, hazard, _, phase, _ in play(story):
        assert phase is not Phase.ENGAGED or (refusal is None and hazard is None)


@given(stories)
def test_it_has_a_cause_exactly_when_it_is_not_engaged(story):
    for *_, phase, cause in play(story):
        assert (cause is None) == (phase is Phase.ENGAGED)


@given(stories)
def test_it_engages_only_from_standby_and_after_a_clear_spell(story):
    steps = play(story)
    for index, (_, _, before, after, _) in enumerate(steps):
        if after is Phase.ENGAGED and before is not Phase.ENGAGED:
            first = index - round(SETTLE_S / DT)
            assert before is Phase.STANDBY
            assert first >= 0
            assert all(hazard is None for _, hazard, *_ in steps[first:index])


@given(stories)
def test_only_the_pilot_clears_a_latch(story):
    steps = play(story)
    for index, (_, _, before, after, _) in enumerate(steps):
        if before in (Phase.LOCKED_OUT, Phase.STOPPED) and after is not before:
            recent = steps[index - round(RESELECT_S / DT) : index + 1]
            assert all(refusal for refusal, *_ in recent)


@given(stories)
def test_whatever_came_before_reselecting_the_mode_engages(story):
    assert play([*story, (40, REFUSAL, None), (60, None, None)])[-1][3] is Phase.ENGAGED


def test_each_response_leads_to_its_phase():
    after = {r: play([(60, None, None), (1, None, h)])[-1][3] for r, h in HAZARDS.items()}
    assert after == {
        Response.HAND_BACK: Phase.STANDBY,
        Response.LOCK_OUT: Phase.LOCKED_OUT,
        Response.STOP: Phase.STOPPED,
    }
