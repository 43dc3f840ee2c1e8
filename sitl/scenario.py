"""What a scenario file can say. Times count from the moment the vehicle is let go."""

from dataclasses import dataclass
from functools import partial

from ftc.setting import setting
from sitl.hulls import HULLS

VERSION = 1
_LONGEST_S = 1e7

_start = partial(setting, 0.0, doc="When it starts.", unit="s", low=0.0, high=_LONGEST_S)
_bearing = partial(setting, unit="deg", low=-360.0, high=360.0)


@dataclass(frozen=True)
class Start:
    north_m: float = setting(0.0, doc="North of the origin.", unit="m", low=-1e4, high=1e4)
    east_m: float = setting(0.0, doc="East of the origin.", unit="m", low=-1e4, high=1e4)
    depth_m: float = setting(5.0, doc="Below the surface.", unit="m", low=0.0, high=300.0)
    heading_deg: float = _bearing(70.0, doc="From north.")


@dataclass(frozen=True)
class CurrentChange:
    at_s: float = _start()
    speed_m_s: float = setting(0.0, doc="The new speed.", unit="m/s", low=0.0, high=3.0)
    toward_deg: float = _bearing(-120.0, doc="Where it flows to afterwards, from north.")
    ramp_s: float = setting(2.0, doc="How long it takes.", unit="s", low=0.1, high=_LONGEST_S)


@dataclass(frozen=True)
class Current:
    speed_m_s: float = setting(0.0, doc="The mean speed.", unit="m/s", low=0.0, high=3.0)
    toward_deg: float = _bearing(-120.0, doc="Where it flows to, from north.")
    turn_deg_s: float = setting(0.0, doc="A steady turn.", unit="deg/s", low=-30.0, high=30.0)
    gust_m_s: float = setting(
        0.0, doc="Standard deviation of gusts, on each axis.", unit="m/s", low=0.0, high=1.0
    )
    gust_time_s: float = setting(10.0, doc="How long a gust lasts.", unit="s", low=1.0, high=600.0)
    change: tuple[CurrentChange, ...] = setting((), doc="Changes of speed and direction.")


@dataclass(frozen=True)
class Waves:
    speed_m_s: float = setting(
        0.0, doc="Amplitude of the orbital speed at the vehicle.", unit="m/s", low=0.0, high=1.5
    )
    period_s: float = setting(7.0, doc="The peak period.", unit="s", low=2.0, high=30.0)
    toward_deg: float = _bearing(0.0, doc="Where they travel to, from north.")


@dataclass(frozen=True)
class Pull:
    at_s: float = _start()
    duration_s: float = setting(5.0, doc="How long it lasts.", unit="s", low=0.1, high=_LONGEST_S)
    force_n: float = setting(10.0, doc="The tension.", unit="N", low=0.0, high=200.0)
    toward_deg: float = _bearing(0.0, doc="Where the tether pulls to, from north.")
    ramp_s: float = setting(0.5, doc="Time to tighten or slacken.", unit="s", low=0.02, high=600.0)


@dataclass(frozen=True)
class ThrusterModel:
    curve: str = setting(
        "t200", doc="The measured T200 curve, or 40 N at full PWM.", choices=("t200", "linear")
    )
    lag_s: float = setting(
        0.08, doc="The time constant of rotor speed, or of thrust.", unit="s", low=0.0, high=1.0
    )
    dead_time_s: float = setting(
        0.08, doc="The wait before a thruster starts or reverses.", unit="s", low=0.0, high=1.0
    )
    spread: float = setting(
        0.05,
        doc="Healthy thrusters differ by up to ± this share.",
        low=0.0,
        high=0.5,
    )
    directions: tuple[int, ...] = setting(
        (-1, -1, 1, 1, -1, 1, 1, -1),
        doc="How motors 1 to 8 are wired: the MOT_n_DIRECTION that is right for each.",
        choices=(-1, 1),
    )
    dynamics: str = setting(
        "propeller",
        doc="propeller: the lag is in rotor speed, and the keys below apply. first_order: thrust "
        "itself lags, and they do not. The linear curve is always first_order.",
        choices=("propeller", "first_order"),
    )
    lag_spread: float = setting(
        0.15, doc="Their lags differ by up to ± this share.", low=0.0, high=0.5
    )
    advance_ratio: float = setting(
        0.9, doc="J0, at which inflow has taken all thrust away.", low=0.3, high=100.0
    )
    installed: float = setting(
        0.88, doc="The share of the curve's thrust that the frame lets through.", low=0.3, high=1.0
    )
    wash: float = setting(
        0.08, doc="The share that a thruster loses in another's jet.", low=0.0, high=0.5
    )
    stronger: tuple[int, ...] = setting(
        (1, 1, 1, 1, 1, 1, 1, 1),
        doc="For motors 1 to 8: 1 if it is stronger above 1500 µs, -1 if below.",
        choices=(-1, 1),
    )

    def __post_init__(self) -> None:
        for name, values in (("directions", self.directions), ("stronger", self.stronger)):
            if len(values) != 8:
                raise ValueError(f"{name} needs 8 values, not {len(values)}")


