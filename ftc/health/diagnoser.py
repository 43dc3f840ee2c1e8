"""The health stage as the controller's `Diagnoser`."""

from ftc.diagnosis.base import Diagnosis
from ftc.health.monitor import HealthMonitor
from ftc.health.prober import Prober
from ftc.sample import Sample
from ftc.settings import Settings
from ftc.signals import Command, State, Vec4
from ftc.vectors import vec4


class HealthDiagnoser:
    """The caller gives `monitor` its samples. With none, they are made from each step's state."""

    def __init__(self, settings: Settings, monitor: HealthMonitor | None = None) -> None:
        self._samples_itself = monitor is None
        self._monitor = monitor or HealthMonitor(settings)
        self._prober = Prober(settings.diagnosis, self._monitor)

    def step(self, state: State, command: Command, sent: Vec4, alarm: bool) -> Diagnosis:
        monitor = self._monitor
        if self._samples_itself:
            obstacle = "" if command.diagnose else "the state was too poor"
            monitor.observe(sample_of(state, sent, obstacle))
        if command.suspicion:
            monitor.suspect(command.suspicion)
            self._prober.ask()
        limits = command.lower, command.upper
        probe, findings = self._prober.step(state.t, sent, limits, command.diagnose, alarm)
        return Diagnosis(
            vec4(monitor.w_hat),
            vec4(monitor.confidence),
            vec4(monitor.stuck),
            vec4(probe),
            monitor.take_findings() + findings,
            monitor.since_jolt_s,
        )


def sample_of(state: State, force: tuple[float, ...], obstacle: str = "") -> Sample:
    """What a state says of the motion, where there is no IMU to ask."""
    surge, sway, yaw = state.nu
    return Sample(state.t, force, None, (0.0, 0.0, yaw), (surge, sway, 0.0), obstacle)
