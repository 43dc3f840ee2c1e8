"""Keep what rov-ftc sends within its share of the link, and notice when the link is full.

A Navigator's autopilot reads 100 frames a second from everyone together. The rest queue, and the
pilot's sticks wait behind them. So commands go at 25 Hz, and everything else one frame at a time.
"""

import math
from bisect import bisect_right
from collections import deque
from collections.abc import Callable, Iterable

from hil.flight.supervisor import Hazard
from hil.link.framing import Frame, Sender
from hil.link.roundtrip import RoundTrip
from hil.vehicle.clock import Timer
from hil.vehicle.telemetry import Telemetry

BUDGET_HZ = 35
COMMAND_S = 0.04
BACKED_OFF_COMMAND_S = 0.06
OVERLOADED = Hazard("link_overloaded", "link overloaded or slow: cut other MAVLink traffic")
UNPROVEN = Hazard("link_unproven", "no answer from the autopilot: check the link")

Source = Callable[[], bool]
"""Sends one frame if it has one that is due, and says whether it did."""

_JITTER_S = 0.01
_TURN_S, _BUSY_TURN_S = 0.035, 0.115
"""Between frames other than commands: alone, and beside commands or behind a queue."""
_PING_S, _WATCHFUL_PING_S = 1.0, 0.3
_QUEUE_S = 0.04
"""A round trip this much above the link's best means that a queue is building."""
_DRAINED_S = 2.0
MOST_ROUND_TRIP_S = 0.12
"""With a command's own lifetime on top, this is just short of the gate's time-out."""
_TRIAL_S = 2.0
_TRIAL_SAMPLES = 3
_FIRST_WAIT_S, _LAST_WAIT_S = 1.0, 16.0
_FORGIVEN_S = 60.0
_RATE_WINDOW_S = 2.0


class Rate:
    """Events a vehicle second, lately."""

    def __init__(self) -> None:
        self._times: deque[float] = deque(maxlen=round(4 * BUDGET_HZ * _RATE_WINDOW_S))

    def count(self, t: float, events: int = 1) -> None:
        self._times.extend([t] * events)

    def hz(self, t: float) -> float:
        older = bisect_right(self._times, t - _RATE_WINDOW_S + 1e-6)
        return (len(self._times) - older) / _RATE_WINDOW_S


class Pace:
    """Picks samples so that, however they are spaced, no more than one a period is taken."""

    def __init__(self) -> None:
        self._next_t = -math.inf

    def due(self, t: float, period_s: float, urgent: bool = False) -> bool:
        if t < self._next_t and not urgent:
            return False
        self._next_t = max(-math.inf if urgent else self._next_t, t - _JITTER_S) + period_s
        return True


class Congestion:
    """Decides from round trips alone, on the vehicle's clock.

    A link that is overloaded by our commands looks well as soon as they stop. So it is trusted
    again only after a trial: pings at the full rate of commands, ended once a queue builds.
    """

    def __init__(self) -> None:
        self.overloaded = False
        self._trips: deque[float] = deque(maxlen=64)
        self._queue_at = self._overloaded_at = self._trial_at = -math.inf
        self._wait_s = _FIRST_WAIT_S
        self._trial: list[float] | None = None

    @property
    def on_trial(self) -> bool:
        return self._trial is not None

    def backed_off(self, t: float) -> bool:
        return t - self._queue_at < _DRAINED_S

    def hear(self, t: float, trip_s: float, suspect: bool, may_try: bool) -> None:
        """Take a round trip. One long one is an overload only if that is `suspect`ed already."""
        if self._trial is not None:
            self._judge_trial(t, self._trial, trip_s)
            return
        before = self._trips[-1] if self._trips else 0.0
        self._trips.append(trip_s)
        if trip_s > min(min(self._trips) + _QUEUE_S, MOST_ROUND_TRIP_S):
            self._queue_at = t
        if trip_s > MOST_ROUND_TRIP_S:
            if not self.overloaded and (suspect or before > MOST_ROUND_TRIP_S):
                if t - self._overloaded_at > _FORGIVEN_S:
                    self._wait_s = _FIRST_WAIT_S
                self._fail(t)
        elif self.overloaded and may_try and t >= self._trial_at:
            self._trial, self._trial_at = [], t

    def end_trial(self) -> None:
        self._trial = None

    def _judge_trial(self, t: float, trips: list[float], trip_s: float) -> None:
        trips.append(trip_s)
        if min(trips[-_TRIAL_SAMPLES:]) > min(min(trips) + _QUEUE_S, MOST_ROUND_TRIP_S):
            self._fail(t)
        elif t - self._trial_at >= _TRIAL_S:
            self.overloaded, self._trial, self._overloaded_at = False, None, t

    def _fail(self, t: float) -> None:
        self.overloaded, self._trial = True, None
        self._overloaded_at, self._trial_at = t, t + self._wait_s
        self._wait_s = min(2 * self._wait_s, _LAST_WAIT_S)


