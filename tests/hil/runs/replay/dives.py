"""Dives under stock POSHOLD, logged as a ground station would log them."""

import struct
from dataclasses import replace

from hil.link.framing import Parser, Sender, mavlink
from hil.vehicle.wiring import NAMES
from sitl.router import Router
from sitl.scenario import Current, Fault, Scenario
from sitl.station import Station

LIVE_RATES_HZ = {"ATTITUDE": 50, "LOCAL_POSITION_NED": 50, "SERVO_OUTPUT_RAW": 25}
STATION_RATES_HZ = {"ATTITUDE": 10, "LOCAL_POSITION_NED": 3, "SERVO_OUTPUT_RAW": 2}
"""What QGroundControl asks for."""
OTHER_RATES_HZ = {"EKF_STATUS_REPORT": 3, "SYS_STATUS": 2}
EPOCH_US = 1_700_000_000 * 10**6
DIVE_S, FAULT_S = 75, 25


def healthy(seed=0):
    return Scenario(seed=seed, current=Current(speed_m_s=0.7))


def weakened(thruster, w, seed=0):
    return replace(healthy(seed), fault=(Fault(thruster=thruster, at_s=FAULT_S, w=w),))


class Logger:
    """A peer of the router that asks for streams and parameters, and writes all it hears."""

    def __init__(self, file, rates):
        self._file, self._parser, self._sender = file, Parser(), Sender(254, 190)
        mav, interval = self._sender.mav, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL
        for name, rate in (rates | OTHER_RATES_HZ).items():
            msgid = getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
            mav.command_long_send(1, 1, interval, 0, msgid, 1e6 / rate, 0, 0, 0, 0, 0)
        for name in NAMES:
            mav.param_request_read_send(1, 1, name.encode(), -1)
        self._requests = self._sender.take()
        self._ask_at = None

    def exchange(self, data, now):
        for frame in self._parser.feed(data):
            self._file.write(struct.pack(">Q", EPOCH_US + round(now * 1e6)) + frame.raw)
            if frame.msgid == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
                self._ask_at = self._ask_at or now
        if self._requests and self._ask_at and now >= self._ask_at:
            self._ask_at = now + 0.05
            return self._requests.pop(0)
        return b""


def survey_pilot(station, second):
    """Works the sticks, as in an inspection."""
    moves = ({"forward": 0.4}, {"yaw": 0.3}, {"lateral": 0.4}, {}, {"lateral": -0.4}, {"yaw": -0.3})
    station.sticks(**moves[second // 2 % len(moves)])


def fly(vehicle, tlog, seconds, rates=LIVE_RATES_HZ, pilot=lambda station, t: None):
    """Arm in POSHOLD and log. Returns the vehicle time at which the scenario began."""
    station = Station(pilot=True)
    with tlog.open("wb") as file:
        router = Router(vehicle, Logger(file, rates))
        router.run(3)
        router.add(station)
        router.run_until(lambda: vehicle.armed, 10)
        start = vehicle.t
        for second in range(seconds):
            pilot(station, second)
            router.run(1)
    return start
