"""Carry what is known of one frame over to another. Motors 1 to 4 are the same in all."""

from statistics import fmean

from ftc.frame import FRAMES, HORIZONTAL, Frame
from ftc.health.model import INERTIA, Vehicle
from ftc.signals import PerThruster

_SHARED = len(HORIZONTAL)


def fit_health(values: PerThruster, frame: Frame, unknown: float = 1.0) -> PerThruster:
    """A value for each thruster of `frame`, from those of any frame."""
    if len(values) == len(frame):
        return tuple(values)
    return (*values[:_SHARED], *(unknown,) * (len(frame) - _SHARED))


def fit_model(model: Vehicle, frame: Frame) -> Vehicle:
    """A model of `frame`, with the usual first guess for all that `model` does not cover."""
    if len(model.gain) == len(frame):
        return model
    source = next(known for known in FRAMES.values() if len(known) == len(model.gain))
    learnt = dict(zip(source.axes, model.inertia, strict=True))
    inertia = [learnt[axis] if axis in HORIZONTAL.axes else INERTIA[axis] for axis in frame.axes]
    return Vehicle(
        tuple(map(float, inertia)),
        fit_health(model.lag_s, frame, fmean(model.lag_s)),
        fit_health(model.gain, frame),
        fit_health(model.asymmetry, frame, 0.0),
        model.restart_s,
    )
