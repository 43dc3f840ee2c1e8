"""Every setting of the method. The defaults are the `field` profile.

Triples are (surge, sway, yaw). Gains keep the paper's symbols, as diagonals.
"""

import math
from dataclasses import dataclass, field

from ftc.health.settings import DiagnosisSettings
from ftc.setting import Checked, setting
from ftc.signals import Vec3


@dataclass(frozen=True)
class HullSettings(Checked):
    """The controller's idea of the hull, for feed-forward. The defaults are from Wu (2018)."""

    mass: Vec3 = setting(
        (17.0, 24.2, 0.28),
        doc="M: mass and yaw inertia, added mass included.",
        unit="kg, kg, kg·m²",
        low=0.01,
        high=1000.0,
    )
    linear_damping: Vec3 = setting(
        (4.03, 6.22, 0.07),
        doc="The part of D that does not depend on speed.",
        unit="N·s/m, N·s/m, N·m·s",
        low=0.0,
        high=1000.0,
    )
    quadratic_damping: Vec3 = setting(
        (18.18, 21.66, 1.55),
        doc="The part of D that grows with speed.",
        unit="N·s²/m², N·s²/m², N·m·s²",
        low=0.0,
        high=5000.0,
    )


@dataclass(frozen=True)
class ControlSettings(Checked):
    gamma1: Vec3 = setting(
        (10.0, 10.0, 2.0),
        doc="Γ1: the direct gain on the pose error.",
        unit="N/m, N/m, N·m/rad",
        low=0.001,
        high=1e5,
    )
    a1: Vec3 = setting(
        (9.0, 9.0, 3.2),
        doc="A1. Divided by Γ1, it is the rate at which a pose error closes.",
        unit="Γ1 per s",
        low=0.001,
        high=1e5,
    )
    a2: Vec3 = setting(
        (90.0, 110.0, 5.5),
        doc="A2: the gain on the velocity error.",
        unit="N·s/m, N·s/m, N·m·s",
        low=0.001,
        high=1e4,
    )
    gamma2: Vec3 = setting(
        (0.017, 0.014, 0.11),
        doc="Γ2. The smaller it is, the quicker the adaptive term learns.",
        unit="m/N, m/N, rad/(N·m)",
        low=1e-4,
        high=1e4,
    )
    adaptation: str = setting(
        "disturbance",
        doc="What the adaptive term learns: the signed disturbance, within what the thrusters can "
        "give, or the paper's bound on it.",
        choices=("disturbance", "bound"),
    )
    epsilon: float = setting(
        0.1, doc="ε of the paper's smooth switch, for the bound only.", low=1e-4, high=100.0
    )
    yaw_acceleration_gain: float = setting(
        0.47,
        doc="Feedback of yaw acceleration, which makes up for the thrusters' lag.",
        unit="kg·m²",
        low=0.0,
        high=10.0,
    )
    ringing_guard: bool = setting(
        True, doc="Turn the yaw gains down, to half at most, while the heading rings at 3 to 5 Hz."
    )
    preload_n: float = setting(
        0.0,
        doc="Lightly loaded thrusters push against each other by this much, so that none sits in "
        "its dead band. 0 turns it off.",
        unit="N",
        low=0.0,
        high=10.0,
    )
    release_heading: bool = setting(
        True, doc="Give up the heading when that is the only way to keep the position."
    )
    schedule_yaw: bool = setting(
        True, doc="Scale the yaw gains by the inertia and lag that the health stage has learnt."
    )


@dataclass(frozen=True)
class ReferenceSettings(Checked):
    speed_m_s: float = setting(
        0.3, doc="The speed of travel to a target.", unit="m/s", low=0.01, high=2.0
    )
    stick_speed_m_s: float = setting(
        0.5,
        doc="The speed of the held pose at full stick, without stock_speed.",
        unit="m/s",
        low=0.01,
        high=2.0,
    )
    acceleration_m_s2: float = setting(
        0.3, doc="The most that the reference accelerates.", unit="m/s²", low=0.01, high=5.0
    )
    turn_rate_deg_s: float = setting(
        30.0,
        doc="The rate of turn. Without stock_turn, also at full stick.",
        unit="°/s",
        low=1.0,
        high=180.0,
    )
    turn_acceleration_deg_s2: float = setting(
        45.0, doc="The most that the rate of turn changes.", unit="°/s²", low=1.0, high=720.0
    )
    leash_m: float = setting(
        0.5,
        doc="The reference waits for a vehicle this far behind it. A larger error pulls no harder.",
        unit="m",
        low=0.05,
        high=100.0,
    )
    leash_deg: float = setting(30.0, doc="The same for the heading.", unit="°", low=2.0, high=180.0)
    stock_speed: bool = setting(
        True,
        doc="The forward and lateral sticks act as in ArduSub's own POSHOLD. Setting "
        "stick_speed_m_s turns this off.",
    )
    stock_turn: bool = setting(
        True, doc="So does the yaw stick. Setting turn_rate_deg_s turns this off."
    )


