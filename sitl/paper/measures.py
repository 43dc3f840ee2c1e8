"""The numbers that are taken from the runs. Lengths are in m, forces in N, moments in N·m."""

import math
from typing import Any

import numpy as np

from ftc.geometry import least_forces
from ftc.health.identification import m_tau
from sitl.paper.flight import STATION_M, Array, Flight

EQ_29 = np.array(
    [
        (3.5178, 5.0833, -0.7511, 9.3522),
        (-3.5178, 5.0833, -0.7511, -9.3522),
        (-0.9393, 1.3572, 0.2006, 2.4971),
    ]
)
WINDOW_S = 20.0
"""Steady values are means over this time."""
SETTLED_S = 40.0
"""From a fault until the steady values after it are taken."""


def faults(flight: Flight) -> list[dict[str, Any]]:
    """What followed each moment at which one or more thrusters lost thrust."""
    return [_fault(flight, at_s) for at_s in sorted({loss.at_s for loss in flight.plan.losses})]


def _fault(flight: Flight, at_s: float) -> dict[str, Any]:
    mce = flight.plan.settings.mce
    before, during = flight.between(at_s - WINDOW_S, at_s), flight.between(at_s, at_s + WINDOW_S)
    after = flight.between(at_s + SETTLED_S, at_s + SETTLED_S + WINDOW_S)
    over = np.flatnonzero(flight.detector[during] > mce.c2)
    armed = flight.detector[before].max() <= mce.c2
    named = {
        finding.thruster
        for t, finding in flight.findings
        if finding.thruster and at_s <= t < at_s + SETTLED_S + WINDOW_S
    }
    w, w_hat = flight.w[after][-1], flight.w_hat[after][-1]
    return {
        "at_s": at_s,
        "thrusters": sorted(loss.thruster for loss in flight.plan.losses if loss.at_s == at_s),
        "detected_after_s": float(flight.t[during][over[0]] - at_s)
        if armed and over.size
        else None,
        "named": sorted(named),
        "w": w.tolist(),
        "w_hat": w_hat.tolist(),
        "w_error": float(np.abs(w - w_hat).max()),
        "residual_before": float(flight.residual[before].mean()),
        "residual_peak": float(flight.residual[during].max()),
        "residual_after": float(flight.residual[after].mean()),
        "detector_quiet": float(flight.detector[before].max()),
        "detector_peak": float(flight.detector[during].max()),
        "tau_c_change": (flight.tau_c[after].mean(0) - flight.tau_c[before].mean(0)).tolist(),
        "tau_change": (flight.tau[after].mean(0) - flight.tau[before].mean(0)).tolist(),
    }


def study(flight: Flight) -> dict[str, Any]:
    plan = flight.plan
    since = flight.between(min(loss.at_s for loss in plan.losses), plan.duration_s)
    return {
        "heading_deg": plan.heading_deg,
        "c2": plan.settings.mce.c2,
        "farthest_from_station": float(_distance(flight)[since].max()),
        "faults": faults(flight),
    }


def steady(flight: Flight) -> dict[str, Any]:
    """The end of a healthy run."""
    end = flight.between(flight.plan.duration_s - WINDOW_S, flight.plan.duration_s)
    tau_c = flight.tau_c[end].mean(0)
    matrix = np.transpose(m_tau(least_forces((tau_c[0], tau_c[1], tau_c[2]))))
    return {
        "distance": float(_distance(flight)[end].max()),
        "residual": float(flight.residual[end].mean()),
        "most_tilt_deg": math.degrees(flight.tilt.max()),
        "tau_c": tau_c.tolist(),
        "tau_c_deviation": flight.tau_c[end].std(0).tolist(),
        "m_tau": matrix.tolist(),
        "off_eq_29": float(np.abs(matrix - EQ_29).max()),
        "least_loaded_thruster": int(np.abs(matrix[0]).argmin()) + 1,
    }


def _distance(flight: Flight) -> Array:
    north, east = (flight.eta[:, :2] - STATION_M).T
    return np.asarray(np.hypot(north, east))
