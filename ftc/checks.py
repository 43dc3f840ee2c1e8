"""Take a caller's numbers as plain floats, or raise a ValueError that names the field."""

import math
from collections.abc import Mapping
from operator import gt
from typing import Any

import numpy as np

from ftc.frame import Frame, Thruster
from ftc.setting import brief
from ftc.signals import Command, PerThruster, State

LARGEST = 1e50
"""Anything larger counts as infinite, since its powers would overflow."""
_FLAG = (int, np.bool_)


def number(value: Any, name: str) -> float:
    try:
        if math.fabs(value) < LARGEST:
            return float(value)
    except (TypeError, ValueError, OverflowError):
        pass
    raise refusal(name, value, "give a finite number")


def numbers(values: Any, count: int, name: str, nan_ok: bool = False) -> Any:
    """Any sequence or array of `count` finite numbers, as a tuple."""
    try:
        if type(values) is tuple and type(sum(values)) is float:
            plain = values
        elif isinstance(values, Mapping | bytes) or not hasattr(values, "__getitem__"):
            raise TypeError
        else:
            # Unlike `float`, this takes no text. An array's rows become lists, and fail too.
            items = values.tolist() if hasattr(values, "tolist") else values
            plain = tuple([math.ldexp(item, 0) for item in items])
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, values, f"give a sequence of {count} numbers") from None
    if len(plain) != count:
        raise refusal(name, values, f"it needs {count} values, not {len(plain)}")
    if math.hypot(*plain) < LARGEST or (nan_ok and not any(abs(x) >= LARGEST for x in plain)):
        return plain
    raise refusal(name, values, "every value must be finite" + " or NaN" * nan_ok)


def limits(lower: Any, upper: Any, count: int, owner: str) -> tuple[PerThruster, PerThruster]:
    lower, upper = numbers(lower, count, owner + ".lower"), numbers(upper, count, owner + ".upper")
    if any(map(gt, lower, upper)):
        i = list(map(gt, lower, upper)).index(True)
        fix = f"thruster {i + 1}'s is above its upper limit of {upper[i]:g}"
        raise refusal(owner + ".lower", lower, fix)
    return lower, upper


def checked_frame(frame: Frame) -> Frame:
    if not isinstance(frame, Frame):
        raise refusal("frame", frame, "give a Frame, such as HORIZONTAL")
    thrusters = []
    for motor, (place, position, direction) in enumerate(frame.thrusters, 1):
        position = numbers(position, 3, f"Thruster {motor}'s position")
        direction = numbers(direction, 3, f"Thruster {motor}'s direction")
        if abs(math.hypot(*direction) - 1) > 0.01:
            raise refusal(f"Thruster {motor}'s direction", direction, "its length must be 1")
        thrusters.append(Thruster(place, position, direction))
    return Frame(frame.name, tuple(thrusters))


def checked_state(state: State) -> State:
    t = number(state.t, "State.t")
    eta, nu = numbers(state.eta, 3, "State.eta"), numbers(state.nu, 3, "State.nu")
    return state if t is state.t and eta is state.eta and nu is state.nu else State(t, eta, nu)


def checked_command(command: Command, count: int) -> Command:
    """For a frame of `count` thrusters."""
    lower, upper = limits(command.lower, command.upper, count, "Command")
    sticks = numbers(command.sticks, 3, "Command.sticks")
    if lower is not command.lower or upper is not command.upper or sticks is not command.sticks:
        command = command._replace(lower=lower, upper=upper, sticks=sticks)
    for name, length in ("engage", count), ("target", 3), ("jump", 3), ("suspicion", count):
        if (values := getattr(command, name)) is not None:
            command = command._replace(**{name: numbers(values, length, f"Command.{name}")})
    if command.speed is not None:
        if (speed := number(command.speed, "Command.speed")) < 0:
            raise refusal("Command.speed", speed, "it must not be negative")
        command = command._replace(speed=speed)
    if not isinstance(command.diagnose, _FLAG):
        raise refusal("Command.diagnose", command.diagnose, "give True or False")
    return command


def refusal(name: str, value: object, fix: str) -> ValueError:
    return ValueError(f"{name} = {brief(repr(value))}: {fix}")
