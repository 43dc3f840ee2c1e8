"""Load the link as holding station does, with pings in the place of commands."""

import math
from typing import NamedTuple

from hil.link.roundtrip import RoundTrip
from hil.link.uplink import COMMAND_S, Pace
from hil.setup.client import Client

_LOAD_S = 4.0
_OTHER_S = 0.25
"""Heartbeats, pings and health values, together."""
_LAST_ANSWER_S = 0.5
_LONGEST_S = 4 * _LOAD_S
"""On the wall clock, in case the vehicle's stands still."""
_QUEUE_S = 0.08
_QUEUE_SAMPLES = 5


class Rehearsal(NamedTuple):
    sent: int
    trips_s: list[float]
    span_s: float
    queued: bool
    """It ended early, since the round trip kept growing and the pilot's sticks share that queue."""


def rehearse(client: Client, period_s: float) -> Rehearsal:
    """Answer an attitude sample each `period_s` of the vehicle's time."""
    clock, round_trip = client.telemetry.clock, RoundTrip(client.telemetry, client.sender)
    pings, others = Pace(), Pace()
    trips: list[float] = []
    sent, first_t, last_t, queued = 0, math.inf, -math.inf, False
    deadline = client.clock() + _LONGEST_S

    def listen(duration_s: float, until_sample: bool) -> bool:
        for message in client.messages(duration_s):
            if message.get_type() == "TIMESYNC":
                if answer := round_trip.answer(message.tc1, message.ts1):
                    trips.append(answer[1])
            elif until_sample and message.get_type() == "ATTITUDE":
                return True
        return False

    while last_t - first_t < _LOAD_S and not queued and client.clock() < deadline:
        if not listen(_LOAD_S, until_sample=True):
            break
        if pings.due(clock.t, period_s):
            round_trip.ping()
            sent, first_t, last_t = sent + 1, min(first_t, clock.t), clock.t
        elif period_s == COMMAND_S and others.due(clock.t, _OTHER_S):
            client.sender.mav.timesync_send(0, 1)
        queued = bool(trips) and min(trips[-_QUEUE_SAMPLES:]) > min(trips) + _QUEUE_S
    listen(_LAST_ANSWER_S, until_sample=False)
    return Rehearsal(sent, trips, max(last_t - first_t, 0.0) + period_s, queued)
