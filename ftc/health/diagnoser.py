"""The health stage as the controller's `Diagnoser`."""

from ftc.checks import checked_frame
from ftc.frame import HORIZONTAL, Frame, Thruster
from ftc.geometry import geometry_of
from ftc.health.interface import Diagnosis
from ftc.health.monitor import HealthMonitor
from ftc.health.prober import Prober
from ftc.sample import Sample
from ftc.settings import Settings
from ftc.signals import Command, Finding, PerThruster, State


class HealthDiagnoser:
    """The caller gives `monitor` its samples. With none, they are made from each step's state.

    It may know of more thrusters, which follow those of `frame` and are driven by another.
    A state shows only the level plane, so a vertical thruster is then neither probed nor judged.
    """

    def __init__(
        self, settings: Settings, monitor: HealthMonitor | None = None, frame: Frame = HORIZONTAL
    ) -> None:
        if monitor and checked_frame(monitor.frame).thrusters[: len(frame)] != frame.thrusters:
            raise ValueError(f"health is for frame {monitor.frame.name!r}, not {frame.name!r}")
        self._samples_itself = monitor is None
        self._count = len(frame)
        self._seen = geometry_of(frame).driving if monitor is None else range(len(frame))
        """The index in `frame` of each of the monitor's thrusters."""
        level = tuple(_level(frame.thrusters[i]) for i in self._seen)
        self._monitor = monitor or HealthMonitor(settings, Frame(frame.name, level))
        self._prober = Prober(settings.diagnosis, self._monitor, range(len(self._seen)))

    def step(self, state: State, command: Command, sent: PerThruster, alarm: bool) -> Diagnosis:
        monitor, sent = self._monitor, self._pick(sent)
        if self._samples_itself:
            obstacle = "" if command.diagnose else "the state was too poor"
            monitor.observe(sample_of(state, sent, obstacle))
        if command.suspicion:
            monitor.suspect(self._pick(command.suspicion))
            self._prober.ask()
        limits = self._pick(command.lower), self._pick(command.upper)
        probe, findings = self._prober.step(state.t, sent, limits, command.diagnose, alarm)
        if findings := monitor.take_findings() + findings:
            findings = tuple(map(self._renumbered, findings))
        return Diagnosis(
            self._spread(monitor.w_hat, 1.0),
            self._spread(monitor.confidence),
            self._spread(monitor.stuck),
            self._spread(probe),
            findings,
            monitor.since_jolt_s,
            monitor.yaw,
        )

    def _renumbered(self, finding: Finding) -> Finding:
        if not (self._samples_itself and finding.thruster):
            return finding
        return finding._replace(thruster=self._seen[finding.thruster - 1] + 1)

    def _pick(self, values: PerThruster) -> PerThruster:
        return values if len(values) == len(self._seen) else tuple(values[i] for i in self._seen)

    def _spread(self, values: PerThruster, unseen: float = 0.0) -> PerThruster:
        if len(values) >= self._count:
            return values[: self._count]
        known = dict(zip(self._seen, values, strict=True))
        return tuple(known.get(i, unseen) for i in range(self._count))


def _level(thruster: Thruster) -> Thruster:
    return Thruster(thruster.place, (*thruster.position[:2], 0.0), (*thruster.direction[:2], 0.0))


def sample_of(state: State, force: tuple[float, ...], obstacle: str = "") -> Sample:
    """What a state says of the motion, where there is no IMU to ask."""
    surge, sway, yaw = state.nu
    return Sample(state.t, force, None, (0.0, 0.0, yaw), (surge, sway, 0.0), obstacle)
