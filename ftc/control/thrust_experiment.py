"""Two short experiments that tell whether the thrust does what it is believed to do.

Watching cannot tell, since the controller answers any pull with more thrust. So the first eases
all the thrusters together. If the force on the hull follows, the thrust helps, and a vehicle that
still loses ground is overpowered. If it does the opposite, the thrust harms. The way back to the
station is judged on its own too, since thrusters that answer across it must not vouch for it.

If it hardly changes, the thrusters are either dead or cancelling one another. The second
experiment then pulses each alone: a dead one does nothing, and a miswired one pushes or turns the
hull the wrong way. Thrust that has already failed is pulsed too: idling slows the runaway, and the
pulses show the diagnosis which thruster to correct.
"""

import math
from collections import deque
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ftc.control.hull import hull_forces
from ftc.geometry import ARM, T, to_body, wrench
from ftc.settings import HullSettings
from ftc.signals import PerThruster, State, Step, Vec3
from ftc.vectors import add, smoothing, subtract, times

Verdict = Literal["helps", "harms", "unclear"]
Array = NDArray[np.float64]

LAG_S = 0.1
DELAY_S = 0.05
"""A demand shows in the reported motion through about this lag and this delay."""
EASE_S = 0.3
EASED_SHARE = 0.25
LEAST_CHANGE_N = 5.0
"""Demands that change by less than this tell nothing."""
HELPS, HARMS = 0.35, -0.2
"""The force felt, as a share of that asked for."""
OPPOSES = -0.5
"""The same on the way back alone, where dead thrusters can read a little under 0."""
PULSE_S = 0.2
IDLE_N, PULSE_N = 2.0, 20.0
"""A propeller that keeps turning the same way answers without a pause."""
SETTLE_S, REST_S = 0.2, 0.1
"""The thrust from before dies away in the first. The second is the baseline at either end."""
SIGMAS = 2.0
"""A pulse counts as wrong only with this many standard errors to spare."""
TURNING = 0.45
"""A thruster that turns shows in surge and sway, whichever way. One that shows less is dead.
Yaw is no guide to that, as the hull's inertia in it is not known."""
IMPOSSIBLE = 2.0
"""No thruster gives this many times what it is asked for: something else moved the hull."""
IN_USE = 0.2
PULLED_N = 25.0
SWUNG = 0.15
"""An outside force beyond the first, or an unexplained yaw moment beyond the second as a share of
a pulse's, swamps the pulses."""
MEMORY_S = 1.5

_T: Array = np.array(T)
_T_INVERSE = np.linalg.pinv(_T)


def _gain(asked: Array, felt: Array) -> float:
    size = asked @ asked
    return float(asked @ felt / size) if size > LEAST_CHANGE_N**2 else 0.0


class _Sample(NamedTuple):
    t: float
    asked: PerThruster
    """The force that each thruster is believed to give, after the lag."""
    felt: Vec3
    """The wrench that the motion shows, the sea's included."""
    nu: Vec3


