"""Stage a failure, and time what the speed controllers truly get."""

import pytest

from hil.link.framing import Parser, Sender, unpack
from sitl.scenario import Current, Scenario

NEUTRAL = (1500,) * 4
OURS_ENDS_S = 0.5
ARDUSUB_HAS_THEM_S = 1.5
STREAM = Current(speed_m_s=0.5)
"""Enough that whoever holds the vehicle must keep the thrusters turning."""

gate_only = pytest.mark.parametrize("path", ["gate"])
passthrough_only = pytest.mark.parametrize("path", ["passthrough"])


def in_current(**changes):
    return Scenario(**{"current": STREAM, **changes})


def forging(msgid, send):
    """A link on which `send(mav, fields)` replaces each of the autopilot's messages of one kind."""
    parser, forger = Parser(), Sender(1, 1)

    def link(data):
        frames = []
        for frame in parser.feed(data):
            if frame.msgid == msgid:
                send(forger.mav, unpack(frame))
            frames += forger.take() or [frame.raw]
        return b"".join(frames)

    return link


def seconds_until(router, condition, timeout_s=10.0):
    start = router.vehicle.t
    assert router.run_until(condition, timeout_s), f"not within {timeout_s} s"
    return router.vehicle.t - start


def motors(vehicle):
    return tuple(vehicle.pwm[:4])


def hand_back(router, in_flight_s=0.1):
    """With the controller just gone: the seconds until its PWM ends, and until ArduSub's begins.

    Its last command is what the outputs hold once all that was on the way has arrived. If they
    have moved on by then, that time stands as an upper bound.
    """
    vehicle, start = router.vehicle, router.vehicle.t
    assert motors(vehicle) != NEUTRAL
    router.run(in_flight_s)
    last = motors(vehicle)
    if last != NEUTRAL:
        seconds_until(router, lambda: motors(vehicle) != last)
    ended = vehicle.t - start
    seconds_until(router, lambda: motors(vehicle) not in (last, NEUTRAL))
    return ended, vehicle.t - start


def stays(router, condition, seconds):
    return not router.run_until(lambda: not condition(), seconds)
