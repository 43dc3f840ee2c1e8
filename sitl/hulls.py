"""Two published parameter sets for the BlueROV2 Heavy, and the two frames that they are used with.

Axes are forward, right, down. Rows of six are surge, sway, heave, roll, pitch, yaw.
"""

from dataclasses import dataclass, replace
from random import Random

Row = tuple[float, ...]


@dataclass(frozen=True)
class Layout:
    """Where a frame has its thrusters, from the centre of gravity, and how wide it is. In m."""

    frame_config: int
    thrusters: int
    vertical_x: float
    vertical_y: float
    horizontal_z: float
    width: float


BALLAST_M = 0.08
"""The standard frame has no thruster for pitch, so ballast lowers its centre of gravity by this.
That keeps it level up to about 1.3 m/s. A guess, as is `NARROW_HEAVE`."""
NARROW_HEAVE = 0.8
"""The standard frame's added mass in heave, against the Heavy's."""

LAYOUTS = {
    "heavy": Layout(2, 8, 0.12, 0.218, 0.085, 0.575),
    "standard": Layout(1, 6, 0.0, 0.111, 0.085 - BALLAST_M, 0.338),
}


@dataclass(frozen=True)
class Hull:
    mass: float
    """kg."""
    net_buoyancy: float
    """N, positive when it floats."""
    buoyancy_height: float
    """The centre of buoyancy above the centre of gravity, m."""
    inertia: Row
    """Roll, pitch and yaw, kg·m²."""
    added_mass: Row
    linear_damping: Row
    quadratic_damping: Row
    strong_current: float
    """What the benchmarks call a strong current for this hull, m/s."""
    layout: Layout = LAYOUTS["heavy"]

    def standard(self) -> "Hull":
        """As the six-thruster BlueROV2."""
        surge, sway, heave, *turning = self.added_mass
        return replace(
            self,
            buoyancy_height=self.buoyancy_height + BALLAST_M,
            added_mass=(surge, sway, NARROW_HEAVE * heave, *turning),
            layout=LAYOUTS["standard"],
        )

    def perturbed(self, share: float, rng: Random) -> "Hull":
        """A hull whose every inertia and damping term is off by up to ±`share`."""

        def vary(row: Row) -> Row:
            return tuple(value * (1.0 + rng.uniform(-share, share)) for value in row)

        return replace(
            self,
            mass=vary((self.mass,))[0],
            inertia=vary(self.inertia),
            added_mass=vary(self.added_mass),
            linear_damping=vary(self.linear_damping),
            quadratic_damping=vary(self.quadratic_damping),
        )

    def laden(self, mass: float, yaw_inertia: float, buoyancy: float = 0.0) -> "Hull":
        """With `mass` kg and `buoyancy` N more, and `yaw_inertia` times all its yaw inertia."""
        roll, pitch, yaw = self.inertia
        yaw += (yaw_inertia - 1.0) * (yaw + self.added_mass[5])
        return replace(
            self,
            mass=self.mass + mass,
            inertia=(roll, pitch, yaw),
            net_buoyancy=self.net_buoyancy + buoyancy,
        )


HULLS = {
    # Wu 2018, the paper's.
    "wu": Hull(
        mass=11.5,
        net_buoyancy=2.0,
        buoyancy_height=0.02,
        inertia=(0.16, 0.16, 0.16),
        added_mass=(5.5, 12.7, 14.57, 0.12, 0.12, 0.12),
        linear_damping=(4.03, 6.22, 5.18, 0.07, 0.07, 0.07),
        quadratic_damping=(18.18, 21.66, 36.99, 1.55, 1.55, 1.55),
        strong_current=1.0,
    ),
    # von Benzon et al. 2022.
    "von_benzon": Hull(
        mass=13.5,
        net_buoyancy=-1.0,
        buoyancy_height=0.01,
        inertia=(0.26, 0.23, 0.37),
        added_mass=(6.36, 7.12, 18.68, 0.189, 0.135, 0.222),
        linear_damping=(13.7, 0.0, 33.0, 0.0, 0.8, 0.0),
        quadratic_damping=(141.0, 217.0, 190.0, 1.19, 0.47, 1.5),
        strong_current=0.4,
    ),
}
