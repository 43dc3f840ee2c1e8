"""The `[diagnosis]` table."""

from dataclasses import dataclass

from ftc.setting import Checked, setting


@dataclass(frozen=True)
class DiagnosisSettings(Checked):
    method: str = setting(
        "probe",
        doc="How thrusters are judged: by a probe that confirms each suspicion, by the paper's "
        "algorithms 1 to 3 alone, or not at all.",
        choices=("probe", "mce", "off"),
    )
    probe_interval_s: float = setting(
        60.0,
        doc="The time between routine probes. 0 turns them off, the one on engaging included; "
        "a suspicion is still probed.",
        unit="s",
        low=0.0,
        high=86400.0,
    )
    probe_force_n: float = setting(
        4.0, doc="The amplitude of a probe on each thruster.", unit="N", low=1.0, high=15.0
    )
