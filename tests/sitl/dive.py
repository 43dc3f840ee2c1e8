"""A vehicle with a ground station and a bare MAVLink client: no rov-ftc is involved.

These dives test the autopilot itself, with bursts and floods, so no link holds their frames back.
"""

import math
import struct
from collections import defaultdict

from ftc.signals import wrap
from sitl.mav import AUTOPILOT, Mode, Outbox, Splitter, decode, mavlink, source
from sitl.router import Router
from sitl.station import Station

NEUTRAL = (1500,) * 4
FTP_HEADER = struct.Struct("<HBBBBBxI")


def msgid(kind):
    return getattr(mavlink, f"MAVLINK_MSG_ID_{kind}")


class Client(Outbox):
    """A router peer that keeps all that the autopilot says, each with its time of arrival `t`."""

    def __init__(self, system=1, component=193):
        super().__init__(system, component)
        self.heard = defaultdict(list)
        self.every_frame = lambda: None
        self._splitter = Splitter()

    def exchange(self, data, now):
        for frame in self._splitter.feed(data):
            if source(frame) == AUTOPILOT and (message := decode(frame)):
                message.t = now
                self.heard[message.get_type()].append(message)
        self.every_frame()
        return self.take()

    def override(self, *from_channel_13):
        self.mav.rc_channels_override_send(*AUTOPILOT, *[65535] * 8, 0, 0, 0, 0, *from_channel_13)


class Dive:
    def __init__(self, vehicle):
        self.vehicle, self.world = vehicle, vehicle.world
        self.station, self.client = Station(), Client()
        self.router = Router(vehicle, self.station, self.client, navigator=False)
        self.run, self.run_until = self.router.run, self.router.run_until
        self._ftp_sequence = 0

    @property
    def pwm(self):
        return self.vehicle.pwm[:4]

    @property
    def position(self):
        return complex(*self.world.position[:2])

    def degrees_from(self, heading):
        return math.degrees(wrap(self.world.attitude[2] - heading))

    def release(self):
        """The firmware's version, such as (4, 5)."""
        version = self.ask("AUTOPILOT_VERSION").flight_sw_version
        return version >> 24, version >> 16 & 0xFF

    def arm(self, mode=Mode.POSHOLD):
        self.station.set_mode(mode)
        self.run(0.1)
        self.station.arm()
        assert self.run_until(lambda: self.vehicle.armed, 1), self.station.texts
        assert self.vehicle.mode == mode
        return self

    def time_until(self, condition, limit_s):
        """Vehicle seconds until the condition holds; infinity if it does not within the limit."""
        start = self.vehicle.t
        return self.vehicle.t - start if self.run_until(condition, limit_s) else math.inf

    def listen(self, kind, seconds):
        heard = self.client.heard[kind]
        start = len(heard)
        self.run(seconds)
        return heard[start:]

    def rate(self, kind, seconds=2):
        return len(self.listen(kind, seconds)) / seconds

    def answer(self, kind, match=lambda _: True, limit_s=1):
        """The next matching message, or None."""
        heard = self.client.heard[kind]
        start = len(heard)
        self.run_until(lambda: any(map(match, heard[start:])), limit_s)
        return next(filter(match, heard[start:]), None)

    def command(self, number, *values):
        """The result that the autopilot acknowledges."""
        self.client.command(number, *values)
        ours = (number, self.client.mav.srcComponent)
        return self.answer("COMMAND_ACK", lambda a: (a.command, a.target_component) == ours).result

    def stream(self, kind, hz):
        result = self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, msgid(kind), 1e6 / hz)
        assert result == mavlink.MAV_RESULT_ACCEPTED

    def ask(self, kind):
        self.client.command(mavlink.MAV_CMD_REQUEST_MESSAGE, msgid(kind))
        return self.answer(kind)

    def param(self, name):
        self.client.mav.param_request_read_send(*AUTOPILOT, name.encode(), -1)
        answer = self.answer("PARAM_VALUE", lambda value: value.param_id == name)
        return answer and answer.param_value

    def set_params(self, **values):
        for name, value in values.items():
            self.client.set_param(name, value)
        self.run(0.1)

    def set_functions(self, *functions):
        self.set_params(**{f"SERVO{n}_FUNCTION": f for n, f in enumerate(functions, 1)})

    def reboot(self):
        """Cut the power, and wait for the first heartbeat after it."""
        self.vehicle.reboot()
        self.run(0.2)
        assert self.answer("HEARTBEAT", limit_s=10)

    def ftp(self, op, data=b"", offset=0, session=0):
        """The data of an accepted MAVFTP request, or the number of its refusal."""
        self._ftp_sequence += 2
        header = FTP_HEADER.pack(self._ftp_sequence, session, op, len(data), 0, 0, offset)
        self.client.mav.file_transfer_protocol_send(
            0, *AUTOPILOT, (header + data).ljust(251, b"\0")
        )
        reply = bytes(self.answer("FILE_TRANSFER_PROTOCOL", limit_s=5).payload)
        _, _, verdict, size, *_ = FTP_HEADER.unpack_from(reply)
        body = reply[FTP_HEADER.size :]
        return body[:size] if verdict == 128 else body[0]
