"""The `[record]` section of a config."""

from dataclasses import dataclass

from ftc.setting import Checked, setting


@dataclass(frozen=True)
class RecordSettings(Checked):
    max_run_mb: float = setting(
        2000.0,
        doc="The most that one run's folder may hold. The last of it is kept for events.",
        unit="MB",
        low=0.1,
        high=1e7,
    )
    max_total_mb: float = setting(
        8000.0,
        doc="The most that all runs in the state directory may hold. No old run is deleted.",
        unit="MB",
        low=0.1,
        high=1e7,
    )
    keep_free_mb: float = setting(
        200.0,
        doc="With less than this free on the disk, only events are recorded.",
        unit="MB",
        low=0.0,
        high=1e7,
    )
