"""The controller's model of the water's forces on a level hull (eq. 2)."""

from ftc.settings import HullSettings
from ftc.signals import Vec3
from ftc.vectors import add, times


def hull_forces(hull: HullSettings, nu: Vec3, alpha: Vec3) -> Vec3:
    """(C(ν) + D(ν))·α, in N and N·m. A level vehicle has no horizontal g(η)."""
    speeds = abs(nu[0]), abs(nu[1]), abs(nu[2])
    damping = add(hull.linear_damping, times(hull.quadratic_damping, speeds))
    surge, sway = hull.mass[0] * nu[0], hull.mass[1] * nu[1]
    coriolis = -sway * alpha[2], surge * alpha[2], sway * alpha[0] - surge * alpha[1]
    return add(coriolis, times(damping, alpha))