@dataclass(frozen=True)
class Payload:
    mass_kg: float = setting(0.0, doc="Neutrally buoyant.", unit="kg", low=0.0, high=50.0)
    yaw_inertia: float = setting(
        1.0, doc="With the tether, it multiplies the yaw inertia by this.", low=1.0, high=10.0
    )


@dataclass(frozen=True)
class Imu:
    noise_m_s2: float = setting(
        0.02, doc="Standard deviation of an accelerometer sample.", unit="m/s²", low=0.0, high=2.0
    )
    position_m: tuple[float, float, float] = setting(
        (0.05, 0.0, -0.04),
        doc="Forward, right and down from the centre of gravity. The built-in autopilot only.",
        unit="m",
        low=-0.5,
        high=0.5,
    )


@dataclass(frozen=True)
class Battery:
    voltage_v: float = setting(16.0, doc="At the start, unloaded.", unit="V", low=10.0, high=20.0)
    drain_v_h: float = setting(0.0, doc="The fall with time.", unit="V/h", low=0.0, high=1000.0)
    resistance_ohm: float = setting(
        0.02, doc="Sets the sag under load.", unit="Ω", low=0.0, high=0.2
    )


@dataclass(frozen=True)
class Gap:
    at_s: float = _start()
    duration_s: float = setting(1.0, doc="How long it lasts.", unit="s", low=0.0, high=_LONGEST_S)


@dataclass(frozen=True)
class Dvl:
    rate_hz: float = setting(8.0, doc="Readings a second.", unit="Hz", low=1.0, high=50.0)
    noise_m_s: float = setting(
        0.015, doc="Standard deviation of a reading.", unit="m/s", low=0.0, high=0.5
    )
    gap: tuple[Gap, ...] = setting((), doc="Times without bottom lock.")


@dataclass(frozen=True)
class Fault:
    """A later fault on the same thruster replaces an earlier one."""

    thruster: int = setting(doc="ArduSub's motor number.", low=1, high=8)
    at_s: float = _start()
    kind: str = setting(
        "step",
        doc="step: to w at once. fouling: to w over ramp_s. seizure: grinds to a halt in a second. "
        "stutter: cuts out at random, running for the share w of the time. reversed: pushes the "
        "wrong way. stuck: gives force_n whatever it is told. recovery: healthy again.",
        choices=("step", "fouling", "seizure", "stutter", "reversed", "stuck", "recovery"),
    )
    w: float = setting(0.0, doc="The share of thrust that is left.", low=0.0, high=1.0)
    ramp_s: float = setting(60.0, doc="For fouling.", unit="s", low=0.1, high=_LONGEST_S)
    period_s: float = setting(
        0.4, doc="For a stutter: the mean time between cuts.", unit="s", low=0.05, high=60.0
    )
    force_n: float = setting(
        10.0, doc="For a stuck thruster, with the paper's sign.", unit="N", low=-60.0, high=60.0
    )


@dataclass(frozen=True)
class Scenario:
    version: int = setting(VERSION, doc="The version of this format.", choices=(VERSION,))
    seed: int = setting(0, doc="Seeds all that is random.", low=0)
    hull: str = setting("wu", doc="The published parameter set.", choices=tuple(HULLS))
    hull_error: float = setting(
        0.0, doc="Each inertia and damping term is off by up to ± this share.", low=0.0, high=0.6
    )
    start: Start = setting(Start(), doc="Where the vehicle is let go.")
    current: Current = setting(Current(), doc="The current.")
    waves: Waves = setting(Waves(), doc="The waves.")
    pull: tuple[Pull, ...] = setting((), doc="Pulls on the tether, at the stern.")
    thrusters: ThrusterModel = setting(ThrusterModel(), doc="The healthy thrusters.")
    battery: Battery = setting(Battery(), doc="The battery.")
    dvl: Dvl = setting(Dvl(), doc="The Doppler velocity log.")
    fault: tuple[Fault, ...] = setting((), doc="What goes wrong with the thrusters.")
    payload: Payload = setting(Payload(), doc="What the vehicle carries.")
    imu: Imu = setting(Imu(), doc="The accelerometer.")
    turbulence: float = setting(
        1.0, doc="Buffeting by eddies, as a multiple of a real dive's.", low=0.0, high=10.0
    )
