"""What a scenario file can say. Times count from the moment the vehicle is let go."""

from dataclasses import dataclass
from functools import partial

from ftc.setting import setting
from sitl.hulls import HULLS, LAYOUTS

VERSION = 1
_LONGEST_S = 1e7

_start = partial(setting, 0.0, doc="When it starts.", unit="s", low=0.0, high=_LONGEST_S)
_bearing = partial(setting, unit="deg", low=-360.0, high=360.0)
_lasts = partial(setting, _LONGEST_S, doc="How long it lasts.", unit="s", low=0.1, high=_LONGEST_S)
_stiffness = partial(setting, unit="N/m", low=20.0, high=6000.0)
_friction = partial(setting, doc="Coulomb's coefficient.", low=0.0, high=2.0)
_point = partial(setting, unit="m", low=-0.5, high=0.5)
_stick = partial(setting, 0.0, low=-1.0, high=1.0)


@dataclass(frozen=True)
class Start:
    north_m: float = setting(0.0, doc="North of the origin.", unit="m", low=-1e4, high=1e4)
    east_m: float = setting(0.0, doc="East of the origin.", unit="m", low=-1e4, high=1e4)
    depth_m: float = setting(5.0, doc="Below the surface.", unit="m", low=0.0, high=300.0)
    heading_deg: float = _bearing(70.0, doc="From north.")
    place: str = setting(
        "afloat",
        doc="afloat: free. dock: tied alongside by bow and stern. deck: dry, at a depth of 0.",
        choices=("afloat", "dock", "deck"),
    )
    slack_m: float = setting(0.02, doc="In the lines to the dock.", unit="m", low=0.0, high=2.0)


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
class Wall:
    at_s: float = _start()
    duration_s: float = _lasts()
    gap_m: float = setting(0.2, doc="From the hull, when it starts.", unit="m", low=0.0, high=1e3)
    bearing_deg: float = _bearing(0.0, doc="Where it lies then, clockwise from the bow.")
    stiffness_n_m: float = _stiffness(4000.0, doc="Against a whole side of the hull.")
    friction: float = _friction(0.4)


@dataclass(frozen=True)
class Bottom:
    at_s: float = _start()
    duration_s: float = _lasts()
    gap_m: float = setting(0.2, doc="Below the hull, when it starts.", unit="m", low=0.0, high=1e3)
    slope_deg: float = setting(
        0.0, doc="How it rises ahead of the bow.", unit="deg", low=-45.0, high=45.0
    )
    stiffness_n_m: float = _stiffness(3000.0, doc="Against the whole underside.")
    friction: float = _friction(0.6)


@dataclass(frozen=True)
class Snag:
    at_s: float = _start()
    duration_s: float = _lasts()
    distance_m: float = setting(
        3.0, doc="To where it is caught, when it starts.", unit="m", low=0.1, high=300.0
    )
    bearing_deg: float = _bearing(180.0, doc="Where that lies then, clockwise from the bow.")
    rise_deg: float = setting(0.0, doc="And how far above.", unit="deg", low=-90.0, high=90.0)
    slack_m: float = setting(0.2, doc="Line to spare.", unit="m", low=0.0, high=300.0)
    stiffness_n_m: float = _stiffness(400.0, doc="Once it is taut.")
    position_m: tuple[float, float, float] = _point(
        (-0.2, 0.0, -0.05), doc="Where it is made fast: forward, right and down."
    )


@dataclass(frozen=True)
class Load:
    at_s: float = _start()
    duration_s: float = _lasts()
    mass_kg: float = setting(1.5, doc="With its added mass.", unit="kg", low=0.0, high=20.0)
    weight_n: float = setting(
        6.0, doc="In water. Negative if it floats.", unit="N", low=-100.0, high=100.0
    )
    position_m: tuple[float, float, float] = _point(
        (0.3, 0.05, 0.1), doc="Forward, right and down from the centre of gravity."
    )
    ramp_s: float = setting(
        0.5, doc="Time to take its weight. It drops at once.", unit="s", low=0.01, high=600.0
    )


@dataclass(frozen=True)
class Grip:
    at_s: float = _start()
    duration_s: float = _lasts()


@dataclass(frozen=True)
class Surface:
    air_loss: float = setting(
        0.0,
        doc="The most thrust that a vertical loses by sucking air, as a share. Above 0, a "
        "propeller also loses what is out of the water.",
        low=0.0,
        high=1.0,
    )
    air_depth_m: float = setting(
        0.3, doc="A propeller deeper than this sucks none.", unit="m", low=0.05, high=2.0
    )


