"""Put the plant's battery current into real ArduSub's telemetry.

SITL makes up a current from the PWM of outputs 1 to 6, and its JSON back end takes none.
"""

from sitl.mav import AUTOPILOT, decode, mavlink, message_id, source
from sitl.world import World

UNMEASURED = -1
_MOST_CENTIAMPS = 32767
_CARRIERS = (mavlink.MAVLINK_MSG_ID_SYS_STATUS, mavlink.MAVLINK_MSG_ID_BATTERY_STATUS)
_V2 = 0xFD


def centiamps(world: World) -> int:
    """A reading, as MAVLink carries it."""
    amps = world.measured_amps()
    return UNMEASURED if amps is None else min(round(100 * amps), _MOST_CENTIAMPS)


def with_current(frame: bytes, world: World) -> bytes:
    """The same frame, but for any measured current in it."""
    if message_id(frame) not in _CARRIERS or source(frame) != AUTOPILOT:
        return frame
    message = decode(frame)
    if message is None or message.current_battery == UNMEASURED:
        return frame
    message.current_battery = centiamps(world)
    sender = mavlink.MAVLink(None, *AUTOPILOT)
    sender.seq = message.get_seq()
    return bytes(message.pack(sender, force_mavlink1=frame[0] != _V2))