class ThrustExperiment:
    def __init__(self, hull: HullSettings) -> None:
        self.bounds: tuple[PerThruster, PerThruster] | None = None
        """What the next demands must lie between, N, if anything."""
        self.verdict: Verdict | None = None
        self.certain = False
        """The thrust helped both as it was eased and as it came back."""
        self.suspicious = False
        """Easing it seemed to help the vehicle, and bringing it back did nothing."""
        self._hull = hull
        self._samples: deque[_Sample] = deque()
        self._asked: PerThruster = (0.0, 0.0, 0.0, 0.0)
        self._state: State | None = None
        self._began, self._trusted, self._failed = 0.0, False, False
        self._stage: Literal["easing", "pulsing"] | None = None
        self._force: PerThruster = self._asked

    @property
    def running(self) -> bool:
        return self._stage is not None

    @property
    def force(self) -> Vec3:
        """The wrench that the thrusters are believed to give now, in the body frame."""
        return wrench(self._asked)

    @property
    def idling(self) -> bool:
        return self._stage == "pulsing"

    def start(self, t: float, force: PerThruster, trusted: bool) -> None:
        """Begin, if the demands `force` are large enough to ease.

        Thrust that has lately held the station is `trusted`: only plain evidence counts against it.
        """
        if (1 - EASED_SHARE) * math.hypot(*force) > 2 * LEAST_CHANGE_N:
            self._stage, self._began, self._force = "easing", t, force
            self._trusted = trusted
            self.bounds = (
                tuple([min(EASED_SHARE * f, 0.0) for f in force]),
                tuple([max(EASED_SHARE * f, 0.0) for f in force]),
            )

    def abandon(self) -> None:
        self._stage = self.bounds = None

    def update(self, state: State, step: Step) -> None:
        self._note(state, step)
        elapsed = state.t - self._began
        if self._stage == "easing" and elapsed >= 2 * EASE_S + DELAY_S:
            settled = self._judge_easing(to_body(step.error, state.eta[2]))
            self.abandon()
            # Two thrusters that are pulsed in turn would swing the hull too far to judge by.
            if not settled and sum(abs(w) > IN_USE for w in step.w_hat) > 2:
                self._stage, self._began, self._force = "pulsing", state.t, step.force
                self._pulse(0.0)
            elif not settled and not self._failed:  # Dead thrusters look as likely to harm.
                self.verdict = "unclear"
        elif self._stage == "easing" and elapsed >= EASE_S:
            self.bounds = None
        elif self._stage == "pulsing" and elapsed >= SETTLE_S + 4 * PULSE_S + 2 * REST_S + LAG_S:
            self.verdict = "harms" if self._failed else self._judge_pulses()
            self.abandon()
        elif self._stage == "pulsing" and self._pulled(elapsed):
            self.verdict = "harms" if self._failed else "unclear"
            self.abandon()
        elif self._stage == "pulsing":
            self._pulse(elapsed)

    def _pulled(self, elapsed: float) -> bool:
        """Before the first pulse: whether an outside force would swamp the pulses."""
        if not 0 <= elapsed - SETTLE_S - REST_S < DELAY_S:
            return False
        t, _, felt, _ = self._record()
        return math.hypot(*felt[t > SETTLE_S, :2].mean(axis=0)) > PULLED_N

    def _pulse(self, elapsed: float) -> None:
        """All idle, but for a pulse on each in turn."""
        turn = math.floor((elapsed - SETTLE_S - REST_S) / PULSE_S)
        force = tuple(
            [math.copysign(PULSE_N if i == turn else IDLE_N, f) for i, f in enumerate(self._force)]
        )
        self.bounds = force, force

    def _note(self, state: State, step: Step) -> None:
        last, self._state = self._state, state
        if last is None or (dt := state.t - last.t) <= 0:
            return
        change = times(self._hull.mass, subtract(state.nu, last.nu))
        felt = add(hull_forces(self._hull, state.nu, state.nu), change, 1 / dt)
        share, terms = smoothing(dt, LAG_S), zip(self._asked, step.w_hat, step.force, strict=True)
        self._asked = tuple([old + share * ((f if w >= 0 else -f) - old) for old, w, f in terms])
        self._samples.append(_Sample(state.t, self._asked, felt, state.nu))
        while self._samples[0].t < state.t - MEMORY_S:
            self._samples.popleft()

    def _record(self) -> tuple[Array, Array, Array, Array]:
        """Time since the stage began, and the three signals, with the delay taken out."""
        t, asked, felt, nu = (np.array(column) for column in zip(*self._samples, strict=True))
        delayed = np.column_stack([np.interp(t - DELAY_S, t, force) for force in asked.T])
        return t - self._began, delayed, felt, nu

    def _judge_easing(self, error: Vec3) -> bool:
        """Set the verdict, and say whether that ends it. `error` is in the body frame."""
        t, asked, felt, _ = self._record()
        spans = [np.floor((t - DELAY_S - LAG_S / 2) / EASE_S) == n for n in (-1, 0, 1)]
        if not all(span.any() for span in spans):
            self.verdict = None
            return True
        before, eased, after = spans
        x1, x2 = (_T @ (asked[full].mean(0) - asked[eased].mean(0)) for full in (before, after))
        y1, y2 = (felt[full].mean(0) - felt[eased].mean(0) for full in (before, after))
        first, second = (_gain(_T_INVERSE @ x, _T_INVERSE @ y) for x, y in ((x1, y1), (x2, y2)))
        # A turn that answers must not hide a push that does not.
        pushes = math.hypot(*x2[:2]) < 2 * LEAST_CHANGE_N or _gain(x2[:2], y2[:2]) > HELPS / 2
        back = np.array([[error[0], error[1], 0.0]]) / max(math.hypot(*error[:2]), 1e-6)
        back1, back2 = _gain(back @ x1, back @ y1), _gain(back @ x2, back @ y2)
        pushes &= abs((back @ x2).item()) < 2 * LEAST_CHANGE_N or back2 > HELPS / 2
        # A sudden pull spoils the first edge, since it is what set the test off.
        helps = bool(pushes) and second > HELPS
        self.certain = helps and first > HELPS
        self.suspicious = first < HARMS and second < HELPS / 4
        plain = max(first, second) < HARMS or max(back1, back2) < OPPOSES
        likely = first + second < HARMS and not self._trusted
        self.verdict = "helps" if helps else "harms" if plain or likely else "unclear"
        self._failed = plain
        return helps

    def _judge_pulses(self) -> Verdict:
        record = self._record()
        t, asked, felt, nu = (signal[record[0] > SETTLE_S] for signal in record)
        pulsed = np.ptp(asked, axis=0) > LEAST_CHANGE_N
        count = int(pulsed.sum())
        if not count or len(t) < 2 * (count + 3):
            return "unclear"
        gains, errors = np.empty((2, 3, count))
        for axis in range(3):
            # These stand in for the drag that the hull model lacks, and for the sea's load.
            sea = nu[:, axis], t, np.ones(len(t))
            x = np.column_stack([(asked * _T[axis])[:, pulsed], *sea])
            inverse = np.linalg.pinv(x)
            fit = inverse @ felt[:, axis]
            noise = np.std(felt[:, axis] - x @ fit, ddof=x.shape[1])
            gains[axis], errors[axis] = fit[:count], noise * np.linalg.norm(inverse[:count], axis=1)
        if noise > SWUNG * ARM * PULSE_N or abs(gains).max() > IMPOSSIBLE:
            return "unclear"
        turning = (abs(gains) - errors)[:2].mean(axis=0) > TURNING
        wrong = (gains + SIGMAS * errors).min(axis=0) < HARMS
        return "harms" if (turning & wrong).any() else "unclear"