@dataclass(frozen=True)
class ThrusterSettings(Checked):
    curve: str = setting(
        "t200",
        doc="Thrust against PWM: the measured T200, the paper's K·u, or K·u·|u|.",
        choices=("t200", "linear", "quadratic"),
    )
    volts: float = setting(
        15.0,
        doc="The supply of the T200 curve while the vehicle reports none.",
        unit="V",
        low=10.0,
        high=20.0,
    )
    gain_n: float = setting(
        40.0,
        doc="K: the full thrust of the linear and quadratic curves.",
        unit="N",
        low=1.0,
        high=1000.0,
    )
    dead_band_us: float = setting(
        0.0,
        doc="How far from neutral the linear and quadratic curves begin to give thrust.",
        unit="µs",
        low=0.0,
        high=200.0,
    )
    dead_below: float = setting(
        0.1,
        doc="A thruster with less than this share of its thrust is stopped.",
        low=0.001,
        high=0.9,
    )


@dataclass(frozen=True)
class MceSettings(Checked):
    """The residual of eq. 27, and algorithms 1 to 3."""

    c1: float = setting(
        1.0, doc="The weight of heading in the residual.", unit="m²/rad²", low=0.0, high=1e5
    )
    c2: float = setting(
        0.03,
        doc="The residual's threshold, or the least that a learnt one can be.",
        unit="m",
        low=1e-5,
        high=100.0,
    )
    baseline_s: float = setting(
        0.0,
        doc="The residual is taken of the error less its mean over this time. 0 takes all of it.",
        unit="s",
        low=0.0,
        high=600.0,
    )
    threshold_factor: float = setting(
        4.0,
        doc="The threshold is this many times the RMS of the quiet residual. 0 fixes it at c2.",
        low=0.0,
        high=100.0,
    )
    c3: float = setting(
        0.4, doc="The largest RMSE at which one fault is accepted.", unit="N", low=0.0, high=100.0
    )
    c4: float = setting(
        0.4, doc="The largest RMSE at which two faults are accepted.", unit="N", low=0.0, high=100.0
    )
    t1_s: float = setting(
        20.0, doc="T1: from detection until identification starts.", unit="s", low=0.0, high=600.0
    )
    t2_s: float = setting(
        25.0, doc="T2: from detection until Ŵ is updated.", unit="s", low=0.1, high=600.0
    )
    t3_s: float = setting(
        35.0, doc="T3: from detection until it is armed again.", unit="s", low=0.1, high=600.0
    )
    before_s: float = setting(
        5.0,
        doc="The command before a fault is its mean over this time.",
        unit="s",
        low=0.1,
        high=600.0,
    )
    smoothing_s: float = setting(
        2.0,
        doc="The time constant of a filter on the commands that identification sees.",
        unit="s",
        low=0.0,
        high=60.0,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.t1_s < self.t2_s <= self.t3_s:
            raise ValueError("mce.t1_s must be less than mce.t2_s, and that at most mce.t3_s")


@dataclass(frozen=True)
class Settings(Checked):
    hull: HullSettings = field(default_factory=HullSettings)
    control: ControlSettings = field(default_factory=ControlSettings)
    reference: ReferenceSettings = field(default_factory=ReferenceSettings)
    thrusters: ThrusterSettings = field(default_factory=ThrusterSettings)
    mce: MceSettings = field(default_factory=MceSettings)
    diagnosis: DiagnosisSettings = field(default_factory=DiagnosisSettings)


PAPER = Settings(
    control=ControlSettings(
        gamma1=(1.0, 1.0, 1500.0),
        a1=(1.5, 1.5, 5.0),
        a2=(1.0, 1.0, 12.0),
        gamma2=(1.0, 1.0, 0.6),
        adaptation="bound",
        yaw_acceleration_gain=0.0,
        ringing_guard=False,
        release_heading=False,
    ),
    reference=ReferenceSettings(leash_m=100.0, leash_deg=180.0),
    thrusters=ThrusterSettings(curve="linear"),
    mce=MceSettings(
        c1=math.degrees(1.0) ** 2,
        c2=0.005,
        baseline_s=2.0,
        threshold_factor=0.0,
        c3=0.1,
        c4=0.1,
        before_s=30.0,
        smoothing_s=2.0,
    ),
    diagnosis=DiagnosisSettings(method="mce"),
)
"""The published values. They need an ideal plant at 100 Hz: never fly them.

The two filters are ours. These gains leave a standing error of ten times c2, which would hold the
alarm on for good, and more noise in each command than c3 allows.
"""

PROFILES: dict[str, Settings] = {"field": Settings(), "paper": PAPER}
