"""Other logs, made from a `.tlog`."""

import math
import struct

from hil.link.framing import Sender, decode, mavlink
from hil.runs.replay.tlog import read_records
from tests.hil.runs.replay.dives import EPOCH_US

FORMATS = {
    "PARM": ("QNf", "<Q16sf", "Name,Value"),
    "ATT": ("Qfff", "<Qfff", "Roll,Pitch,Yaw"),
    "RATE": ("Qfff", "<Qfff", "R,P,Y"),
    "XKF1": ("QBffffff", "<QBffffff", "C,PN,PE,PD,VN,VE,VD"),
    "XKF4": ("QBfIb", "<QBfIb", "C,SV,SS,PI"),
    "RCOU": ("QHHHHHHHH", "<Q8H", "C1,C2,C3,C4,C5,C6,C7,C8"),
    "ARM": ("QB", "<QB", "ArmState"),
    "MSG": ("QZ", "<Q64s", "Message"),
}


def messages(tlog):
    with tlog.open("rb") as file:
        for stamp, frame in read_records(file, lambda *_: None):
            yield struct.pack(">Q", stamp) + frame.raw, decode(frame)


def without(tlog, path, unwanted):
    path.write_bytes(b"".join(raw for raw, message in messages(tlog) if not unwanted(message)))
    return path


def record(message, system=1, component=1):
    """A pymavlink message as a `.tlog` holds it."""
    return struct.pack(">Q", EPOCH_US) + message.pack(Sender(system, component).mav)


def parameters(values):
    kind = mavlink.MAVLink_param_value_message
    return b"".join(record(kind(name.encode(), value, 9, 0, 0)) for name, value in values.items())


def as_dataflash(tlog, path, firmware=b"ArduSub V4.5.3"):
    """The same dive, in the autopilot's own format."""
    records, us = [], 0

    def write(name, *values):
        body = struct.pack(FORMATS[name][1], us, *values)
        records.append(b"\xa3\x95" + bytes([list(FORMATS).index(name)]) + body)

    for kind, (name, (codes, layout, columns)) in enumerate(FORMATS.items()):
        texts = (text.encode() for text in (name, codes, "TimeUS," + columns))
        size = struct.calcsize(layout) + 3
        records.append(b"\xa3\x95\x80" + struct.pack("<BB4s16s64s", kind, size, *texts))
    write("MSG", firmware)
    for _, m in messages(tlog):
        us = 1000 * m.time_boot_ms if hasattr(m, "time_boot_ms") else us
        match m.get_type():
            case "PARAM_VALUE":
                write("PARM", m.param_id.encode(), m.param_value)
            case "ATTITUDE":
                write("ATT", *map(math.degrees, (m.roll, m.pitch, m.yaw % math.tau)))
                write("RATE", *map(math.degrees, (m.rollspeed, m.pitchspeed, m.yawspeed)))
            case "LOCAL_POSITION_NED":
                write("XKF1", 0, m.x, m.y, m.z, m.vx, m.vy, m.vz)
            case "EKF_STATUS_REPORT":
                write("XKF4", 0, m.velocity_variance, m.flags, 0)
            case "SERVO_OUTPUT_RAW":
                write("RCOU", *(getattr(m, f"servo{n}_raw") for n in range(1, 9)))
            case "HEARTBEAT" if m.get_srcSystem() == 1:
                write("ARM", m.base_mode >> 7)
    path.write_bytes(b"".join(records))
    return path
