"""The health stage as a whole: samples in, Ŵ and findings out."""

import math
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from ftc.frame import HORIZONTAL, Frame
from ftc.health.belief import DOUBT, NAME, RECOVERED, SUSPENSION_SIGMA, Belief
from ftc.health.cells import CELL_S, Array, Cell, Cells
from ftc.health.decision import Decision, Verdict
from ftc.health.estimator import Estimator
from ftc.health.model import Model, Vehicle
from ftc.health.symptoms import AFTER_S, Symptoms
from ftc.sample import VERTICALS_IN_AIR, Sample, checked_sample
from ftc.settings import Settings
from ftc.signals import Finding

WEIGH_S = 0.45
"""The time between verdicts while there is no hint of a jump."""
ACCEPT_S = 4.0
"""A jump becomes fact once it has been sure for this long."""
JOLT = 5.0
"""A residual of this many standard deviations calls for a probe."""
AFTER_A_JOLT = 0.005
"""The chance that a thruster has failed, given a jolt just like a loss of its thrust."""
SUSPEND = 0.55
"""If that loss is of this share, allocation does without the thruster while it is probed."""
CALM_CELLS = 5
"""A jolt is read only if it follows this many cells without one."""
STARTING_S = 0.3
DRAINING_S = 1.0
"""The air that a vertical thruster drew stays in it, and in the filter, for this long."""
JUDGED, STILL_JUDGED = 0.9, 0.6
"""A healthy thruster is judged from the first confidence on, until it falls under the second."""
FORWARD = 0.7
"""A thruster that is this likely to be healthy does not run backwards."""
VALID_SIGMA, YAW_SIGMA = 0.075, 0.35
NO_ANSWER = 0.25