@dataclass(frozen=True)
class PilotInput:
    """It lasts until the next."""

    at_s: float = _start()
    mode: str = setting(
        "ALT_HOLD", doc="The flight mode.", choices=("MANUAL", "STABILIZE", "ALT_HOLD", "POSHOLD")
    )
    forward: float = _stick(doc="The stick, as a share of its travel.")
    right: float = _stick(doc="Likewise.")
    up: float = _stick(doc="Likewise.")
    yaw: float = _stick(doc="Likewise, clockwise.")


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
    outputs: tuple[int, ...] = setting(
        (1, 2, 3, 4, 5, 6, 7, 8),
        doc="The output that each of thrusters 1 to 8 is plugged into.",
        low=1,
        high=8,
    )

    def __post_init__(self) -> None:
        for name, values in (("directions", self.directions), ("stronger", self.stronger)):
            if len(values) != 8:
                raise ValueError(f"{name} needs 8 values, not {len(values)}")
        if sorted(self.outputs) != list(range(1, 9)):
            raise ValueError(f"outputs needs each of 1 to 8 once, not {list(self.outputs)}")


@dataclass(frozen=True)
class Payload:
    mass_kg: float = setting(0.0, doc="Neutrally buoyant.", unit="kg", low=0.0, high=50.0)
    yaw_inertia: float = setting(
        1.0, doc="With the tether, it multiplies the yaw inertia by this.", low=1.0, high=10.0
    )
    buoyancy_n: float = setting(
        0.0, doc="Added to the hull's. Positive floats.", unit="N", low=-100.0, high=100.0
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
    idle_a: float = setting(0.7, doc="What the electronics draw.", unit="A", low=0.0, high=20.0)
    current_sensor: bool = setting(True, doc="Whether the current is measured.")
    noise_a: float = setting(
        0.05, doc="Standard deviation of a reading of current.", unit="A", low=0.0, high=5.0
    )
    scale_error: float = setting(
        0.1, doc="The sensor's scale is off by up to ± this share.", low=0.0, high=0.5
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
    fitted: bool = setting(True, doc="Without one, the autopilot has no position.")


@dataclass(frozen=True)
class Fault:
    """A later fault on the same thruster replaces an earlier one."""

    thruster: int = setting(doc="ArduSub's motor number.", low=1, high=8)
    at_s: float = _start()
    kind: str = setting(
        "step",
        doc="step: to w at once. fouling: to w over ramp_s. seizure: grinds to a halt in a second. "
        "stutter: cuts out at random, running for the share w of the time. reversed: pushes the "
        "wrong way. stuck: gives force_n whatever it is told. recovery: healthy again. "
        "late_start: waits delay_s longer, and needs start_us, to start. open_circuit, "
        "lost_propeller, jam: no thrust, with no current, little, or a stalled motor's. The other "
        "kinds draw a healthy thruster's current.",
        choices=(
            *("step", "fouling", "seizure", "stutter", "reversed", "stuck", "recovery"),
            *("late_start", "open_circuit", "lost_propeller", "jam"),
        ),
    )
    w: float = setting(0.0, doc="The share of thrust that is left.", low=0.0, high=1.0)
    ramp_s: float = setting(60.0, doc="For fouling.", unit="s", low=0.1, high=_LONGEST_S)
    period_s: float = setting(
        0.4, doc="For a stutter: the mean time between cuts.", unit="s", low=0.05, high=60.0
    )
    force_n: float = setting(
        10.0, doc="For a stuck thruster, with the paper's sign.", unit="N", low=-60.0, high=60.0
    )
    delay_s: float = setting(0.4, doc="For a late start.", unit="s", low=0.0, high=10.0)
    start_us: float = setting(
        0.0, doc="For a late start: from neutral.", unit="µs", low=0.0, high=400.0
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
    frame: str = setting(
        "heavy", doc="Eight thrusters, or the standard BlueROV2's six.", choices=tuple(LAYOUTS)
    )
    wall: tuple[Wall, ...] = setting((), doc="Upright walls to push on.")
    bottom: tuple[Bottom, ...] = setting((), doc="The seabed, to sit on.")
    snag: tuple[Snag, ...] = setting((), doc="The tether, caught on something.")
    load: tuple[Load, ...] = setting((), doc="What the gripper picks up, and drops.")
    surface: Surface = setting(Surface(), doc="What the surface does to the propellers.")
    pilot: tuple[PilotInput, ...] = setting((), doc="What the simulated pilot does.")
    grip: tuple[Grip, ...] = setting((), doc="Times held still, as by a diver or a gripper.")

    def __post_init__(self) -> None:
        count = LAYOUTS[self.frame].thrusters
        for number in (*(fault.thruster for fault in self.fault), *self.thrusters.outputs[:count]):
            if number > count:
                raise ValueError(f"the {self.frame} frame has no thruster {number}, only {count}")
        if not self.dvl.fitted and any(move.mode == "POSHOLD" for move in self.pilot):
            raise ValueError("the pilot cannot choose POSHOLD with no DVL fitted")
