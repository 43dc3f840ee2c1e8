"""Do to a log what `run --passive` does live."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, suppress

from ftc.signals import Finding
from ftc.thrust import Thrusters
from hil.config import Config
from hil.flight.health_feed import HealthFeed, health_event
from hil.flight.records import Tick, finding_event
from hil.link.framing import mavlink
from hil.outputs.gate import MOST_MISSING
from hil.runs.replay.log import Log
from hil.runs.replay.output import Output
from hil.runs.replay.survey import STOCK, Survey
from hil.vehicle.telemetry import Telemetry
from hil.vehicle.wiring import DIRECTION_NAMES, read_wiring

SURE_SENSE = 5.0

Share = Callable[[float], None]
Stage = Callable[[str], AbstractContextManager[Share]]
"""Gives the progress meter for a named pass over the log."""


class _Playback:
    """`parameters` hold until the log changes them. Raises ValueError if they are not a Heavy's."""

    def __init__(self, log: Log, config: Config, parameters: Mapping[str, float]) -> None:
        self.telemetry = Telemetry(config.link.system)
        self.telemetry.parameters.update(parameters)
        self.health_feed = HealthFeed(config, self.telemetry)
        self._log, self._config = log, config
        self._rewire()

    def ticks(self, progress: Share) -> Iterator[tuple[Tick, tuple[Finding, ...]]]:
        telemetry = self.telemetry
        for batch in self._log.batches(progress):
            before = telemetry.clock.t
            for frame in batch:
                telemetry.feed(frame)
                if frame.msgid == mavlink.MAVLINK_MSG_ID_PARAM_VALUE:
                    with suppress(ValueError):  # Outputs are reassigned one at a time.
                        self._rewire()
            if telemetry.clock.t == before or not telemetry.outputs:
                continue
            if state := telemetry.motion.state():
                servo = self._wiring.motor_pwm(telemetry.outputs)
                findings = self.health_feed.step(
                    state, servo, self._thrusters, self._wiring.missing
                )
                yield Tick(state, "passive", telemetry.volts, servo), findings

    def _rewire(self) -> None:
        wiring = self._wiring = read_wiring(self.telemetry.parameters, MOST_MISSING)
        self._thrusters = Thrusters(self._config.thrusters, *wiring[:3])


def watch(log: Log, survey: Survey, config: Config, output: Output, stage: Stage) -> None:
    """Write the ticks, the findings and the last word on each thruster."""
    parameters = STOCK | survey.parameters
    obstacle = ""
    if survey.missing:
        obstacle = f"the log has no {' and no '.join(survey.missing)}"
    try:
        if not obstacle and not survey.has_directions:
            with stage("Finding the motor directions") as progress:
                directions = _infer_directions(log, survey, config, progress)
            if directions:
                parameters |= dict(zip(DIRECTION_NAMES, directions, strict=True))
                output.caveat(
                    "The log has no MOT_1_DIRECTION to MOT_4_DIRECTION. They were inferred from "
                    f"the outputs and the motion: {', '.join(map(str, directions))}"
                )
            else:
                obstacle = (
                    "the log has no MOT_1_DIRECTION to MOT_4_DIRECTION, and too little "
                    "manoeuvring to infer them"
                )
        playback = _Playback(log, config, dict.fromkeys(DIRECTION_NAMES, 1.0) | parameters)
    except ValueError as problem:
        output.event(health_event(0.0, reason=f"the vehicle is not set up as a Heavy ({problem})"))
    else:
        with stage("Diagnosing") as progress:
            _diagnose(playback, output, obstacle, progress)
    for warning in log.warnings:
        output.caveat(warning)


def _diagnose(playback: _Playback, output: Output, obstacle: str, progress: Share) -> None:
    """With an `obstacle`, the ticks are kept for the plots and nothing is concluded."""
    health_feed, clock = playback.health_feed, playback.telemetry.clock
    for tick, findings in playback.ticks(progress):
        output.tick(tick)
        if not obstacle:
            for finding in findings:
                output.event(finding_event(clock.t, finding))
            if summary := health_feed.summary():
                output.event(summary)
    if obstacle:
        output.event(health_event(clock.t, reason=obstacle))
        return
    output.event(health_feed.assessment())


def _infer_directions(
    log: Log, survey: Survey, config: Config, progress: Share
) -> tuple[int, ...] | None:
    """The mixer gives them up to one sign, and the way that the vehicle turns settles that."""
    if not (guess := survey.relative_directions()):
        return None
    opposite = tuple(-sign for sign in guess)
    for name, sign in zip(DIRECTION_NAMES, guess, strict=True):
        if name in survey.parameters:
            return guess if survey.parameters[name] == sign else opposite
    parameters = STOCK | survey.parameters | dict(zip(DIRECTION_NAMES, guess, strict=True))
    playback = _Playback(log, config, parameters)
    for _ in playback.ticks(progress):
        if abs(sense := playback.health_feed.diagnosis.sense) > SURE_SENSE:
            return guess if sense > 0 else opposite
    return None