class Uplink:
    """Says when a command may go, and gives the turns between them to the other senders.

    Nothing is queued here: a sender makes its frame when its turn comes, so none grows stale.
    """

    def __init__(self, telemetry: Telemetry, sender: Sender) -> None:
        self.round_trip = RoundTrip(telemetry, sender)
        self.commands, self.frames = Rate(), Rate()
        self._clock = telemetry.clock
        self._congestion = Congestion()
        self._turn, self._ping = Timer(_TURN_S), Timer(_PING_S)
        self._pace = Pace()
        self._loaded_t = -math.inf
        self._doubted_t: float | None = None
        self._may_try = False

    @property
    def backed_off(self) -> bool:
        return self._congestion.backed_off(self._clock.t)

    @property
    def hazard(self) -> Hazard | None:
        if self._congestion.overloaded:
            return OVERLOADED
        return None if self._doubted_t is None else UNPROVEN

    def slower_than(self, seconds: float) -> bool:
        """Whether the round trip has lately been longer than this."""
        return (self.round_trip.seconds or 0.0) > seconds

    def hear(self, timesync: Frame) -> None:
        if (answer := self.round_trip.hear(timesync)) is None:
            return
        sent_t, trip_s = answer
        suspect = self._doubted_t is not None
        if self._doubted_t is not None and sent_t >= self._doubted_t:
            self._doubted_t = None
        self._congestion.hear(self._clock.t, trip_s, suspect, self._may_try)

    def doubt(self) -> None:
        """An engagement has failed. Find out whether the link did it, before there is another."""
        if self.round_trip.seconds is not None:
            self._doubted_t, self._ping = self._clock.t, Timer(_PING_S)

    def command_due(self, urgent: bool) -> bool:
        """Ask once for each attitude sample; True books the frame."""
        due = self._book(BACKED_OFF_COMMAND_S if self.backed_off else COMMAND_S, urgent)
        if due:
            self.commands.count(self._clock.t)
        return due

    def try_out(self, wanted: bool) -> None:
        """Call it for each attitude sample. An overloaded link is tried only while `wanted`."""
        self._may_try = wanted
        if not wanted:
            self._congestion.end_trial()
        elif self._congestion.on_trial and self._book(COMMAND_S, urgent=False):
            self.round_trip.ping()

    def ping(self, now: float, starting: bool) -> bool:
        """A `Source`, for the turn of a fresh attitude sample."""
        watchful = starting or self.backed_off or self._doubted_t is not None
        self._ping.period_s = _WATCHFUL_PING_S if watchful else _PING_S
        if self._congestion.on_trial or not self._ping.due(now, self._clock.t):
            return False
        self.round_trip.ping()
        return True

    def give_turn(self, now: float, sources: Iterable[Source]) -> None:
        """If a turn has come, give it to the first of `sources` that has a use for it."""
        t = self._clock.t
        if self._turn.expired(now, t) and any(source() for source in sources):
            self.charge(now, 1)

    def charge(self, now: float, frames: int) -> None:
        """Put off the next turn, for frames that could not wait for theirs."""
        t = self._clock.t
        busy = self.backed_off or t - self._loaded_t < _BUSY_TURN_S
        self._turn.postpone(now, t, frames * (_BUSY_TURN_S if busy else _TURN_S))

    def _book(self, period_s: float, urgent: bool) -> bool:
        if due := self._pace.due(self._clock.t, period_s, urgent):
            self._loaded_t = self._clock.t
        return due