class HealthMonitor:
    """Give it every sample, in order of time. It has no I/O and no clock."""

    def __init__(self, settings: Settings, frame: Frame = HORIZONTAL) -> None:
        self.frame, self._settings = frame, settings
        self._findings: list[Finding] = []
        self.probes_until = -math.inf
        """Up to this time a probe can follow a jolt, and so a jolt is worth acting on."""
        self.probed: Sequence[int] = range(len(frame))
        """The thrusters of which that is true."""
        self.remember(None)

    def remember(self, vehicle: Vehicle | None) -> None:
        """Start afresh, from what an earlier run learnt of this vehicle."""
        frame, count = self.frame, len(self.frame)
        self._model = Model(frame, vehicle)
        self._cells = Cells(count)
        self.estimator = Estimator(self._model)
        self._decision = Decision(self.estimator)
        self.verdict: Verdict | None = None
        self._symptoms = [Symptoms(frame, group) for group in frame.groups]
        dead_below = self._settings.thrusters.dead_below
        self._beliefs = [Belief(i + 1, dead_below) for i in range(count)]
        self._model.tune(self._cells.rotors, self.estimator.x)
        self.w_hat: tuple[float, ...] = (1.0,) * count
        """Exactly 1 unless a fault is believed; 0 for a stopped thruster, negative reversed."""
        self.stuck: tuple[float, ...] = (0.0,) * count
        self.confidence: tuple[float, ...] = (0.0,) * count
        """0 for a thruster that has not been judged."""
        self.directed: tuple[bool, ...] = (False,) * count
        """For each thruster: which way it pushes is known, or else that it is faulty."""
        self.doubt = 0.0
        """The probability of the likeliest fault that is not ready to be named."""
        self.symptoms = 0
        """How many jolts and declines there have been. Each calls for a probe."""
        self.slipped_at: dict[int, float] = {}
        """When each vertical thruster last seemed to lose its thrust. It is no evidence."""
        self.missed_at: dict[int, float] = {}
        """When each thruster last seemed not to follow a step. Nor is that."""
        self._calm_cells = 0
        self._jolted = False
        self.yaw: tuple[float, float] | None = None
        """The yaw inertia and the lag, once the first is known to `YAW_SIGMA`."""
        self.valid = False
        """Every horizontal thruster has been measured, so `vehicle` is more than a guess."""
        self.supply_trouble = ""
        """What is wrong with all thrusters alike; empty if nothing is."""
        self._disabled: set[int] = set()
        self._were_faulty: list[int] = []
        self._supply_doubts = [0.0] * len(frame.groups)
        self._agreement = self._agreement_squares = 0.0
        self._lost_s: defaultdict[str, float] = defaultdict(float)
        self._submerged_at = -math.inf
        self._t = self._weighed = self._jolted_at = self._sure_since = -math.inf

    def suspect(self, w: Sequence[float]) -> None:
        """Health from an earlier run. It is only a prior, since thrusters get replaced."""
        self._were_faulty = np.flatnonzero(np.array(w) != 1).tolist()
        self.estimator.chances[0, self._were_faulty] = 1.0

    @property
    def vehicle(self) -> Vehicle | None:
        """What is worth keeping for the next run; None while it is not valid."""
        trusted = self.valid and self.doubt < DOUBT and not self.supply_trouble
        return self._model.vehicle(self.estimator.x) if trusted else None

    @property
    def gains(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """Each thruster's learnt gain when healthy, for a positive force and for a negative one."""
        return self._model.gains(self.estimator.x)

    def doubt_of(self, motors: Sequence[int]) -> float:
        """`doubt`, of these thrusters and their own supply alone."""
        groups = zip(self._supply_doubts, self.frame.groups, strict=True)
        supplies = (doubt for doubt, group in groups if not {*group}.isdisjoint(motors))
        return max(*supplies, *(self._beliefs[i].doubt for i in motors))

    def measured(self, motors: Sequence[int], sigma: float, since: Array | float = 0.0) -> bool:
        """Each of these that has an output could have shown a change of `sigma`.

        `since` is an earlier `estimator.excitation`.
        """
        gained = self.estimator.excitation - since
        return all(gained[i] > sigma**-2 for i in motors if i not in self._disabled)

    def suspects(self, motors: Sequence[int]) -> bool:
        """A jolt or an earlier run pointed to one of these, and it has not been tested since."""
        tested = self.measured([i for i in self._were_faulty if i in motors], SUSPENSION_SIGMA)
        return not tested or any(self._beliefs[i].suspected for i in motors)

    @property
    def sense(self) -> float:
        """In standard deviations: positive if the hull turns with its outputs, negative against."""
        return self._agreement / math.sqrt(self._agreement_squares + 1e-9)

    @property
    def since_jolt_s(self) -> float:
        return self.estimator.t - self._jolted_at

    @property
    def reason(self) -> str:
        """Why some thruster has not been judged; empty if all have."""
        if self.supply_trouble or all(self.confidence):
            return self.supply_trouble
        obstacle = max(self._lost_s, key=self._lost_s.__getitem__, default="")
        if obstacle and self._lost_s[obstacle] > 2 * self.estimator.t:
            return f"for most of the time {obstacle}"
        if suspects := [str(i + 1) for i, belief in enumerate(self._beliefs) if belief.suspected]:
            return (
                f"a jolt looked like a fault in thruster {' or '.join(suspects)}, as a tug could: "
                "work the sticks to test it"
            )
        if self.doubt > 0.5:
            return "a thruster seems weak, and the motion does not show which"
        if self.estimator.t < 5.0:
            return f"only {self.estimator.t:.0f} s of the dive could be used"
        return "the outputs did not vary enough to tell the thrusters from the sea"

    def take_findings(self) -> tuple[Finding, ...]:
        findings, self._findings = self._findings, []
        return tuple(findings)

    def observe(self, sample: Sample) -> None:
        sample = checked_sample(sample, len(self.frame))
        if self._disabled or math.isnan(sum(sample.force)):
            sample = self._note_disabled(sample)
        gap, self._t = min(sample.t - self._t, 1.0), sample.t
        obstacle = sample.obstacle or self._cells.too_slow(gap)
        if obstacle:
            self._lost_s[obstacle] += gap
        if sample.obstacle == VERTICALS_IN_AIR:
            self._submerged_at = sample.t + DRAINING_S
        if sample.obstacle not in ("", VERTICALS_IN_AIR):
            self._cells.interrupt()
        elif cell := self._cells.add(sample):
            self._learn(cell, has_linear=(sample.acceleration or sample.velocity) is not None)
            estimator = self.estimator
            if estimator.t - self._weighed > (1.5 * CELL_S if estimator.likeliest else WEIGH_S):
                self._weighed, self.verdict = estimator.t, self._decision.weigh()
                self._conclude(self.verdict)

    def _note_disabled(self, sample: Sample) -> Sample:
        disabled = {i for i, force in enumerate(sample.force) if math.isnan(force)}
        for i in disabled ^ self._disabled:
            if finding := self._beliefs[i].disable(i in disabled):
                self._findings.append(finding)
        self._disabled, self.w_hat = disabled, tuple(belief.w for belief in self._beliefs)
        force = tuple(0.0 if i in disabled else f for i, f in enumerate(sample.force))
        return sample._replace(force=force)

    @property
    def testable(self) -> list[int]:
        """The indices of the thrusters that have an output."""
        return [i for i in range(len(self.frame)) if i not in self._disabled]

    def _learn(self, cell: Cell, has_linear: bool) -> None:
        model, estimator = self._model, self.estimator
        ages = np.array([rotor.turning_s for rotor in self._cells.rotors])
        starting = 1.0 * (ages < STARTING_S) * cell.terms[:, :2].any(1)
        wet = (self._t > self._submerged_at) | (model.drivers[:, 0] > 0)
        measured = (((model.axes >= 3) | has_linear) & wet).astype(np.float64)
        point = estimator.update(cell, starting, measured)
        if estimator.stillness.still:
            self._calm_cells, self._jolted = 0, False
            return
        model.tune(self._cells.rotors, point)
        agreement = float(cell.acceleration[5] * self.frame.matrix[5] @ cell.terms[:, :2].sum(1))
        self._agreement += agreement
        self._agreement_squares += agreement**2
        if has_linear:
            inertia = np.exp(-point[model.response])
            inertial = inertia * cell.steady_acceleration[model.axes]
            thrust, unexplained = model.thrust(cell, point), inertia * estimator.residual
            for symptoms in self._symptoms:
                symptoms.update(estimator.t, thrust, inertial)
                symptoms.listen(unexplained, cell.thrust, 1.0 - starting)
                self.missed_at.update(dict.fromkeys(symptoms.missed(estimator.thrust), self._t))
            for verticals in self._symptoms[1:]:
                self.slipped_at.update(dict.fromkeys(verticals.slipping(), self._t))
        # A jolt falls somewhere within a cell, so it is whole only in the next.
        self._calm_cells += 1
        if self._jolted:
            self._act_on_jolt()
        self._jolted = estimator.surprise > JOLT and self._calm_cells > CALM_CELLS
        if self._jolted and self.since_jolt_s > ACCEPT_S:
            self._jolted_at = estimator.t
        if estimator.surprise > JOLT:
            self.symptoms, self._calm_cells = self.symptoms + 1, 0

    def _act_on_jolt(self) -> None:
        """A tug can look the same, so this is no evidence: it only says when, and where to look."""
        estimator, lost = self.estimator, -np.sum([each.jolt() for each in self._symptoms], axis=0)
        for i in np.flatnonzero(lost > 0).tolist():
            estimator.chances[-1, i] += AFTER_A_JOLT
            stop = lost[i] > SUSPEND and self._t <= self.probes_until and i in self.probed
            # Without two, the hold would be lost on a mere suspicion.
            for belief in self._beliefs if stop else ():
                belief.resume()
            self._beliefs[i].suspect(estimator.t, float(estimator.excitation[i]), stop)
            self._weighed = -math.inf

    def _conclude(self, verdict: Verdict) -> None:
        t, beliefs = self.estimator.t, self._beliefs
        rows, excitation = np.array(verdict[:3]).T.tolist(), self.estimator.excitation.tolist()
        for symptoms in self._symptoms:
            for i, shaking in zip(symptoms.motors, symptoms.stutter.tolist(), strict=True):
                belief, (faulty, w, sigma) = beliefs[i], rows[i]
                if t >= belief.measure_push_at:
                    belief.push = symptoms.push(i, belief.measure_push_at - AFTER_S[1])
                    belief.measure_push_at = math.inf
                belief.review(t, faulty, excitation[i])
                if finding := belief.update(t, faulty, w, sigma, shaking):
                    self._findings.append(finding)
            symptoms.stopped[:] = [bool(beliefs[i].erratic) for i in symptoms.motors]
        self._judge_supply(rows[len(beliefs) :])
        self.symptoms += self._symptoms[0].declining()
        # With no spare to share it, a loss soon settles into a steady list, which is no evidence.
        for i in (i for each in self._symptoms[1:] if not each.spare for i in each.declined()):
            beliefs[i].suspect(t, excitation[i], stop=False)
        self.doubt = max(*self._supply_doubts, *(belief.doubt for belief in beliefs))
        self.w_hat = tuple(belief.w for belief in beliefs)
        self.stuck = tuple(belief.push for belief in beliefs)
        clear = self._decision.clear() * (not self.supply_trouble)
        self.confidence = tuple(map(_confidence, beliefs, verdict.faulty, clear, self.confidence))
        pairs = zip(beliefs, clear.tolist(), strict=True)
        self.directed = tuple(b.w < 0 or b.told != 1 or chance > FORWARD for b, chance in pairs)
        self.valid = self.measured(self.frame.groups[0], VALID_SIGMA)
        estimator, yaw = self.estimator, self._model.response.stop - 1
        if self.doubt < 0.5 and estimator.covariance[yaw, yaw] < YAW_SIGMA**2:
            self.yaw = self._model.yaw(estimator.point(verdict.certain))
        self._update_estimator(verdict)

    def _judge_supply(self, groups: list[list[float]]) -> None:
        """What is said of the horizontal thrusters is said of all."""
        if (stillness := self.estimator.stillness).lasting:
            groups = [[1.0, 0.0, 0.0], *groups[1:]]
        first = groups[0][0] > RECOVERED
        faulty, w, sigma = groups[0] if first else max(groups)
        which = "" if first else "vertical "
        self._supply_doubts = [chance if chance < NAME else 0.0 for chance, _, _ in groups]
        self._supply_doubts[0] = max(self._supply_doubts[0], 0.5 * stillness.likely)
        if faulty < RECOVERED:
            self.supply_trouble = ""
        elif faulty > NAME and (sigma < NO_ANSWER / 2 or w < -3 * sigma):
            trouble = (
                f"the vehicle moves against its {which}outputs: check the motor directions"
                if w < -2 * NO_ANSWER
                else f"no {which}thruster answers: check power and ESCs, or free the vehicle"
                if w < NO_ANSWER
                else f"all {which}thrusters answer weakly: check the battery, or a load is attached"
            )
            if trouble != self.supply_trouble:
                self.supply_trouble = trouble
                self._findings.append(Finding("inconclusive", w=round(w, 2), detail=trouble))

    def _update_estimator(self, verdict: Verdict) -> None:
        estimator = self.estimator
        estimator.likeliest = verdict.jump
        if not verdict.certain:
            self._sure_since = estimator.t
        elif estimator.t - self._sure_since > ACCEPT_S:
            estimator.accept(verdict.certain)
            self._sure_since = estimator.t
        if not estimator.likeliest:
            shares = estimator.x[: len(verdict.faulty)]
            for index in np.flatnonzero((shares != 1) & (verdict.faulty < RECOVERED)):
                estimator.restore(int(index))


def _confidence(belief: Belief, faulty: Array, clear: Array, before: float) -> float:
    if belief.told != 1:
        return NAME if belief.erratic else min(float(faulty), 1.0)
    sure = float(min(clear, 1 - faulty))
    return sure if sure > (STILL_JUDGED if before else JUDGED) and not belief.suspected else 0.0
